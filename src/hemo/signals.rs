//! The signals of one beat, as the methods take them.

use std::ops::Range;

/// A smoothed signal and its time derivative, in SI. NaN is missing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Signal {
    pub value: Vec<f64>,
    pub slope: Vec<f64>,
}

/// A site's signals over one beat. They begin in the diastole before the foot and reach at least
/// two samples past the next foot.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct BeatSignals {
    /// The time between samples.
    pub step_s: f64,
    /// The beat's bounds, as positions between samples.
    pub foot: f64,
    pub next_foot: f64,
    pub pressure: Option<Signal>,
    /// Measured, or from velocity and area.
    pub flow: Option<Signal>,
    /// The mean over the cross-section: measured, with the profile factor applied, or from flow and area.
    pub velocity: Option<Signal>,
    /// Only where a channel measures it.
    pub area: Option<Signal>,
}

impl BeatSignals {
    pub fn period_s(&self) -> f64 {
        (self.next_foot - self.foot) * self.step_s
    }

    /// The samples from the foot up to the next foot.
    pub fn span(&self) -> Range<usize> {
        self.foot.ceil() as usize..self.next_foot.ceil() as usize
    }
}

/// Moments within a beat, as positions among its samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Landmarks {
    /// The systolic peak of pressure, or else of the signal that the beat was found in.
    pub peak: f64,
    /// The notch, or the end of forward flow.
    pub end_systole: Option<f64>,
}
