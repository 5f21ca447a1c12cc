//! The `counter` and `timestamp` keys: the number by which a device says where a scan belongs.

use crate::rig::RigError;
use crate::rig::section::Section;

const TICKS_S: [(&str, f64); 5] = [("us", 1e-6), ("µs", 1e-6), ("ms", 1e-3), ("s", 1.0), ("ns", 1e-9)];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    pub counts: Counts,
    /// It wraps at 2^bits.
    pub bits: u32,
}

/// What one step of a stamp stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Counts {
    Scans,
    Frames,
    Time { tick_s: f64 },
}

impl Stamp {
    pub fn modulus(self) -> f64 {
        (1_u128 << self.bits) as f64
    }

    /// The rig's key for it.
    pub fn key(self) -> &'static str {
        if matches!(self.counts, Counts::Time { .. }) { "timestamp" } else { "counter" }
    }
}

/// The device's `counter` or `timestamp` table, and what it counts. `place_keys` say where it stands.
pub(super) fn parse<'a>(device: &Section<'a>, place_keys: &[&str]) -> Result<Option<(Section<'a>, Counts)>, RigError> {
    match (device.table("counter")?, device.table("timestamp")?) {
        (None, None) => Ok(None),
        (Some(counter), None) => {
            counter.allow(&[place_keys, &["counts"]])?;
            let counts = counter.choice("counts", &[("scans", Counts::Scans), ("frames", Counts::Frames)])?;
            Ok(Some((counter, counts.unwrap_or(Counts::Scans))))
        }
        (None, Some(timestamp)) => {
            timestamp.allow(&[place_keys, &["unit"]])?;
            let tick_s = timestamp.choice("unit", &TICKS_S)?.ok_or_else(|| timestamp.missing("unit", "\"us\""))?;
            Ok(Some((timestamp, Counts::Time { tick_s })))
        }
        (Some(_), Some(_)) => Err(device.error(
            "timestamp",
            "a device takes a `counter` or a `timestamp`; keep the counter, and read the time as a channel if you want it",
        )),
    }
}
