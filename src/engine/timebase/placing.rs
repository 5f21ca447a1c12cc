//! Counts a device's scans, and finds their place in time when the count cannot.

use super::envelope::Line;
use super::follower::Axis;
use super::track::START_S;
use super::{Aligned, Timebase, seconds};
use crate::engine::input::{Lost, Scans};

/// Scans that keep coming faster than real time are placed after this long, as well as can be.
const MAX_PLACING_S: f64 = 1.0;

impl Timebase {
    pub(super) fn receive(&mut self, scans: &Scans, out: &mut impl Aligned) {
        let (device, host_s) = (scans.device, seconds(scans.arrival_us));
        let count = scans.values.len() / self.tracks[device].width;
        let values = &scans.values[..count * self.tracks[device].width];
        self.count_loss(device, scans.lost, host_s, out);
        if count == 0 {
            return;
        }
        self.hear(device, host_s, out);

        let track = &mut self.tracks[device];
        let last = track.next + (track.unplaced_scans() + count) as u64 - 1;
        track.envelope.observe(track.own_s(last), host_s, count);
        if track.placing.is_some() && track.unplaced.len() + values.len() <= track.unplaced.capacity() {
            track.unplaced.extend_from_slice(values);
        } else {
            self.place(device, out);
            self.deliver(device, values, out);
        }
        self.place_settled(host_s, out);
    }

    fn count_loss(&mut self, device: usize, lost: Lost, host_s: f64, out: &mut impl Aligned) {
        if matches!(lost, Lost::Nothing | Lost::Scans(0)) {
            return;
        }
        // Before the axis begins there is nowhere to put a device's scans, so they start afresh.
        let track = &self.tracks[device];
        if self.axis.is_none() && track.follower.is_some() {
            let since_s = track.placing.map_or(host_s, |placing| placing.since_s);
            return self.tracks[device].begin_placing(since_s, None, true);
        }
        if !track.unplaced.is_empty() {
            self.place(device, out);
        }
        self.abandon_calibrations(device, "lost samples", out);
        let before = self.line_of(device);
        let track = &mut self.tracks[device];
        match lost {
            Lost::Scans(scans) if track.can_skip(scans) => track.next += scans,
            _ if before.is_some() && track.placing.is_none() => track.begin_placing(host_s, before, true),
            _ => {}
        }
    }

    /// Notes that scans have come, and holds them back if their count may not be trusted.
    fn hear(&mut self, device: usize, host_s: f64, out: &mut impl Aligned) {
        let before = self.line_of(device);
        let track = &mut self.tracks[device];
        let is_first = track.heard_s.replace(host_s).is_none();
        let is_unplaced = if is_first {
            track.follower.is_some() || before.is_some()
        } else {
            // With no counter it may have dropped scans in its silence, and would be out of step with the others.
            track.silent && self.has_followers && track.next == track.placed
        };
        if is_unplaced && track.placing.is_none() {
            track.begin_placing(host_s, before, is_first);
        }
        track.started_late |= is_first && track.silent;
        (track.down, track.excused) = (false, false);
        if std::mem::take(&mut track.silent) {
            out.silence(device, false);
        }
    }

    /// The host's time against the device's.
    fn line_of(&self, device: usize) -> Option<Line> {
        if device == 0 { self.axis.map(|axis| axis.line) } else { self.tracks[device].envelope.line() }
    }

    /// Places the held scans whose lump has been read to its end, or that have waited long enough.
    pub(super) fn place_settled(&mut self, host_s: f64, out: &mut impl Aligned) {
        for device in 0..self.tracks.len() {
            let track = &self.tracks[device];
            let Some(placing) = track.placing else { continue };
            let waited_s = (host_s - placing.since_s).abs();
            let axis_is_settled = track.follower.is_none() || self.axis_at(host_s).is_some_and(|axis| axis.settled);
            let limit_s = if self.axis.is_none() && !self.tracks[0].down { START_S } else { MAX_PLACING_S };
            if track.envelope.is_settled(host_s) && axis_is_settled || waited_s > limit_s {
                self.place(device, out);
            }
        }
    }

    pub(super) fn axis_at(&self, host_s: f64) -> Option<Axis> {
        let first = &self.tracks[0];
        self.axis.map(|axis| Axis { settled: axis.settled || first.envelope.is_settled(host_s), ..axis })
    }

    /// Places and delivers a device's held scans, by what is known now.
    pub(super) fn place(&mut self, device: usize, out: &mut impl Aligned) {
        let track = &mut self.tracks[device];
        let Some(line) = track.envelope.line().filter(|_| track.placing.is_some()) else { return };
        if self.axis.is_none() && track.follower.is_some() {
            // The first device has not started, so the axis begins with these scans, on the host's clock.
            let line = Line { x: 0.0, y: line.at(track.own_s(track.next)), rate: 1.0 };
            self.axis = Some(Axis { line, settled: true, epoch: 0 });
        }
        track.end_placing();
        let mut values = std::mem::take(&mut track.unplaced);
        self.deliver(device, &values, out);
        values.clear();
        self.tracks[device].unplaced = values;
    }
}
