//! The one-dimensional windkessel: a heart, elastic tubes and a resistance, under a timed protocol.

mod arteries;
mod barrier;
mod bed;
mod gauge;
mod heart;
mod protocol;
mod rhythm;
mod settle;
#[cfg(test)]
mod tests;

use arteries::Arteries;
pub use barrier::Barrier;
use gauge::Gauge;
use heart::Heart;
use protocol::Protocol;
use rhythm::Rhythm;

use super::body::Body;
use crate::rig::simulated::{Factors, Signal};

/// The slow parameters, and the length of a stable step, are worked out once in so many ticks.
const TICKS_PER_REVIEW: usize = 8;

pub struct Circulation {
    arteries: Arteries,
    heart: Heart,
    rhythm: Rhythm,
    protocol: Protocol,
    gauges: Vec<Gauge>,
    factors: Factors,
    tick_s: f64,
    ticks_to_review: usize,
    /// Nothing once the model has broken down. It never falls, as each change of step leaves a small ripple.
    steps_per_tick: Option<usize>,
}

impl Circulation {
    /// Lets the protocol and breathing act on the model's parameters.
    fn review(&mut self, time_s: f64) {
        self.factors = self.protocol.factors(time_s);
        self.protocol.tighten(time_s, &mut self.arteries);
        self.arteries.tone = self.factors.resistance;
        self.arteries.law.stiffness = self.factors.stiffness;
        self.arteries.law.narrowing = 1.0 / self.factors.area;
        self.heart.preload = if self.rhythm.is_arrested(time_s) {
            Heart::resting_preload(self.arteries.venous_pressure).min(self.heart.preload)
        } else {
            self.factors.preload * (1.0 + self.rhythm.breathing(time_s))
        };
        let needed = self.arteries.steps_per_tick(self.tick_s);
        self.steps_per_tick = self.steps_per_tick.zip(needed).map(|(steps, needed)| steps.max(needed));
    }

    fn step(&mut self, time_s: f64, step_s: f64) {
        self.arteries.fill(step_s);
        let contraction = self.rhythm.contraction(time_s) * self.factors.contractility;
        let (outflow, aortic) = (self.arteries.faces[0].flow, self.arteries.inlet_pressure());
        let valve = self.heart.step(step_s, contraction, outflow, aortic);
        self.arteries.drive(step_s, valve);
    }
}

impl Body for Circulation {
    fn advance(&mut self, time_s: f64, readings: &mut [f64]) {
        if self.ticks_to_review == 0 {
            self.review(time_s);
            self.ticks_to_review = TICKS_PER_REVIEW;
        }
        self.ticks_to_review -= 1;
        let Some(steps) = self.steps_per_tick else { return readings.fill(f64::NAN) };
        if let Some((onset_s, intervention)) = self.rhythm.advance(time_s, &self.factors) {
            self.protocol.note_ectopic(onset_s, intervention);
        }
        let step_s = self.tick_s / steps as f64;
        for steps_left in (0..steps).rev() {
            self.step(time_s - steps_left as f64 * step_s, step_s);
        }
        for (gauge, reading) in self.gauges.iter_mut().zip(readings) {
            *reading = match gauge.signal {
                Signal::VentricularPressure => self.heart.pressure(self.arteries.faces[0].centred()),
                Signal::Ecg => self.rhythm.ecg(time_s),
                _ => gauge.read(&self.arteries),
            };
        }
    }

    fn take_mark(&mut self, time_s: f64) -> Option<(f64, &str)> {
        self.protocol.take_mark(time_s)
    }
}
