//! A BITalino board. The rig says only what is wired to it; what it sends follows from the commands that it gets.

use super::firmware::{Encoder, Firmware};
use super::frames::FrameEncoder;
use super::{Faults, Quirk};
use crate::device::bitalino::layout;
use crate::rig::serial::bitalino::{BitalinoSpec, Input, RATES_HZ};

pub struct Bitalino {
    wiring: Vec<Input>,
    version: &'static [u8],
    rate_hz: f64,
    /// While it runs: its encoder, and the rig's channels that are in its frames.
    running: Option<(FrameEncoder, Vec<usize>)>,
}

impl Bitalino {
    pub fn new(wiring: &BitalinoSpec, faults: &Faults) -> Self {
        let version: &[u8] = if faults.has(Quirk::WrongModel) { b"BITalino V3.1\n" } else { b"BITalino_v5.2\n" };
        let mut board = Self { wiring: wiring.inputs.clone(), version, rate_hz: 1000.0, running: None };
        if faults.has(Quirk::Streaming) {
            board.start(0b11_1111);
        }
        board
    }

    fn start(&mut self, mask: u8) {
        let is_sent = |input: &Input| !matches!(input, Input::Analog(number) if mask >> number & 1 == 0);
        let (slots, inputs): (Vec<usize>, Vec<Input>) =
            self.wiring.iter().copied().enumerate().filter(|(_, input)| is_sent(input)).unzip();
        self.running = Some((FrameEncoder::new(&layout(mask, &inputs), self.rate_hz, 0), slots));
    }
}

impl Firmware for Bitalino {
    fn receive(&mut self, byte: u8, out: &mut Vec<u8>) {
        match byte {
            0x00 | 0xFF => self.running = None,
            _ if self.running.is_some() => {}
            0x07 => out.extend_from_slice(self.version),
            0x03 | 0x43 | 0x83 | 0xC3 => self.rate_hz = RATES_HZ[usize::from(byte >> 6)],
            _ if byte & 0b11 == 0b01 => self.start(byte >> 2),
            _ => {}
        }
    }

    fn rate_hz(&self) -> Option<f64> {
        self.running.as_ref().map(|_| self.rate_hz)
    }

    fn scan(&mut self, raw: &[f64], out: &mut Vec<u8>) {
        if let Some((encoder, slots)) = &mut self.running {
            encoder.encode(&slots.iter().map(|&slot| raw[slot]).collect::<Vec<_>>(), out);
        }
    }
}
