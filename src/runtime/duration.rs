//! Ends a live run after so many seconds of the first device's signal.

use crate::engine::input::{Lost, Scans};
use crate::rig::Rig;

/// A silence shorter than this may be the system's, and its scans may yet come.
const SILENCE_S: f64 = 5.0;

pub struct Countdown {
    rate_hz: f64,
    width: usize,
    wanted: u64,
    /// The first device's scans so far, lost ones included.
    count: u64,
    latest_us: u64,
}

impl Countdown {
    pub fn new(rig: &Rig, duration_s: f64) -> Self {
        let wanted = (duration_s * rig.rate_hz() - 1e-4).ceil() as u64;
        Self { rate_hz: rig.rate_hz(), width: rig.devices[0].channels.len(), wanted, count: 0, latest_us: 0 }
    }

    /// The part of the scans that lies within the duration.
    pub fn cut<'a>(&mut self, scans: Scans<'a>) -> Scans<'a> {
        if scans.device != 0 {
            return scans;
        }
        let given = (scans.values.len() / self.width) as u64;
        let skipped = match scans.lost {
            Lost::Nothing => 0,
            Lost::Scans(lost) => lost,
            Lost::Unknown if self.count == 0 => 0,
            Lost::Unknown => ((self.silent_s(scans.arrival_us) * self.rate_hz) as u64).saturating_sub(given),
        };
        self.count = self.count.saturating_add(skipped);
        let kept = given.min(self.wanted.saturating_sub(self.count));
        (self.count, self.latest_us) = (self.count + kept, scans.arrival_us);
        Scans { values: &scans.values[..kept as usize * self.width], ..scans }
    }

    pub fn is_complete(&self) -> bool {
        self.count >= self.wanted
    }

    /// Whether the time is up while the device is silent.
    pub fn has_expired(&self, now_us: u64) -> bool {
        let silent_s = self.silent_s(now_us);
        silent_s > SILENCE_S && self.count as f64 + silent_s * self.rate_hz >= self.wanted as f64
    }

    fn silent_s(&self, now_us: u64) -> f64 {
        now_us.saturating_sub(self.latest_us) as f64 / 1e6
    }
}
