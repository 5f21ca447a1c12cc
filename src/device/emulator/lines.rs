//! A board that prints lines.

use std::io::Write;

use super::firmware::{Encoder, stamp_value};
use super::{Faults, Quirk};
use crate::rig::serial::lines::LinesSpec;

pub struct LineEncoder {
    spec: LinesSpec,
    /// For each field, the column of the rig that reads it.
    layout: Vec<Option<usize>>,
    labels_in_header: bool,
    rate_hz: f64,
    first_stamp: u64,
    scans: u64,
}

impl LineEncoder {
    pub fn new(spec: &LinesSpec, rate_hz: f64, faults: &Faults) -> Self {
        let indexed = spec.columns.iter().filter_map(|column| column.index()).max().map_or(0, |last| last + 1);
        let reader_of = |index| spec.columns.iter().position(|column| column.index() == Some(index));
        let mut layout: Vec<_> = (0..spec.fields.unwrap_or(indexed)).map(reader_of).collect();
        for slot in (0..spec.columns.len()).filter(|&slot| spec.columns[slot].label().is_some()) {
            match layout.iter_mut().find(|field| field.is_none()) {
                Some(free) => *free = Some(slot),
                None => layout.push(Some(slot)),
            }
        }
        if faults.has(Quirk::ExtraField) {
            layout.push(None);
        }
        let labels_in_header = faults.has(Quirk::Header);
        Self { spec: spec.clone(), layout, labels_in_header, rate_hz, first_stamp: faults.counter_start, scans: 0 }
    }

    fn write_line(&self, out: &mut Vec<u8>, write_field: impl Fn(Option<usize>, &mut Vec<u8>)) {
        out.extend_from_slice(self.spec.prefix.as_bytes());
        for (index, &slot) in self.layout.iter().enumerate() {
            if index > 0 {
                out.push(b',');
            }
            write_field(slot, out);
        }
        out.extend_from_slice(b"\r\n");
    }
}

impl Encoder for LineEncoder {
    fn encode(&mut self, raw: &[f64], out: &mut Vec<u8>) {
        let label = |slot: Option<usize>| self.spec.columns[slot?].label();
        if self.labels_in_header && self.scans == 0 {
            self.write_line(out, |slot, out| out.extend_from_slice(label(slot).unwrap_or("other").as_bytes()));
        }
        let stamp =
            self.spec.stamp.map(|stamp| stamp_value(stamp, self.first_stamp, self.scans, self.scans, self.rate_hz));
        self.write_line(out, |slot, out| {
            if let Some(label) = label(slot).filter(|_| !self.labels_in_header) {
                out.extend_from_slice(label.as_bytes());
                out.push(b':');
            }
            let sample = slot.and_then(|slot| raw.get(slot).copied());
            let value = sample.or(slot.and(stamp)).unwrap_or(0.0);
            // Writing to a vector cannot fail.
            let _ = match sample {
                _ if self.spec.hex => write!(out, "{:X}", value.round() as u64),
                Some(sample) if sample != 0.0 && sample.abs() < 1e-4 => write!(out, "{sample:.5e}"),
                Some(sample) => write!(out, "{}", sample as f32),
                None => write!(out, "{value}"),
            };
        });
        self.scans += 1;
    }
}
