//! Calibrates placed scans, and hands them to the stores and the lanes.

use multiversion::multiversion;

use super::follower::{Axis, Course};
use super::store::index_at;
use super::track::{FILE_HOLD_S, exact_position};
use super::{Aligned, MAX_RUN, Timebase, warnings};
use crate::engine::event::{Event, Gap};
use crate::rig::Channel;

impl Timebase {
    /// Takes whole scans, which begin at the device's `next` count.
    pub(super) fn deliver(&mut self, device: usize, mut values: &[f64], out: &mut impl Aligned) {
        let track = &mut self.tracks[device];
        let (width, first) = (track.width, track.next);
        if values.is_empty() {
            return;
        }
        // Counted at once: should the analysis of a run fail, the rest becomes a gap and the axis stays true.
        track.next += (values.len() / width) as u64;
        self.lanes.make_room(device, 0, &mut self.tracks, out);
        if self.tracks[device].follower.is_some() {
            self.follow(device, first, out);
        } else if first != self.tracks[device].placed {
            let step = self.rig.rate_hz() / self.tracks[device].rate_hz;
            self.resume(device, exact_position(&self.rig, device, first), step, true, out);
        }
        if device == 0 {
            self.update_axis();
        }
        self.warn_if_late(device, out);
        self.tracks[device].placed = first;
        while !values.is_empty() {
            let scans = (values.len() / width).min(MAX_RUN).min(self.calibrator.scans_wanted(device));
            let (run, rest) = values.split_at(scans * width);
            self.deliver_run(device, run, out);
            values = rest;
        }
    }

    fn update_axis(&mut self) {
        let (first, envelope) = (&self.tracks[0], &self.tracks[0].envelope);
        let settled = first.heard_s.is_some_and(|host_s| envelope.is_settled(host_s));
        self.axis = envelope.line().map(|line| Axis { line, settled, epoch: envelope.epoch() });
        self.coasted = 0;
    }

    fn deliver_run(&mut self, device: usize, run: &[f64], out: &mut impl Aligned) {
        let (width, first) = (self.tracks[device].width, self.tracks[device].placed);
        let (scans, own) = (run.len() / width, self.rig.devices[device].channels.clone());
        self.lanes.make_room(device, scans, &mut self.tracks, out);
        let raw = |slot: usize| run.chunks_exact(width).map(move |scan| scan[slot]);
        if self.has_followers {
            for sync in self.tracks.iter_mut().filter_map(|track| track.follower.as_mut()?.sync.as_mut()) {
                for channel in sync.channels().into_iter().filter(|channel| own.contains(channel)) {
                    sync.push(channel, first, raw(channel - own.start).map(finite));
                }
            }
        }
        let channels = &self.calibrator.channels()[own.clone()];
        let track = &mut self.tracks[device];
        let (position, step) = (track.store.next_position().unwrap_or(0.0), track.store.step());
        out.placed(device, position, step, run, channels);
        for (slot, channel) in channels.iter().enumerate() {
            let Some([low, high]) = channel.digitiser.limits else { continue };
            let clipped = raw(slot).enumerate().filter(|(_, raw)| (*raw <= low || *raw >= high) && raw.is_finite());
            let positions = clipped.map(|(scan, _)| (position + scan as f64 * step).round());
            positions.filter(|position| *position >= 0.0).for_each(|at| out.clipped(own.start + slot, index_at(at)));
        }

        track.store.push(scans, |slot| raw(slot).map(move |raw| finite(channels[slot].calibrated(raw))));
        track.placed += scans as u64;
        if device == 0 {
            self.lanes.pass(first, scans, |slot, values| calibrate(&channels[slot], &run[slot..], width, values), out);
        } else if track.follower.is_none() {
            // In a file, the first device's channels may end before the others.
            let overtaken = track.store.end().saturating_sub(index_at(FILE_HOLD_S * self.rig.rate_hz()));
            self.coasted = self.coasted.max(overtaken);
        }
        self.lanes.advance(&mut self.tracks, out);
        if self.calibrator.average(device, run) {
            while let Some(event) = self.calibrator.conclude(self.time_s()) {
                out.event(self.now(), event);
            }
        }
    }

