//! The lag between two copies of a signal. The sums grow point by point, so no call is long.

use crate::dsp::series::{dot, sum, vertex};

/// Copies of one signal correlate better than this.
const MIN_CORRELATION: f64 = 0.9;
/// A signal that repeats faster than any heart is mains hum or a carrier, and fits at many lags.
const MIN_REPEAT_S: f64 = 0.06;
/// The largest standard error of a usable peak, in points.
const MAX_ERROR: f64 = 0.25;

pub struct Peak {
    /// How much later the device's copy is.
    pub lag_s: f64,
    /// Of the lag, were the misfit white noise, in s².
    pub variance: f64,
    /// In proportion to Σ slope²: how much the window tells of time.
    pub weight: f64,
}

pub struct Correlation {
    points: usize,
    /// The largest lag either way, in points.
    range: usize,
    spacing_s: f64,
    reference: Vec<f64>,
    /// Longer than the reference by `range` at each end.
    own: Vec<f64>,
    /// Each copy's first value, which is taken off so that a large level costs no digits.
    levels: [f64; 2],
    /// Σ reference × own at each lag; at the end, Pearson's r.
    products: Vec<f64>,
}

impl Correlation {
    pub fn new(points: usize, range: usize, spacing_s: f64) -> Self {
        let (reference, own) = (Vec::with_capacity(points), Vec::with_capacity(points + 2 * range));
        Self { points, range, spacing_s, reference, own, levels: [0.0; 2], products: vec![0.0; 2 * range + 1] }
    }

    pub fn points(&self) -> usize {
        self.points
    }

    pub fn clear(&mut self) {
        self.reference.clear();
        self.own.clear();
        self.products.fill(0.0);
    }

    /// Whether the next value is to be the device's own, and its time from the window's start. `None` when full.
    pub fn wanted(&self) -> Option<(bool, f64)> {
        let is_own = self.own.len() <= self.reference.len() + 2 * self.range;
        let point = if is_own { self.own.len() as f64 - self.range as f64 } else { self.reference.len() as f64 };
        (self.reference.len() < self.points).then_some((is_own, point * self.spacing_s))
    }

    pub fn push(&mut self, is_own: bool, value: f64) {
        let (series, level) = (if is_own { &mut self.own } else { &mut self.reference }, usize::from(is_own));
        if series.is_empty() {
            self.levels[level] = value;
        }
        let value = value - self.levels[level];
        series.push(value);
        if !is_own {
            let own = &self.own[self.reference.len() - 1..];
            self.products.iter_mut().zip(own).for_each(|(product, own)| *product += value * own);
        }
    }

    /// The lag at which a full window's copies match, either way up, if they clearly do.
    pub fn peak(&mut self) -> Option<Peak> {
        let power = self.normalise()?;
        let r = &self.products;
        let is_peak = |lag: &usize| r[*lag] > MIN_CORRELATION && r[*lag] > r[lag - 1] && r[*lag] >= r[lag + 1];
        let height = |lag: usize| vertex([r[lag - 1], r[lag], r[lag + 1]]).1;
        let peaks = || (1..r.len() - 1).filter(is_peak);
        let best = peaks().map(height).max_by(f64::total_cmp)?;
        // A fast, even pulse fits as well a beat later. The arrival times choose between such rivals.
        let rivals = || peaks().filter(|lag| 1.0 - height(*lag) < 2.0 * (1.0 - best) + 0.01);
        let lag = rivals().min_by_key(|lag| lag.abs_diff(self.range))?;
        if rivals().any(|other| other != lag && other.abs_diff(lag) as f64 * self.spacing_s < MIN_REPEAT_S) {
            return None;
        }
        let (offset, height) = vertex([r[lag - 1], r[lag], r[lag + 1]]);
        let sharpness = 2.0 * r[lag] - r[lag - 1] - r[lag + 1];
        let variance = 2.0 * (1.0 - height).max(0.0) / (self.points as f64 * sharpness);
        (variance < MAX_ERROR * MAX_ERROR).then_some(Peak {
            lag_s: (lag as f64 + offset - self.range as f64) * self.spacing_s,
            variance: variance * self.spacing_s * self.spacing_s,
            weight: sharpness * power,
        })
    }

    /// Turns the products into |r|, and gives the reference's sum of squares. `None` if a copy is flat.
    fn normalise(&mut self) -> Option<f64> {
        let n = self.points as f64;
        let total = sum(&self.reference);
        let power = dot(&self.reference, &self.reference) - total * total / n;
        // A constant comes out of the low-pass with rounding errors, which are no signal.
        let floors = self.levels.map(|level| n * level * level * 1e-18);
        if !(power > floors[0] && power.is_finite()) {
            return None;
        }
        let first = &self.own[..self.points];
        let (mut own_total, mut own_squares) = (sum(first), dot(first, first));
        for (lag, product) in self.products.iter_mut().enumerate() {
            let own_power = own_squares - own_total * own_total / n;
            let r = (*product - total * own_total / n).abs() / (power * own_power).sqrt();
            *product = if own_power > floors[1] && r <= 1.0 + 1e-9 { r } else { 0.0 };
            let (leaving, entering) = (self.own[lag], self.own.get(lag + self.points).copied().unwrap_or(0.0));
            own_total += entering - leaving;
            own_squares += entering * entering - leaving * leaving;
        }
        Some(power)
    }
}
