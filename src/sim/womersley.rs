//! Centre-line velocity from mean velocity, in Womersley's oscillating flow.
//!
//! Their ratio is G = (1 − J₀(z))/J₂(z), with z² = −sR²/ν. Its poles lie at the zeros j of J₂, so
//! G(s) = 2 + Σ w s/(s + j²ν/R²), with w = 2/(j J₁(j)) − 4/j². Each term is a first-order filter,
//! so one expansion serves both a harmonic and a signal in time.

use std::f64::consts::PI;

use num_complex::Complex64;

/// One term of the expansion.
#[derive(Clone, Copy)]
struct Mode {
    weight: f64,
    rate_per_s: f64,
}

fn modes(count: usize, radius_m: f64, viscosity: f64) -> Vec<Mode> {
    let diffusion = viscosity / (radius_m * radius_m);
    let mut modes = Vec::with_capacity(count + 1);
    // Σ 4/j² over all zeros is 1/3.
    let (mut rest, mut zero) = (1.0 / 3.0, 0.0);
    for index in 0..count {
        zero = (index as f64 + 1.75) * PI;
        for _ in 0..6 {
            zero -= libm::jn(2, zero) / (libm::j1(zero) - 2.0 * libm::jn(2, zero) / zero);
        }
        // The first part of w alternates and hardly falls, so its sum is faded out smoothly.
        let fade = 0.5 * libm::erfc((index as f64 - 0.5 * count as f64) / (0.36 * count as f64).sqrt());
        let steady = 4.0 / (zero * zero);
        rest -= steady;
        modes.push(Mode { weight: fade * 2.0 / (zero * libm::j1(zero)) - steady, rate_per_s: zero * zero * diffusion });
    }
    // One more mode has the weight and the mean time constant of all that were left out.
    modes.push(Mode { weight: -rest, rate_per_s: 3.0 * zero * zero * diffusion });
    modes
}

/// The ratio at any frequency.
pub struct Profile(Vec<Mode>);

impl Profile {
    pub fn new(radius_m: f64, viscosity: f64) -> Self {
        Self(modes(400, radius_m, viscosity))
    }

    /// Centre-line over mean velocity at `omega` rad/s.
    pub fn ratio(&self, omega: f64) -> Complex64 {
        let s = Complex64::new(0.0, omega);
        self.0.iter().map(|mode| mode.weight * s / (s + mode.rate_per_s)).sum::<Complex64>() + 2.0
    }
}

/// The same ratio as a filter of a signal sampled at even steps.
pub struct Centreline {
    terms: Vec<Term>,
    last_mean: f64,
}

struct Term {
    decay: f64,
    gain: f64,
    value: f64,
}

impl Centreline {
    pub fn new(radius_m: f64, viscosity: f64, step_s: f64) -> Self {
        // Exact for a mean velocity that is linear within each step.
        let term = |mode: Mode| {
            let x = mode.rate_per_s * step_s;
            Term { decay: libm::exp(-x), gain: mode.weight * -libm::expm1(-x) / x, value: 0.0 }
        };
        Self { terms: modes(20, radius_m, viscosity).into_iter().map(term).collect(), last_mean: 0.0 }
    }

    pub fn next(&mut self, mean: f64) -> f64 {
        let change = mean - std::mem::replace(&mut self.last_mean, mean);
        let mut centreline = 2.0 * mean;
        for term in &mut self.terms {
            term.value = term.decay * term.value + term.gain * change;
            centreline += term.value;
        }
        centreline
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use complex_bessel::besselj;

    use super::*;

    const VISCOSITY: f64 = 3.3e-6;
    /// Radius and frequency, for Womersley numbers from 2 to 90.
    const CASES: [(f64, f64); 5] = [(0.5e-3, 9.0), (4e-3, 1.0), (4e-3, 15.0), (9e-3, 2.0), (14e-3, 22.0)];

    fn by_bessel(radius_m: f64, hz: f64) -> Complex64 {
        let z = Complex64::from_polar(radius_m * (TAU * hz / VISCOSITY).sqrt(), 0.75 * PI);
        let [j0, j1] = [0.0, 1.0].map(|order| besselj(order, z).unwrap());
        z * (1.0 - j0) / (2.0 * j1 - z * j0)
    }

    #[test]
    fn the_expansion_equals_the_bessel_functions() {
        for (radius_m, hz) in CASES {
            let error = (Profile::new(radius_m, VISCOSITY).ratio(TAU * hz) - by_bessel(radius_m, hz)).norm();
            assert!(error < 1e-6, "{error} at {radius_m} m, {hz} Hz");
        }
    }

    #[test]
    fn the_filter_turns_a_sine_as_the_bessel_functions_do() {
        for (radius_m, hz) in CASES {
            let (per_cycle, cycles) = (100, 2000);
            let mut filter = Centreline::new(radius_m, VISCOSITY, 1.0 / hz / per_cycle as f64);
            let turn = |step: usize| Complex64::from_polar(1.0, TAU * step as f64 / per_cycle as f64);
            let output: Vec<f64> = (0..per_cycle * cycles).map(|step| filter.next(turn(step).re)).collect();
            let last = output.iter().enumerate().skip(per_cycle * (cycles - 1));
            let ratio = last.map(|(step, value)| value * turn(step).conj()).sum::<Complex64>() * 2.0 / per_cycle as f64;
            let error = (ratio - by_bessel(radius_m, hz)).norm();
            assert!(error < 5e-3, "{error} at {radius_m} m, {hz} Hz");
        }
    }
}
