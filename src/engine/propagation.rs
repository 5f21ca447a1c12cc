//! Feeds a pair's beats to the sliding window, and turns its solutions into events.

use super::event::Propagation;
use crate::hemo::signals::BeatSignals;
use crate::rig::Rig;

/// One beat, good at every site of a pair, cut at the same samples at each.
#[derive(Clone, Debug, Default)]
pub struct PairBeat {
    /// The time of its closing foot.
    pub end_s: f64,
    pub upstream: BeatSignals,
    pub downstream: BeatSignals,
    pub middle: Option<BeatSignals>,
}

/// One for each pair.
pub struct PairAnalyser {}

impl PairAnalyser {
    pub fn new(_rig: &Rig, _pair: usize) -> Self {
        Self {}
    }

    pub fn push(&mut self, _beat: &PairBeat) -> Option<Propagation> {
        None
    }
}
