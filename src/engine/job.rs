//! What the tracker hands to the analyser.

use super::event::{Event, Flag};
use super::input::Command;
use super::propagation::PairBeat;
use super::speeds::{Estimates, Used};
use crate::hemo::Estimate;
use crate::hemo::signals::BeatSignals;
use crate::rig::analysis::WaveSpeed;

/// Work for the [`Analyser`](super::Analyser).
pub struct Job(pub(super) Work);

pub(super) enum Work {
    /// Passed on as it is.
    Event(Event),
    Beat(Box<CutBeat>),
    Pair(usize, Box<PairBeat>),
    Command {
        command: Command,
        time_s: f64,
    },
    Condition {
        name: String,
        active: bool,
        text: String,
        time_s: f64,
    },
    /// Another second of signal has passed.
    Passage(f64),
    /// A site's calibration changed, so its earlier beats must not be averaged with later ones.
    Forget(usize),
}

/// A beat, cut out and judged.
pub(super) struct CutBeat {
    pub site: usize,
    pub onset_s: f64,
    /// With the applied lag removed.
    pub signals: BeatSignals,
    pub flags: Vec<Flag>,
    pub findings: Findings,
}

/// What is known of a beat or an ensemble before its waves are separated.
#[derive(Clone)]
pub(super) struct Findings {
    /// Before any is removed.
    pub lag_s: Estimate,
    pub lag_applied_s: f64,
    pub estimates: Estimates,
    pub used: Used,
    /// The setting that `used` follows; none while a baseline's speed is held.
    pub choice: Option<WaveSpeed>,
    pub tube_law: Option<f64>,
    /// Pud, Pa.
    pub undisturbed: f64,
}
