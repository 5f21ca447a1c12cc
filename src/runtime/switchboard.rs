//! How the other threads reach the pipeline.

use std::sync::OnceLock;
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};

use super::interrupted;
use crate::engine::input::Notice;

/// Each thread reports a change of state, not each failure, so more than this are a storm of the same.
const QUEUE: usize = 256;

/// What went wrong on another thread.
pub enum Trouble {
    /// It becomes an input.
    Notice(Notice),
    /// The analysis failed or skipped work, for this reason.
    Analysis(String),
    /// It ends the run.
    Fatal(anyhow::Error),
}

pub struct Switchboard {
    pipeline: Thread,
    troubles: (Sender<Trouble>, Receiver<Trouble>),
    /// When the run was told to stop.
    hurried: OnceLock<Instant>,
}

impl Switchboard {
    /// A way to reach the calling thread.
    pub fn new() -> Self {
        Self { pipeline: thread::current(), troubles: crossbeam_channel::bounded(QUEUE), hurried: OnceLock::new() }
    }

    pub fn wake(&self) {
        self.pipeline.unpark();
    }

    pub fn tell(&self, trouble: Trouble) {
        // Recurring faults of the analysis must leave room for the others.
        if !matches!(trouble, Trouble::Analysis(_)) || self.troubles.0.len() < QUEUE / 2 {
            let _ = self.troubles.0.try_send(trouble);
        }
        self.wake();
    }

    pub fn next_trouble(&self) -> Option<Trouble> {
        self.troubles.1.try_recv().ok()
    }

    /// Ends the run, and with it the patience for sinks that have stalled.
    pub fn hurry(&self) {
        self.hurried.get_or_init(Instant::now);
        self.wake();
    }

    /// How long ago the run was told to stop, by [`Switchboard::hurry`] or by a signal.
    pub fn hurried_for(&self) -> Option<Duration> {
        if interrupted() {
            self.hurried.get_or_init(Instant::now);
        }
        self.hurried.get().map(Instant::elapsed)
    }
}
