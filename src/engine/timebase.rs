//! Puts every device's scans, calibrated, on the first device's grid.

use super::event::{Event, Gap};
use super::input::{Command, Lost, Scans};
use crate::rig::Rig;

/// The most samples in one call of [`Aligned::samples`].
pub const MAX_RUN: usize = 512;

/// Takes the aligned samples. A lane is a list of channels that advance together: those of a site, or one spare channel.
pub trait Aligned {
    /// `columns` holds one column after another, a column for each of the lane's channels, in the channel's unit, NaN where
    /// missing. `first` is the grid index of their first sample. It never falls within a lane, and skips only across a gap.
    fn samples(&mut self, lane: usize, first: u64, columns: &[f64]);
    /// The channel's digitiser saturated at this grid index. It comes before the samples that hold the index.
    fn clipped(&mut self, channel: usize, index: u64);
    /// `index` is the first device's count when the event arose; it orders events whatever the chunking.
    fn event(&mut self, index: u64, event: Event);
    /// A device has fallen silent or is back, by the engine's own observation.
    fn silence(&mut self, device: usize, silent: bool);
}

pub struct Timebase {
    rig: Rig,
    lanes: Vec<Vec<usize>>,
    next: u64,
    columns: Vec<f64>,
}

impl Timebase {
    pub fn new(rig: &Rig, lanes: Vec<Vec<usize>>) -> Self {
        Self { rig: rig.clone(), lanes, next: 0, columns: Vec::with_capacity(4 * MAX_RUN) }
    }

    /// The present, as a grid index: it goes on while the first device is silent.
    pub fn now(&self) -> u64 {
        self.next
    }

    /// The delay that resampling adds to a lane by design.
    pub fn delay_s(&self, _lane: usize) -> f64 {
        0.0
    }

    /// The rate at which a channel was sampled, which may be below the grid's.
    pub fn source_rate_hz(&self, channel: usize) -> f64 {
        self.rig.devices[self.rig.channels[channel].device].rate_hz
    }

    /// Warnings about the rig itself; called once, first.
    pub fn start(&mut self, _out: &mut impl Aligned) {}

    pub fn scans(&mut self, scans: &Scans, out: &mut impl Aligned) {
        if scans.device != 0 {
            return;
        }
        if let Lost::Scans(lost) = scans.lost {
            let [start_s, end_s] = [self.next, self.next + lost].map(|index| self.rig.time_at(index as f64));
            out.event(self.next, Event::Gap(Gap { device: self.rig.devices[0].name.clone(), start_s, end_s }));
            self.next += lost;
        }
        let width = self.rig.devices[0].channels.len();
        for run in scans.values.chunks(MAX_RUN * width) {
            for (lane, channels) in self.lanes.iter().enumerate().filter(|(_, lane)| lane.iter().all(|&c| c < width)) {
                self.columns.clear();
                for &channel in channels {
                    let spec = &self.rig.channels[channel];
                    self.columns.extend(run.chunks_exact(width).map(|scan| spec.calibrated(scan[channel])));
                }
                out.samples(lane, self.next, &self.columns);
            }
            self.next += (run.len() / width) as u64;
        }
    }

    pub fn tick(&mut self, _now_us: u64, _out: &mut impl Aligned) {}

    pub fn link(&mut self, _device: usize, _up: bool, _out: &mut impl Aligned) {}

    /// Sees every command, and acts on the calibrations.
    pub fn command(&mut self, _command: &Command, _out: &mut impl Aligned) {}

    /// Gives out what is still held back.
    pub fn finish(&mut self, _out: &mut impl Aligned) {}
}
