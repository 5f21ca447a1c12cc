//! The Goldwyn–Watt fit: p − α₁ = α₂ e^(−α₃t) + α₄ e^(−α₅t) cos(α₆t − α₇).
//!
//! Given the three rates the rest is linear, so only they are searched for (variable projection, with
//! Levenberg–Marquardt steps). Time is counted in lengths of the limb.

use std::f64::consts::TAU;

use nalgebra::{Matrix3, Matrix4, Matrix4x3, Vector3, Vector4};

use super::{INTERVALS, Limb, starts};
use crate::dsp::harmonics::complex::{Complex, exp, modulus, phase};
use crate::dsp::series::dot;
use crate::hemo::Estimate;

/// Every second point of the limb. At that spacing the smoothed noise is nearly independent.
pub const POINTS: usize = INTERVALS / 2;
const MAX_STEPS: usize = 16;
/// The search ends when a step would take less than this share off the squared error: a tenth of a standard error.
const SETTLED: f64 = 3e-4;
/// The squared error that rounding leaves.
const ROUNDING: f64 = 1e-18;
/// The slowest decay and the slowest swing that the limb can show.
const SLOWEST: Rates = [0.05, -2.0, 1.0];
/// The fastest that its points can.
const FASTEST: Rates = [40.0, 40.0, 75.0];
/// The largest root mean square error, as a share of the limb's height.
const WORST_ERROR: f64 = 0.08;
/// The largest standard error of each rate, as a share of it.
const LOOSEST: Rates = [0.5, 0.5, 0.25];

pub type Column = [f64; POINTS];
/// α₃, α₅ and α₆.
pub type Rates = [f64; 3];

/// In Pa, s⁻¹ and radians, with t from the peak. α₄ is positive and α₇ lies within ±π.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fit {
    pub alpha: [f64; 7],
    pub rms: f64,
}

impl Fit {
    /// The same curve, with t counted from `lead_s` earlier.
    pub fn extended_back(self, lead_s: f64) -> Self {
        let [level, fall, decay, size, damping, frequency, angle] = self.alpha;
        let [fall, size] = [(fall, decay), (size, damping)].map(|(size, rate)| size * libm::exp(rate * lead_s));
        let angle = libm::remainder(angle + frequency * lead_s, TAU);
        Self { alpha: [level, fall, decay, size, damping, frequency, angle], ..self }
    }
}

/// The decay, and the damped cosine and sine, at each point.
pub fn shapes([decay, damping, frequency]: Rates) -> [Column; 3] {
    let step = 1.0 / POINTS as f64;
    let (fall, rotation) = (libm::exp(-decay * step), exp(Complex::new(-damping, frequency) * step));
    let (mut columns, mut falling, mut swinging) = ([[0.0; POINTS]; 3], 1.0, Complex::ONE);
    let [decays, cosines, sines] = &mut columns;
    for ((decay, cosine), sine) in decays.iter_mut().zip(cosines).zip(sines) {
        [*decay, *cosine, *sine] = [falling, swinging.re, swinging.im];
        falling *= fall;
        swinging *= rotation;
    }
    columns
}

/// The best fit at some rates, and the normal equations for changing them.
struct Trial {
    rates: Rates,
    /// Of the level, the decay, the cosine and the sine.
    sizes: Vector4<f64>,
    squared_error: f64,
    curvature: Matrix3<f64>,
    gradient: Vector3<f64>,
}

