//! The clock that stamps arrivals.

#[cfg(test)]
use std::sync::{Arc, atomic::AtomicU64, atomic::Ordering::SeqCst};
use std::time::{Duration, Instant};

/// The host's monotonic time since the run began. Tests can set it, to run hours of a live rig in seconds.
#[derive(Clone)]
pub enum Clock {
    Host(Instant),
    #[cfg(test)]
    Set(Arc<AtomicU64>),
}

impl Clock {
    pub fn start() -> Self {
        Self::Host(Instant::now())
    }

    pub fn now_us(&self) -> u64 {
        match self {
            Self::Host(began) => began.elapsed().as_micros() as u64,
            #[cfg(test)]
            Self::Set(now_us) => now_us.load(SeqCst),
        }
    }

    pub fn elapsed(&self) -> Duration {
        Duration::from_micros(self.now_us())
    }
}