    /// Sets the course of a device with its own crystal, for its scans from count `first` on.
    fn follow(&mut self, device: usize, first: u64, out: &mut impl Aligned) {
        let host_s = self.tracks[device].heard_s.unwrap_or(0.0);
        let (Some(axis), grid_hz) = (self.axis_at(host_s), self.rig.rate_hz()) else { return };
        let track = &mut self.tracks[device];
        let (own_s, block_s) = (track.own_s(first), track.own_s(track.next - first));
        let position = track.store.next_position().filter(|_| first == track.placed);
        let Some(follower) = &mut track.follower else { return };
        follower.aim(own_s, &track.envelope, axis, track.envelope.is_settled(host_s), position.is_none());

        let course = position.map(|position| follower.course(own_s, position / grid_hz, block_s));
        let (target, nominal_step) = (follower.target(), grid_hz / track.rate_hz);
        let (position, step) = (target.at(own_s) * grid_hz, target.rate * nominal_step);
        match course {
            Some(Course::Hold) => return,
            Some(Course::Steer(rate)) => track.store.steer(rate * nominal_step),
            Some(Course::Jump(by_s)) => {
                out.event(self.now(), warnings::clock_step(&self.rig, device, by_s, self.time_s()));
                self.resume(device, position, step, by_s > 0.0, out);
            }
            // Devices never start together; only one that was missed has left a gap.
            None => {
                let is_gap = track.store.next_position().is_some() || track.started_late;
                self.resume(device, position, step, is_gap, out);
            }
        }
        self.report_clock(device, own_s, out);
    }

    fn report_clock(&mut self, device: usize, own_s: f64, out: &mut impl Aligned) {
        let (now, time_s) = (self.now(), self.time_s());
        let Ok([first, track]) = self.tracks.get_disjoint_mut([0, device]) else { return };
        let Some(follower) = &mut track.follower else { return };
        let name = &self.rig.devices[device].name;
        if let Some(clock) = follower.report(own_s, name, time_s, [&first.envelope, &track.envelope]) {
            out.event(now, Event::Clock(clock));
        }
        let Some(sync) = follower.sync.as_mut().filter(|sync| sync.doubt() != sync.told) else { return };
        for (doubt, active) in [(sync.told, false), (sync.doubt(), true)] {
            if let Some(doubt) = doubt {
                out.event(now, warnings::sync(&self.rig, sync.channels(), doubt, active, time_s));
            }
        }
        sync.told = sync.doubt();
    }

    /// Breaks the device's signal, and goes on at a grid position.
    fn resume(&mut self, device: usize, position: f64, step: f64, is_gap: bool, out: &mut impl Aligned) {
        if is_gap {
            self.report_gap(device, position, out);
        }
        self.tracks[device].store.resume(position, step);
    }

    /// Reports the gap from the device's last scan to a grid position. It is one scan long at least.
    fn report_gap(&self, device: usize, end: f64, out: &mut impl Aligned) {
        let track = &self.tracks[device];
        let start = track.store.next_position().unwrap_or(0.0);
        let end = end.max(start + self.rig.rate_hz() / track.rate_hz);
        let [start_s, end_s] = [start, end].map(|position| self.rig.time_at(position));
        out.event(self.now(), Event::Gap(Gap { device: self.rig.devices[device].name.clone(), start_s, end_s }));
    }

    /// Reports the gap of a device that is away when the run ends.
    pub(super) fn close_gap(&mut self, device: usize, out: &mut impl Aligned) {
        let track = &self.tracks[device];
        let is_away = track.down || track.silent && self.tracks.len() > 1;
        if is_away && self.now() > 0 {
            self.report_gap(device, self.now() as f64, out);
        } else if track.next > track.placed && track.follower.is_none() {
            self.report_gap(device, exact_position(&self.rig, device, track.next), out);
        }
    }

    /// Scans that return after a gap may be a lump behind the lanes; a backlog is further behind.
    fn warn_if_late(&mut self, device: usize, out: &mut impl Aligned) {
        let (track, lump) =
            (&mut self.tracks[device], 0.75 * self.rig.devices[device].clock.wait_s() * self.rig.rate_hz());
        let is_late =
            track.store.next_position().is_some_and(|next| self.lanes.passed(device, index_at(next.max(0.0) + lump)));
        if is_late && !std::mem::replace(&mut track.warned_late, true) {
            out.event(self.now(), warnings::late(&self.rig, device, self.time_s()));
        }
    }
}

#[inline]
fn finite(value: f64) -> f64 {
    std::hint::select_unpredictable(value.abs() < f64::INFINITY, value, f64::NAN)
}

/// Writes every `width`th raw value in the channel's unit. They are gathered first, so that the arithmetic vectorises.
#[multiversion(targets("x86_64+avx2"))]
fn calibrate(channel: &Channel, raw: &[f64], width: usize, values: &mut [f64]) {
    values.iter_mut().zip(raw.iter().step_by(width)).for_each(|(value, raw)| *value = *raw);
    values.iter_mut().for_each(|value| *value = finite(channel.calibrated(*value)));
}
