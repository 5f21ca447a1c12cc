//! A board that sends binary frames.

use super::firmware::{Encoder, stamp_value};
use crate::device::frames::bits;
use crate::rig::serial::field::{Field, Kind};
use crate::rig::serial::frames::FramesSpec;

/// Where a length field leaves the choice to the device.
const SCANS_IN_A_FRAME: usize = 2;

pub struct FrameEncoder {
    spec: FramesSpec,
    rate_hz: f64,
    first_stamp: u64,
    scans_per_frame: usize,
    frame: Vec<u8>,
    scans: u64,
}

impl FrameEncoder {
    pub fn new(spec: &FramesSpec, rate_hz: f64, first_stamp: u64) -> Self {
        let scans_per_frame = if spec.length.is_some() { spec.scans.min(SCANS_IN_A_FRAME) } else { spec.scans };
        let frame = vec![0; spec.frame_bytes(scans_per_frame)];
        Self { spec: spec.clone(), rate_hz, first_stamp, scans_per_frame, frame, scans: 0 }
    }

    fn seal(&mut self) {
        let (spec, frame, per_frame) = (&self.spec, &mut self.frame, self.scans_per_frame as u64);
        frame[..spec.sync.len()].copy_from_slice(&spec.sync);
        if let Some(length) = &spec.length {
            bits::write_bits(
                &length.field,
                frame,
                (self.scans_per_frame * spec.scan_bytes + length.extra_bytes) as u64,
            );
        }
        for (field, value) in &spec.constants {
            bits::write_bits(field, frame, *value);
        }
        if let Some((field, stamp)) = &spec.stamp {
            let before = self.scans - per_frame;
            let value = stamp_value(*stamp, self.first_stamp, before, before / per_frame, self.rate_hz);
            let kind = if field.kind == Kind::Signed { Kind::Unsigned } else { field.kind };
            write(&Field { kind, ..*field }, frame, value);
        }
        if let Some(checksum) = &spec.checksum {
            let sum = bits::checksum(checksum, frame, &mut Vec::new());
            bits::write_bits(&checksum.field, frame, sum);
        }
    }
}

fn write(field: &Field, frame: &mut [u8], value: f64) {
    let bits = match field.limits() {
        Some([low, high]) => value.round().clamp(low, high) as i128 as u64,
        None if field.bytes == 4 => (value as f32).to_bits().into(),
        None => value.to_bits(),
    };
    bits::write_bits(field, frame, bits);
}

impl Encoder for FrameEncoder {
    fn encode(&mut self, raw: &[f64], out: &mut Vec<u8>) {
        let slot = (self.scans % self.scans_per_frame as u64) as usize;
        for (field, &value) in self.spec.channels.iter().zip(raw) {
            write(field, &mut self.frame[slot * self.spec.scan_bytes..], value);
        }
        self.scans += 1;
        if slot + 1 == self.scans_per_frame {
            self.seal();
            out.extend_from_slice(&self.frame);
        }
    }
}
