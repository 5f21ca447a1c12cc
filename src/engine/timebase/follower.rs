//! Keeps a device with its own crystal in place on the first device's axis.

use super::envelope::{Envelope, Line};
use super::sync::SyncTracker;
use crate::engine::event::Clock;
use crate::rig::Rig;

/// How often the spacing of scans is set anew.
const STEER_EVERY_S: f64 = 0.25;
/// An error is worked off with this time constant, by stretching time by no more than `MAX_SLEW`.
const STEER_S: f64 = 1.5;
const MAX_SLEW: f64 = 0.005;
/// A larger error would take too long, so the signal is broken there instead.
const MAX_ERROR_S: f64 = 0.02;
const REPORT_EVERY_S: f64 = 5.0;

/// The first device's clock, as far as it is known.
#[derive(Clone, Copy)]
pub struct Axis {
    /// The host's time against the seconds since grid index 0.
    pub line: Line,
    pub settled: bool,
    pub epoch: u64,
}

/// What to do with the scans to come.
pub enum Course {
    Hold,
    /// Space them by so many seconds of the axis to a second of the device.
    Steer(f64),
    /// Break off, and go on at the target: so many seconds later.
    Jump(f64),
}

pub struct Follower {
    pub sync: Option<SyncTracker>,
    /// The best estimate of the axis's time against the device's.
    target: Line,
    /// Whether the target is up to date, as it cannot be while scans come faster than real time.
    tracking: bool,
    /// What the sync signal last showed the arrival times to be out by: the difference of the transport delays.
    bias_s: f64,
    epochs: [u64; 2],
    steered_s: f64,
    /// How far the scans were from the target when last steered.
    error_s: f64,
    report_s: f64,
    max_error_s: f64,
}

impl Follower {
    pub fn new(rig: &Rig, device: usize) -> Self {
        let device = &rig.devices[device];
        Self {
            sync: device.clock.sync().map(|signal| SyncTracker::new(rig, signal)),
            target: Line { x: 0.0, y: 0.0, rate: 1.0 },
            tracking: false,
            bias_s: 0.0,
            epochs: [0; 2],
            steered_s: 0.0,
            error_s: 0.0,
            report_s: REPORT_EVERY_S,
            max_error_s: MAX_ERROR_S.max(2.0 / device.rate_hz),
        }
    }

    pub fn target(&self) -> Line {
        self.target
    }

    /// Updates the target, whether or not both clocks have `settled` if the scans must be placed `anyway`.
    pub fn aim(&mut self, own_s: f64, envelope: &Envelope, axis: Axis, settled: bool, anyway: bool) {
        self.tracking = settled && axis.settled;
        let Some(line) = envelope.line().filter(|_| self.tracking || anyway) else { return };
        let by_arrival = axis.line.inverse(line.at(own_s));
        self.target = Line { x: own_s, y: by_arrival + self.bias_s, rate: line.rate / axis.line.rate };

        let Some(sync) = &mut self.sync else { return };
        let epochs = [axis.epoch, envelope.epoch()];
        if std::mem::replace(&mut self.epochs, epochs) != epochs {
            sync.restart();
        }
        if let Some(line) = sync.advance(self.target) {
            (self.target, self.bias_s) = (line, line.at(own_s) - by_arrival);
        }
    }

    /// The course for the scans from `own_s` on, which last `block_s` and would else begin at `placed_s` on the axis.
    pub fn course(&mut self, own_s: f64, placed_s: f64, block_s: f64) -> Course {
        if own_s - self.steered_s < STEER_EVERY_S {
            return Course::Hold;
        }
        self.steered_s = own_s;
        if !self.tracking {
            return Course::Steer(self.target.rate);
        }
        self.error_s = self.target.at(own_s) - placed_s;
        if self.error_s.abs() > self.max_error_s {
            return Course::Jump(std::mem::take(&mut self.error_s));
        }
        Course::Steer(self.target.rate + (self.error_s / STEER_S.max(2.0 * block_s)).clamp(-MAX_SLEW, MAX_SLEW))
    }

    /// A `clock` event, if one is due. `envelopes` are the first device's and this one's.
    pub fn report(&mut self, own_s: f64, name: &str, time_s: f64, envelopes: [&Envelope; 2]) -> Option<Clock> {
        if own_s < self.report_s {
            return None;
        }
        self.report_s = own_s + REPORT_EVERY_S;
        let by_sync = self.sync.as_ref().and_then(SyncTracker::uncertainty_s);
        let by_arrival = || envelopes.iter().map(|envelope| envelope.uncertainty_s()).sum::<Option<f64>>();
        let uncertainty_s = by_sync.or_else(by_arrival).filter(|_| self.tracking);
        Some(Clock {
            device: name.to_owned(),
            time_s,
            drift_ppm: uncertainty_s.map(|_| (1.0 / self.target.rate - 1.0) * 1e6),
            uncertainty_ms: uncertainty_s.map(|uncertainty_s| (uncertainty_s + self.error_s.abs()) * 1e3),
            synced: by_sync.is_some(),
        })
    }
}