impl Trial {
    /// `None` unless its squared error is below `to_beat`.
    fn at(limb: &Column, rates: Rates, to_beat: f64) -> Option<Self> {
        let [falling, cosine, sine] = shapes(rates);
        let basis = [&[1.0; POINTS], &falling, &cosine, &sine];
        // Cholesky's method reads only the lower triangle.
        let gram = Matrix4::from_fn(|i, j| if i >= j { dot(basis[i], basis[j]) } else { 0.0 }).cholesky()?;
        let sizes = gram.solve(&Vector4::from_fn(|i, _| dot(basis[i], limb)));
        let [level, a, b, c] = sizes.into();
        let errors: Column = std::array::from_fn(|i| limb[i] - level - a * falling[i] - b * cosine[i] - c * sine[i]);
        let squared_error = Some(dot(&errors, &errors)).filter(|&squares| squares < to_beat)?;

        let time: Column = std::array::from_fn(|i| i as f64 / POINTS as f64);
        let slopes: [Column; 3] = [
            std::array::from_fn(|i| -time[i] * a * falling[i]),
            std::array::from_fn(|i| -time[i] * (b * cosine[i] + c * sine[i])),
            std::array::from_fn(|i| time[i] * (c * cosine[i] - b * sine[i])),
        ];
        let overlap = Matrix4x3::from_fn(|i, j| dot(basis[i], &slopes[j]));
        let curvature = Matrix3::from_fn(|i, j| if i >= j { dot(&slopes[i], &slopes[j]) } else { 0.0 })
            - overlap.transpose() * gram.solve(&overlap);
        let gradient = Vector3::from_fn(|i, _| dot(&slopes[i], &errors));
        Some(Self { rates, sizes, squared_error, curvature, gradient })
    }

    fn step(&self, caution: f64) -> Option<Vector3<f64>> {
        let damped = self.curvature + Matrix3::from_diagonal(&self.curvature.diagonal()) * caution;
        Some(damped.cholesky()?.solve(&self.gradient))
    }
}

fn search(limb: &Column) -> Estimate<Trial> {
    const UNSETTLED: &str = "the limb does not determine the fit";
    let mut best = Trial::at(limb, starts::best(limb), f64::INFINITY).ok_or(UNSETTLED)?;
    let mut caution = 1e-3;
    for _ in 0..MAX_STEPS {
        let full = best.step(0.0).ok_or(UNSETTLED)?;
        if full.dot(&best.gradient) <= SETTLED * best.squared_error + ROUNDING {
            return Ok(best);
        }
        if best.rates[0] == SLOWEST[0] && full[0] < 0.0 && best.gradient[0] < 0.0 {
            return Err("the limb does not level off");
        }
        let step = best.step(caution).ok_or(UNSETTLED)?;
        let rates = std::array::from_fn(|i| (best.rates[i] + step[i]).clamp(SLOWEST[i], FASTEST[i]));
        match Trial::at(limb, rates, best.squared_error) {
            Some(better) => (best, caution) = (better, caution / 5.0),
            None => caution = (10.0 * caution).max(0.3),
        }
    }
    Err(UNSETTLED)
}

impl Limb {
    pub fn fit(&self) -> Estimate<Fit> {
        let best = search(&std::array::from_fn(|i| self.shape[2 * i]))?;
        let rms = (best.squared_error / POINTS as f64).sqrt();
        if rms > WORST_ERROR {
            return Err("the limb is not a decay with one damped swing");
        }
        // A limb of few samples has fewer independent points than it was resampled to.
        let variance = best.squared_error / (self.samples.min(POINTS as f64) - 7.0);
        let inverse = best.curvature.cholesky().map(|curvature| curvature.inverse());
        let is_firm =
            |i: usize| inverse.is_some_and(|inverse| (variance * inverse[(i, i)]).sqrt() < LOOSEST[i] * best.rates[i]);
        if !is_firm(0) {
            return Err("the limb does not level off");
        }
        let swing = Complex::new(best.sizes[2], best.sizes[3]);
        if !(is_firm(1) && is_firm(2) && modulus(swing) > 1e-3) {
            return Err("the limb shows no damped swing");
        }
        let [decay, damping, frequency] = best.rates.map(|rate| rate / self.duration_s);
        let [level, fall, size] = [best.sizes[0], best.sizes[1], modulus(swing)].map(|size| size * self.height);
        Ok(Fit {
            alpha: [self.base + level, fall, decay, size, damping, frequency, phase(swing)],
            rms: rms * self.height,
        })
    }
}
