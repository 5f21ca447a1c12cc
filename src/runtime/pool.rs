//! Events that are used again, so that the sample stream does not allocate.

use std::sync::Arc;

use crate::engine::Event;
use crate::engine::event::{Column, Samples, Trace};

/// More than the queues of a run that waits can hold, and in a live run a quarter of a second for one site.
const SLOTS: usize = 256;
/// The samples for which a slot has room at first. It grows to the longest stretch that it has carried.
const ROOM: usize = 64;

struct Slots {
    events: Vec<Arc<Event>>,
    next: usize,
}

impl Slots {
    fn new(blank: impl Fn() -> Event) -> Self {
        Self { events: (0..SLOTS).map(|_| Arc::new(blank())).collect(), next: 0 }
    }

    /// The slot that was used longest ago.
    fn oldest(&mut self) -> &mut Arc<Event> {
        self.next = (self.next + 1) % SLOTS;
        &mut self.events[self.next]
    }
}

/// An event that a stalled sink still holds when its turn comes is left to that sink, and replaced once.
pub struct Pool {
    samples: Slots,
    traces: Slots,
}

impl Pool {
    pub fn new() -> Self {
        let samples = || Samples { values: Vec::with_capacity(ROOM * Column::ALL.len()), ..Samples::default() };
        let trace = || Trace { values: Vec::with_capacity(ROOM), ..Trace::default() };
        Self { samples: Slots::new(|| Event::Samples(samples())), traces: Slots::new(|| Event::Trace(trace())) }
    }

    pub fn samples(&mut self, samples: &Samples) -> Arc<Event> {
        let slot = self.samples.oldest();
        match Arc::get_mut(slot) {
            Some(Event::Samples(free)) => free.copy_from(samples),
            _ => *slot = Arc::new(Event::Samples(samples.clone())),
        }
        slot.clone()
    }

    pub fn trace(&mut self, trace: &Trace) -> Arc<Event> {
        let slot = self.traces.oldest();
        match Arc::get_mut(slot) {
            Some(Event::Trace(free)) => free.copy_from(trace),
            _ => *slot = Arc::new(Event::Trace(trace.clone())),
        }
        slot.clone()
    }
}
