//! Joins the devices' samples into lanes.

use super::track::Track;
use super::{Aligned, MAX_RUN};
use crate::rig::Rig;

struct Lane {
    channels: Vec<usize>,
    /// Each channel's device and place in its scans.
    sources: Vec<(usize, usize)>,
    /// Whether all are the first device's, so that it needs no store.
    direct: bool,
    next: u64,
}

impl Lane {
    fn waits_on(&self, device: usize) -> bool {
        !self.direct && self.sources.iter().any(|(source, _)| *source == device)
    }

    /// How far it can go without missing a sample that is still expected.
    fn ready(&self, tracks: &[Track]) -> u64 {
        let own = || self.sources.iter().map(|(device, _)| &tracks[*device]);
        let awaited = own().filter(|track| track.is_awaited()).map(|track| track.store.ready());
        let ready = awaited.min().unwrap_or(u64::MAX);
        // A file may give a slow channel a minute early. Its lane keeps in step with the others.
        let in_step = own().all(|track| track.follower.is_none()) && tracks[0].is_awaited();
        if in_step { ready.min(tracks[0].store.end()) } else { ready }
    }

    /// Gives out its samples below `limit`, skipping where no device has any.
    fn advance(&mut self, lane: usize, limit: u64, tracks: &mut [Track], columns: &mut [f64], out: &mut impl Aligned) {
        while self.next < limit {
            let covered = self.sources.iter().filter_map(|(device, _)| tracks[*device].store.covered_from(self.next));
            let Some(run) = covered.min_by_key(|run| run.start).filter(|run| run.start < limit) else { return };
            let len = (run.end.min(limit) - run.start).min(MAX_RUN as u64) as usize;
            let columns = &mut columns[..len * self.sources.len()];
            for (&(device, slot), column) in self.sources.iter().zip(columns.chunks_exact_mut(len)) {
                tracks[device].store.read(slot, run.start, column);
            }
            self.next = run.start + len as u64;
            out.samples(lane, run.start, columns);
        }
    }
}

pub struct Lanes {
    lanes: Vec<Lane>,
    columns: Vec<f64>,
}

impl Lanes {
    pub fn new(rig: &Rig, lanes: Vec<Vec<usize>>) -> Self {
        let source = |&channel: &usize| {
            let device = rig.channels[channel].device;
            (device, channel - rig.devices[device].channels.start)
        };
        let lane = |channels: Vec<usize>| {
            let sources: Vec<_> = channels.iter().map(source).collect();
            Lane { direct: sources.iter().all(|(device, _)| *device == 0), sources, channels, next: 0 }
        };
        let widest = lanes.iter().map(Vec::len).max().unwrap_or(0);
        Self { lanes: lanes.into_iter().map(lane).collect(), columns: vec![0.0; widest * MAX_RUN] }
    }

    pub fn devices(&self, lane: usize) -> impl Iterator<Item = usize> {
        self.lanes[lane].sources.iter().map(|(device, _)| *device)
    }

    /// Whether a device shares a lane with another, which then has to wait for it.
    pub fn is_joined(&self, device: usize) -> bool {
        self.lanes.iter().any(|lane| lane.waits_on(device) && lane.sources.iter().any(|(other, _)| *other != device))
    }

    /// The places in a device's scans whose samples have to be stored.
    pub fn stored_slots(&self, device: usize) -> Vec<usize> {
        let sources = self.lanes.iter().filter(|lane| !lane.direct).flat_map(|lane| &lane.sources);
        let mut slots: Vec<usize> = sources.filter(|(source, _)| *source == device).map(|(_, slot)| *slot).collect();
        slots.sort_unstable();
        slots.dedup();
        slots
    }

    /// Whether a lane has already gone on past this grid index without the device.
    pub fn passed(&self, device: usize, index: u64) -> bool {
        self.lanes.iter().any(|lane| lane.waits_on(device) && lane.next > index)
    }

    /// Gives `len` scans of the first device straight to the lanes that need no other. `fill` writes a channel's values.
    #[inline]
    pub fn pass(&mut self, first: u64, len: usize, fill: impl Fn(usize, &mut [f64]), out: &mut impl Aligned) {
        for (index, lane) in self.lanes.iter().enumerate().filter(|(_, lane)| lane.direct) {
            let columns = &mut self.columns[..len * lane.channels.len()];
            for (&channel, values) in lane.channels.iter().zip(columns.chunks_exact_mut(len)) {
                fill(channel, values);
            }
            out.samples(index, first, columns);
        }
    }

    /// Gives out all that is complete.
    pub fn advance(&mut self, tracks: &mut [Track], out: &mut impl Aligned) {
        for (index, lane) in self.lanes.iter_mut().enumerate().filter(|(_, lane)| !lane.direct) {
            lane.advance(index, lane.ready(tracks), tracks, &mut self.columns, out);
        }
    }

    /// Makes room for more scans of a device: the lanes that hold its oldest stop waiting for other devices.
    pub fn make_room(&mut self, device: usize, scans: usize, tracks: &mut [Track], out: &mut impl Aligned) {
        let due = tracks[device].store.due(scans);
        for (index, lane) in self.lanes.iter_mut().enumerate().filter(|(_, lane)| lane.waits_on(device)) {
            lane.advance(index, due, tracks, &mut self.columns, out);
        }
    }
}
