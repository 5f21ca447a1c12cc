//! Threads, rings and shutdown.

use crate::device::source::Source;
use crate::record;
use crate::rig::Rig;
use crate::sink::Sink;

/// Where a run's inputs come from.
pub enum Origin {
    Sources(Vec<Box<dyn Source>>),
    Session(Box<record::Reader>),
}

/// What a run came to.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub beats: u64,
    pub good_beats: u64,
    /// The seconds of signal that were analysed.
    pub signal_s: f64,
    /// Whether Ctrl-C or a closed pipe ended it early.
    pub interrupted: bool,
}

/// Analyses everything as fast as it goes. Nothing is dropped, and the order of events is always the same.
pub fn batch(_rig: Rig, _origin: Origin, _sinks: Vec<Box<dyn Sink>>) -> anyhow::Result<Summary> {
    anyhow::bail!("there is no runtime yet")
}

/// Whether Ctrl-C or a termination signal has come. The first call takes over those signals.
pub fn interrupted() -> bool {
    false
}
