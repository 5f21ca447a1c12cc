use super::*;
use crate::device::quirks::Quirk;

pub const SERIALPLOT: &str = "frame = { sync = [0xAA, 0xBB], byte_order = 'little', header_bytes = 3, scan_bytes = 4, \
    trailer_bytes = 1, length = { at = 2, type = 'u8' }, checksum = { kind = 'sum8', from = 3 } }";
pub const CYTON: &str = "counter = { at = 1, type = 'u8' }\nframe = { sync = [0xA0], byte_order = 'big', \
    header_bytes = 2, scan_bytes = 24, trailer_bytes = 7, constants = [{ at = -1, mask = 0xF0, value = 0xC0 }] }";
const FRAME: [u8; 8] = [0xAA, 0xBB, 0x04, 0xE8, 0x03, 0xFE, 0xFF, 0xE8];

fn serialplot() -> Host {
    Host::new("frames", SERIALPLOT, &["at = 3, type = 'i16'", "at = 5, type = 'i16'"])
}

#[test]
fn serialplot_frames_of_one_and_of_two_scans_are_read() {
    let mut host = serialplot();
    host.read(FRAME.repeat(2)).read([0xAA, 0xBB, 0x08, 1, 0, 2, 0, 3, 0, 0, 0x80, 0x86]);
    assert_eq!(host.told.scans, [[1000.0, -2.0], [1000.0, -2.0], [1.0, 2.0], [3.0, -32_768.0]]);
}

#[test]
fn cyton_frames_are_read_with_any_of_their_footers() {
    let mut host = Host::new("frames", CYTON, &["at = 2, type = 'i24'", "at = 23, type = 'i24'"]);
    for (counter, footer) in [(254, 0xC0), (255, 0xC3), (0, 0xCF), (3, 0xC0), (4, 0xC0)] {
        host.read([&[0xA0, counter, 0x7F, 0xFF, 0xFF][..], &[0; 18], &[0xFF, 0xFF, 0xFE], &[0; 6], &[footer]].concat());
    }
    assert_eq!(host.told.scans, [[8_388_607.0, -2.0]; 5]);
    assert_eq!(host.told.losses, [(3, Lost::Scans(2))]);
}

#[test]
fn every_type_is_read_in_either_byte_order() {
    let cases: [(&str, &[u8], f64); 9] = [
        ("type = 'u8'", &[0xFE], 254.0),
        ("type = 'i8'", &[0xFE], -2.0),
        ("type = 'u16'", &[0x80, 0x01], 32_769.0),
        ("type = 'u24'", &[0xFF, 0x00, 0x01], 16_711_681.0),
        ("type = 'i32'", &[0xFF, 0xFF, 0xFF, 0x00], -256.0),
        ("type = 'i64'", &[0xFF, 0xFF, 0xFF, 0xFE, 0, 0, 0, 0], -8_589_934_592.0),
        ("type = 'f32'", &[0x42, 0xC5, 0x00, 0x00], 98.5),
        ("type = 'f64'", &[0xBF, 0xD0, 0, 0, 0, 0, 0, 0], -0.25),
        ("type = 'i16', shift = 4, bits = 10", &[0x7F, 0xDF], -3.0),
    ];
    for (keys, big, value) in cases {
        for (order, bytes) in [("big", big.to_vec()), ("little", big.iter().rev().copied().collect())] {
            let frame = format!("frame = {{ sync = 'HW', byte_order = '{order}', scan_bytes = {} }}", big.len());
            let mut host = Host::new("frames", &frame, &[&format!("at = 2, {keys}")]);
            assert_eq!(host.read([b"HW", &bytes[..]].concat().repeat(3)).told.scans, [[value]; 3], "{keys}, {order}");
        }
    }
}

#[test]
fn a_modbus_frame_passes_its_crc_which_has_its_own_byte_order() {
    let frame = "frame = { sync = [1, 3], byte_order = 'big', header_bytes = 4, scan_bytes = 2, trailer_bytes = 2, \
        checksum = { kind = 'crc16_modbus', from = 0, byte_order = 'little' } }";
    let mut host = Host::new("frames", frame, &["at = 4, type = 'u16'"]);
    assert_eq!(host.read([1, 3, 0, 0, 0, 0x0A, 0xC5, 0xCD].repeat(2)).told.scans, [[10.0]; 2]);
}

