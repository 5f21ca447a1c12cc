use super::*;
use crate::device::quirks::Quirk;

const ANALOG: [&str; 6] =
    ["input = 'A1'", "input = 'A2'", "input = 'A3'", "input = 'A4'", "input = 'A5'", "input = 'A6'"];

/// A host that has been through the handshake, and the bytes that it sent.
pub fn started(keys: &str, channels: &[&str]) -> (Host, Vec<u8>) {
    let mut host = Host::new("bitalino", keys, channels);
    for answer in ["", "\u{3}xBITalino_v5.2\n", "", ""] {
        host.read_after(0.11, answer);
    }
    let sent = host.sent();
    (host, sent)
}

/// The frame with another sequence number. The CRC is linear, and the number is the last but one nibble,
/// so a change of d in it changes the CRC by d·x⁴ mod (x⁴ + x + 1).
fn renumbered(frame: &[u8], sequence: u8) -> Vec<u8> {
    let (last, rest) = frame.split_last().unwrap();
    let change = last >> 4 ^ sequence;
    let remainders = [0b0011, 0b0110, 0b1100, 0b1011].into_iter().enumerate();
    let crc =
        remainders.filter(|(bit, _)| change >> bit & 1 == 1).fold(last & 0xF, |crc, (_, remainder)| crc ^ remainder);
    [rest, &[sequence << 4 | crc]].concat()
}

#[test]
fn frames_of_one_to_six_channels_give_their_known_values() {
    let frames: [&[u8]; 6] = [
        &[0x04, 0x98, 0x57],
        &[0x64, 0x04, 0x98, 0x51],
        &[0xC0, 0xFF, 0x64, 0x04, 0x98, 0x56],
        &[0x70, 0xC0, 0xFF, 0x64, 0x04, 0x98, 0x52],
        &[0x40, 0x7B, 0xC0, 0xFF, 0x64, 0x04, 0x98, 0x51],
        &[0x52, 0x7B, 0xC0, 0xFF, 0x64, 0x04, 0x98, 0x5F],
    ];
    for (count, frame) in (1..).zip(frames) {
        let (mut host, _) = started("", &[&["input = 'I1'", "input = 'I2'"], &ANALOG[..count]].concat());
        for sequence in 5..25 {
            host.read(renumbered(frame, sequence % 16));
        }
        let expected = &[1.0, 0.0, 513.0, 100.0, 1023.0, 7.0, 45.0, 18.0][..count + 2];
        assert_eq!((host.told.scans, host.told.losses), (vec![expected.to_vec(); 20], vec![]), "{count} channels");
    }
}

#[test]
fn the_board_is_stopped_identified_and_started_on_the_rigs_inputs() {
    assert_eq!(started("", &ANALOG[..3]).1, [0xFF, 0x07, 0xC3, 0x1D]);
    assert_eq!(started("rate_hz = 100", &ANALOG).1, [0xFF, 0x07, 0x83, 0xFD]);
}

#[test]
fn inputs_in_any_order_are_read_in_volts_from_a_board_that_was_left_running() {
    let channels = [5, 0, 4, 2, 3].map(|input| ANALOG[input]);
    let mut host = Host::new("bitalino", "reference_v = 3.2", &channels);
    let faults = Faults { quirks: vec![Quirk::Streaming], ..Faults::default() };
    host.emulate(faults, 1.0, |channel, _| 0.5 * (channel + 1) as f64);
    assert!(host.told.scans.len() > 500 && host.told.losses.is_empty());
    // A6 is the fifth input, with 6 bits.
    assert!(host.told.scans.iter().all(|scan| *scan == [10.0, 320.0, 480.0, 640.0, 800.0]));
    assert_eq!(host.rig.channels[0].calibrated(10.0), 0.5);
}

#[test]
fn zeros_an_old_board_and_silence_give_no_numbers() {
    assert!(started("", &ANALOG[..2]).0.read([0; 4000]).told.scans.is_empty());
    let host = || Host::new("bitalino", "", &ANALOG[..2]);
    let with = |quirk| Faults { quirks: vec![quirk], ..Faults::default() };
    host().emulate(with(Quirk::WrongModel), 5.0, |_, _| 1.0).assert_diagnosis("`BITalino V3.1`");
    host().emulate(with(Quirk::WrongBaud), 5.0, |_, _| 1.0).assert_diagnosis("does not answer");
}

#[test]
fn a_board_that_has_reset_is_started_again() {
    let mut host = Host::new("bitalino", "", &ANALOG[..2]);
    let told = host.emulate(Faults { restart_at_s: vec![1.0], ..Faults::default() }, 4.0, |_, _| 100.0);
    assert_eq!((told.kinds_of_loss(), told.causes().len()), (vec![Lost::Unknown], 1));
    assert!(told.scans.len() - told.losses[0].0 > 500);
}
