//! What is known of one device: its count, its clock, and whether it is delivering.

use super::MAX_RUN;
use super::envelope::{Envelope, Line};
use super::follower::Follower;
use super::lanes::Lanes;
use super::ring::Reader;
use super::store::{MAX_INDEX, Store};
use crate::rig::clock::drifts;
use crate::rig::{Protocol, Rig};

/// A board may reset when its port opens, and a digitiser takes some seconds to set up.
pub const START_S: f64 = 4.0;
/// How far apart the devices of a file may be: the longest records of EDF files, and some to spare.
pub const FILE_HOLD_S: f64 = 65.0;
/// How far apart live devices may be, beyond the longest wait.
const LIVE_HOLD_S: f64 = 8.0;
/// The most values in all stores (512 MiB), and in all scans that wait to be placed.
const MAX_STORED: f64 = (1 << 26) as f64;
const MAX_UNPLACED: usize = 1 << 22;

/// Scans that wait for their arrival times to show where they belong.
#[derive(Clone, Copy)]
pub struct Placing {
    pub since_s: f64,
    /// The host's time against the device's, before the break.
    pub before: Option<Line>,
    /// False after a mere silence, when they may yet prove to follow on.
    pub restarted: bool,
}

pub struct Track {
    pub width: usize,
    pub rate_hz: f64,
    /// The device's count at the next scan to be placed, lost scans included.
    pub next: u64,
    /// Its count after the last scan placed. A gap lies between this and `next`.
    pub placed: u64,
    pub placing: Option<Placing>,
    pub unplaced: Vec<f64>,
    pub envelope: Envelope,
    pub store: Store,
    /// None if its times are exact.
    pub follower: Option<Follower>,
    /// When its last scans arrived.
    pub heard_s: Option<f64>,
    pub silent: bool,
    /// Whether its driver has reported the link down.
    pub down: bool,
    /// Whether lanes have stopped waiting for it, though it is neither silent nor down.
    pub excused: bool,
    /// Whether it had been reported silent before its first scans came.
    pub started_late: bool,
    pub warned_late: bool,
}

impl Track {
    pub fn all(rig: &Rig, lanes: &Lanes) -> Vec<Self> {
        let devices = || rig.devices.iter().enumerate();
        let reader = |index: usize| (index > 0).then(|| Reader::new(rig.devices[index].rate_hz / rig.rate_hz()));
        let readers: Vec<_> = devices().map(|(index, _)| reader(index)).collect();
        let reach = |index: usize| readers[index].as_ref().map_or(0, Reader::reach);
        let slots: Vec<_> = devices().map(|(index, _)| lanes.stored_slots(index)).collect();

        let lag_s = devices().map(|(index, device)| {
            let is_file = matches!(device.protocol, Protocol::File(_));
            let wait_s = if is_file { FILE_HOLD_S } else { device.clock.wait_s() + LIVE_HOLD_S };
            wait_s + if lanes.is_joined(index) { (reach(index) + 1) as f64 / device.rate_hz } else { 0.0 }
        });
        let values_per_s: f64 = devices().map(|(index, device)| slots[index].len() as f64 * device.rate_hz).sum();
        let hold_s = lag_s.fold(0.0, f64::max).min(MAX_STORED / values_per_s);

        let track = |(index, reader): (usize, Option<Reader>)| {
            let reach = reader.as_ref().map_or(0, Reader::reach);
            let capacity = (hold_s * rig.devices[index].rate_hz) as usize + 2 * (reach + MAX_RUN);
            Self::new(rig, index, Store::new(&slots[index], capacity, reader))
        };
        readers.into_iter().enumerate().map(track).collect()
    }

    fn new(rig: &Rig, index: usize, store: Store) -> Self {
        let device = &rig.devices[index];
        let width = device.channels.len();
        let unplaced = (((START_S + 1.0) * device.rate_hz) as usize + MAX_RUN) * width;
        let mut track = Self {
            width,
            rate_hz: device.rate_hz,
            next: 0,
            placed: 0,
            placing: None,
            unplaced: Vec::with_capacity(unplaced.min(MAX_UNPLACED / rig.devices.len())),
            envelope: Envelope::new(device.rate_hz),
            store,
            follower: drifts(&rig.devices, index).then(|| Follower::new(rig, index)),
            heard_s: None,
            silent: false,
            down: false,
            excused: false,
            started_late: false,
            warned_late: false,
        };
        if track.follower.is_none() {
            track.store.resume(exact_position(rig, index, 0), rig.rate_hz() / device.rate_hz);
        }
        track
    }

    /// Whether lanes wait for its scans.
    pub fn is_awaited(&self) -> bool {
        !(self.is_away() || self.excused)
    }

    pub fn is_away(&self) -> bool {
        self.silent || self.down
    }

    pub fn unplaced_scans(&self) -> usize {
        self.unplaced.len() / self.width
    }

    pub fn own_s(&self, count: u64) -> f64 {
        count as f64 / self.rate_hz
    }

    /// Whether its count can hold so many more scans. Only a damaged session claims more.
    pub fn can_skip(&self, scans: u64) -> bool {
        scans < (MAX_INDEX / 2).saturating_sub(self.next)
    }

    /// Holds back the scans to come until their place is known.
    pub fn begin_placing(&mut self, host_s: f64, before: Option<Line>, restarted: bool) {
        self.placing = Some(Placing { since_s: host_s, before, restarted });
        self.unplaced.clear();
        self.envelope.restart();
    }

    /// Moves the count on by the scans that the arrival times show to be missing.
    pub fn end_placing(&mut self) {
        let Some(Placing { before, restarted, .. }) = self.placing.take() else { return };
        let Some(before) = before else { return };
        let own_s = self.own_s(self.next);
        let lost_s = self.envelope.line().map_or(0.0, |after| before.inverse(after.at(own_s)) - own_s);
        if restarted || lost_s > self.envelope.tolerance_s() {
            let lost = Some((lost_s * self.rate_hz).round() as u64).filter(|lost| self.can_skip(*lost));
            let lost = lost.unwrap_or(0).max(1);
            self.next += lost;
            self.envelope.shift(self.own_s(lost));
        }
    }
}

/// The grid position of a scan of a device whose times are exact.
pub fn exact_position(rig: &Rig, device: usize, count: u64) -> f64 {
    let (first, device) = (&rig.devices[0], &rig.devices[device]);
    (device.start_s - first.start_s) * first.rate_hz + count as f64 * (first.rate_hz / device.rate_hz)
}