#[test]
fn once_in_step_a_frame_is_passed_on_by_the_read_that_ends_it() {
    let mut host = serialplot();
    host.read(FRAME.repeat(2));
    for count in 3..6 {
        assert_eq!(host.read(&FRAME[..5]).read(&FRAME[5..]).told.scans.len(), count);
    }
}

#[test]
fn a_false_length_is_not_waited_for() {
    let keys = "frame = { sync = [0xAA, 0xBB], byte_order = 'little', header_bytes = 4, scan_bytes = 1, \
        length = { at = 2, type = 'u16' } }";
    let good = [0xAA, 0xBB, 1, 0, 7];
    for length in [[0xFF, 0xFF], [0, 0], [1, 0x10]] {
        let mut host = Host::new("frames", keys, &["at = 4, type = 'u8'"]);
        host.read(good.repeat(3)).read([0xAA, 0xBB, length[0], length[1], 9]).read(good.repeat(3));
        assert_eq!((host.told.column(0), host.told.losses), (vec![7.0; 6], vec![(3, Lost::Scans(1))]), "{length:?}");
    }
}

#[test]
fn samples_that_equal_the_sync_byte_give_no_false_frame() {
    let keys = "frame = { sync = [0xAA], byte_order = 'big', scan_bytes = 4 }";
    let stream: Vec<u8> =
        (0..60).flat_map(|scan| [0xAA, 0x01, if scan < 30 { 0xAA } else { 0xAB }, 0x02, scan]).collect();
    for lost_byte in 0..20 {
        let mut host = Host::new("frames", keys, &["at = 1, type = 'u16'", "at = 3, type = 'u16'"]);
        host.read([&stream[..lost_byte], &stream[lost_byte + 1..]].concat());
        let is_true = |scan: &Vec<f64>| {
            scan[0] == if scan[1] < 542.0 { 426.0 } else { 427.0 } && (512.0..572.0).contains(&scan[1])
        };
        // The last 30 frames are unambiguous, and a lock may cost four of them.
        assert!(
            host.told.scans.len() >= 26 && host.told.scans.iter().all(is_true),
            "{lost_byte}: {:?}",
            host.told.scans
        );
    }
}

#[test]
fn a_wrong_layout_or_baud_rate_gives_a_diagnosis_and_no_numbers() {
    let diagnose = |mut host: Host, frame: &[u8], words| {
        host.read(frame.repeat(100)).read_after(2.0, "").told.assert_diagnosis(words)
    };
    diagnose(serialplot(), &[0xAA, 0xBB, 6, 1, 0, 2, 0, 3, 0, 6], "no whole number of scans");
    diagnose(serialplot(), &[0xAA, 0xBB, 4, 1, 0, 2, 0, 7], "fail their checksum");
    let two_channels = "frame = { sync = [0xAA, 0xBB], scan_bytes = 2 }";
    diagnose(Host::new("frames", two_channels, &["at = 2, type = 'u8'"]), &[0xAA, 0xBB, 1, 2, 3], "not the size");
    let faults = Faults { quirks: vec![Quirk::WrongBaud], ..Faults::default() };
    serialplot().emulate(faults, 20.0, |_, _| 1.0).assert_diagnosis("baud = 115200");
}

#[test]
fn a_counter_of_frames_or_a_time_stamp_gives_the_scans_lost() {
    let frame = "frame = { sync = [0xAA, 0xBB, 0xCC], header_bytes = 4, scan_bytes = 1, scans = 3 }";
    let stamps = [
        ("counter = { at = 3, type = 'u8', counts = 'frames' }", [1, 2, 5, 6]),
        ("counter = { at = 3, type = 'u8' }", [3, 6, 15, 18]),
        ("timestamp = { at = 3, type = 'u8', unit = 'ms' }", [3, 6, 15, 18]),
    ];
    for (key, values) in stamps {
        let mut host = Host::new("frames", &format!("{key}\n{frame}"), &["at = 4, type = 'u8'"]);
        host.read(values.map(|stamp| [0xAA, 0xBB, 0xCC, stamp, 1, 2, 3]).concat());
        assert_eq!((host.told.scans.len(), host.told.losses), (12, vec![(6, Lost::Scans(6))]), "{key}");
    }
}
