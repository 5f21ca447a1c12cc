//! Puts every device's scans, calibrated, on the first device's grid.
//!
//! Scans are counted and placed in time (`placing`), calibrated and stored (`delivery`), and read by the lanes
//! at the grid's instants (`lanes`). A lane that needs only the first device gets its scans at once.

mod calibration;
mod delivery;
mod envelope;
mod follower;
mod lanes;
mod level;
mod placing;
mod ring;
mod store;
mod sync;
mod track;
mod warnings;

#[cfg(test)]
mod tests;

use calibration::Calibrator;
use follower::Axis;
use lanes::Lanes;
use store::index_at;
use track::{START_S, Track};

use super::event::Event;
use super::input::{Command, Scans};
use crate::rig::clock::drifts;
use crate::rig::{Channel, Rig};

/// The most samples in one call of [`Aligned::samples`].
pub const MAX_RUN: usize = 512;

/// Takes the aligned samples. A lane is a list of channels that advance together: those of a site, or one spare channel.
pub trait Aligned {
    /// `columns` holds one column after another, a column for each of the lane's channels, in the channel's unit, NaN where
    /// missing. `first` is the grid index of their first sample. It never falls within a lane, and skips only across a gap.
    /// A lane gets nothing for a stretch in which none of its devices gave anything.
    fn samples(&mut self, lane: usize, first: u64, columns: &[f64]);
    /// The channel's digitiser saturated at this grid index. It comes before the samples that hold the index.
    fn clipped(&mut self, channel: usize, index: u64);
    /// `index` is the first device's count when the event arose; it orders events whatever the chunking.
    fn event(&mut self, index: u64, event: Event);
    /// A device has fallen silent or is back, by the engine's own observation.
    fn silence(&mut self, device: usize, silent: bool);
    /// Whole raw scans as they are placed: the first one's grid position, the grid samples per scan, and the
    /// device's channels with the calibrations in force.
    fn placed(&mut self, _device: usize, _position: f64, _step: f64, _raw: &[f64], _channels: &[Channel]) {}
}

pub struct Timebase {
    rig: Rig,
    tracks: Vec<Track>,
    lanes: Lanes,
    calibrator: Calibrator,
    /// None until a device has started.
    axis: Option<Axis>,
    /// The grid index that the host's clock, or another device, has reached while the first device is away.
    coasted: u64,
    /// Whether any device has a crystal of its own.
    has_followers: bool,
}

impl Timebase {
    pub fn new(rig: &Rig, lanes: Vec<Vec<usize>>) -> Self {
        let lanes = Lanes::new(rig, lanes);
        Self {
            rig: rig.clone(),
            tracks: Track::all(rig, &lanes),
            lanes,
            calibrator: Calibrator::new(rig),
            axis: None,
            coasted: 0,
            has_followers: (0..rig.devices.len()).any(|device| drifts(&rig.devices, device)),
        }
    }

    /// The present, as a grid index: it goes on while the first device is silent. It falls back if that
    /// device then carries on with its count.
    pub fn now(&self) -> u64 {
        self.tracks[0].placed.max(self.coasted)
    }

    /// The delay that resampling adds to a lane by design.
    pub fn delay_s(&self, lane: usize) -> f64 {
        let tracks = self.lanes.devices(lane).map(|device| &self.tracks[device]);
        tracks.map(|track| track.own_s(track.store.reach())).fold(0.0, f64::max)
    }

    /// Warnings about the rig itself; called once, first.
    pub fn start(&mut self, out: &mut impl Aligned) {
        warnings::about_rig(&self.rig).for_each(|warning| out.event(0, warning));
    }

    pub fn scans(&mut self, scans: &Scans, out: &mut impl Aligned) {
        if scans.device < self.tracks.len() {
            self.receive(scans, out);
        }
    }

    pub fn tick(&mut self, now_us: u64, out: &mut impl Aligned) {
        let host_s = seconds(now_us);
        for device in 0..self.tracks.len() {
            self.watch(device, host_s, out);
        }
        let first = &self.tracks[0];
        if let Some(axis) = self.axis.as_mut().filter(|_| !first.is_awaited() || first.placing.is_some()) {
            axis.settled = true;
            self.coasted = self.coasted.max(index_at(axis.line.inverse(host_s) * first.rate_hz));
        }
        self.place_settled(host_s, out);
        self.lanes.advance(&mut self.tracks, out);
    }

    /// A link that is up again changes nothing until its scans come.
    pub fn link(&mut self, device: usize, up: bool, out: &mut impl Aligned) {
        if let Some(track) = self.tracks.get_mut(device).filter(|_| !up) {
            track.down = true;
            self.abandon_calibrations(device, "lost its link", out);
            self.lanes.advance(&mut self.tracks, out);
        }
    }

    /// Sees every command, and acts on the calibrations.
    pub fn command(&mut self, command: &Command, out: &mut impl Aligned) {
        if let Some(refusal) = self.calibrator.begin(command, self.time_s(), &self.tracks) {
            out.event(self.now(), refusal);
        }
    }

    /// Gives out what is still held back.
    pub fn finish(&mut self, out: &mut impl Aligned) {
        for device in 0..self.tracks.len() {
            self.place(device, out);
            self.abandon_calibrations(device, "had stopped, as the run ended,", out);
        }
        self.tracks.iter_mut().for_each(|track| track.excused = true);
        self.lanes.advance(&mut self.tracks, out);
        for device in 0..self.tracks.len() {
            self.close_gap(device, out);
        }
        self.coasted = self.tracks.iter().map(|track| track.store.end()).fold(self.coasted, u64::max);
    }

    fn time_s(&self) -> f64 {
        self.rig.time_at(self.now() as f64)
    }

    /// Stops waiting for a device whose scans are overdue.
    fn watch(&mut self, device: usize, host_s: f64, out: &mut impl Aligned) {
        let track = &mut self.tracks[device];
        let overdue_s =
            host_s - track.heard_s.unwrap_or(0.0) - track.own_s(1) - self.rig.devices[device].clock.wait_s();
        // One that has yet to start holds up no lane for longer, but has more time before the alarm.
        track.excused |= overdue_s > 0.0;
        if overdue_s > 0.0 && (track.heard_s.is_some() || host_s > START_S) && !track.silent {
            track.silent = true;
            out.silence(device, true);
            self.abandon_calibrations(device, "fell silent", out);
        }
    }

    fn abandon_calibrations(&mut self, device: usize, cause: &str, out: &mut impl Aligned) {
        while let Some(refusal) = self.calibrator.abandon(device, cause, self.time_s()) {
            out.event(self.now(), refusal);
        }
    }
}

fn seconds(microseconds: u64) -> f64 {
    microseconds as f64 / 1e6
}
