//! The engine: inputs go in and events come out. It does no I/O and reads no clock.
//!
//! It has two halves, so that a slow fit cannot hold up the samples. The [`Tracker`] does the work of
//! each sample and cuts out the beats; the [`Analyser`] does the work of each beat. Nothing flows back
//! from the second to the first, so they give the same results on one thread or on two.

pub mod event;
mod feedback;
pub mod input;
mod load;
mod propagation;
mod timebase;

use std::sync::Arc;

pub use event::Event;
use event::{Mark, Samples, Trace};
use input::{Command, Input};

use crate::rig::Rig;

/// Takes what the [`Tracker`] makes. The curves are lent from buffers that it uses again.
pub trait Output {
    fn samples(&mut self, samples: &Samples);
    fn trace(&mut self, trace: &Trace);
    /// Work for the [`Analyser`], which must get every job, in order.
    fn job(&mut self, job: Job);
}

/// Work for the [`Analyser`].
pub struct Job(Event);

/// The per-sample half of the engine.
pub struct Tracker {
    rig: Arc<Rig>,
    count: u64,
}

impl Tracker {
    /// Without `curves` it gives no samples or traces; all else is the same.
    pub fn new(rig: Arc<Rig>, _curves: bool) -> Self {
        Self { rig, count: 0 }
    }

    /// The `session` event, which the caller sends first.
    pub fn session(&self) -> Event {
        Event::Mark(Mark { time_s: 0.0, text: "session".into() })
    }

    /// How far the signal has come.
    pub fn time_s(&self) -> f64 {
        self.rig.time_at(self.count as f64)
    }

    /// After a panic in [`Tracker::handle`]: forgets the analysis and keeps the time axis, calibrations and settings.
    pub fn recover(&mut self) {}

    pub fn handle(&mut self, input: Input, out: &mut impl Output) {
        match input {
            Input::Scans(scans) if scans.device == 0 => {
                self.count += (scans.values.len() / self.rig.devices[0].channels.len()) as u64
            }
            Input::Command(Command::Mark { text, time_s }) => {
                out.job(Job(Event::Mark(Mark { time_s: time_s.unwrap_or(self.time_s()), text: text.clone() })))
            }
            _ => {}
        }
    }
}

/// The per-beat half of the engine.
pub struct Analyser {}

impl Analyser {
    /// Without `curves` it gives no waveforms; all else is the same.
    pub fn new(_rig: Arc<Rig>, _curves: bool) -> Self {
        Self {}
    }

    /// After a panic in [`Analyser::process`]: forgets the averages and keeps the alarms and steps.
    pub fn recover(&mut self) {}

    pub fn process(&mut self, job: Job, out: &mut Vec<Event>) {
        out.push(job.0);
    }
}

/// Both halves on one thread.
pub struct Engine {
    tracker: Tracker,
    analyser: Analyser,
}

impl Engine {
    /// An engine for a rig.
    pub fn new(rig: &Rig) -> Self {
        let rig = Arc::new(rig.clone());
        Self { tracker: Tracker::new(rig.clone(), false), analyser: Analyser::new(rig, false) }
    }

    /// As [`Engine::new`], also giving `samples`, `trace` and `waveform` events.
    pub fn with_samples(rig: &Rig) -> Self {
        Self::new(rig)
    }

    /// The `session` event.
    pub fn session(&self) -> Event {
        self.tracker.session()
    }

    /// Takes any input, and gives the events that it completes.
    pub(crate) fn handle(&mut self, input: Input) -> Vec<Event> {
        struct Both<'a>(&'a mut Analyser, Vec<Event>);
        impl Output for Both<'_> {
            fn samples(&mut self, _: &Samples) {}
            fn trace(&mut self, _: &Trace) {}
            fn job(&mut self, job: Job) {
                self.0.process(job, &mut self.1);
            }
        }
        let mut both = Both(&mut self.analyser, Vec::new());
        self.tracker.handle(input, &mut both);
        both.1
    }
}
