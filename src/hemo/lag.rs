//! The lag of flow behind pressure: the shift that makes the early-systolic loop straightest.

use super::Estimate;
use super::signals::{BeatSignals, Signal};
use super::wave_speed::Upstroke;
use crate::dsp::series::cubic_weights;

/// The largest lag looked for, as a share of the period.
const LARGEST: f64 = 0.1;
const MOST_ROUNDS: usize = 8;
/// In samples.
const CONVERGED: f64 = 0.01;

/// The lag in seconds, positive if `motion` is later. `trend` is the late-diastolic slope of `pulse`, per sample.
///
/// Near the right shift τ, P(t) ≈ a + Z U(t + τ) + Z δ U′(t + τ), which is linear in Z and Zδ; δ corrects τ.
pub fn estimate(signals: &BeatSignals, pulse: &Signal, trend: f64, motion: &Signal, upstroke: &Upstroke) -> Estimate {
    const NONE: &str = "no shift straightens the loop";
    // The window takes in the corner at the foot, which is what fixes the shift.
    let rise = upstroke.reaching(0.8) as f64 - upstroke.foot;
    let window =
        (signals.foot - 0.5 * rise).max(0.0) as usize..((signals.foot + rise) as usize + 1).min(pulse.value.len());
    if window.len() < 5 {
        return Err("the upstroke has too few samples");
    }
    let mut shift = upstroke.foot - signals.foot;
    for _ in 0..MOST_ROUNDS {
        let (whole, weights) = (shift.floor(), cubic_weights(shift - shift.floor()));
        let first = window.start.checked_add_signed(whole as isize - 1).ok_or(NONE)?;
        let [values, slopes] = [&motion.value, &motion.slope].map(|series| series.get(first..first + window.len() + 3));
        let between = |[a, b, c, d]: &[f64; 4]| weights[0] * a + weights[1] * b + weights[2] * c + weights[3] * d;
        let shifted = values.ok_or(NONE)?.array_windows().zip(slopes.ok_or(NONE)?.array_windows());
        let mut level = pulse.value[window.start] - trend;
        let points = shifted.zip(&pulse.value[window.clone()]).map(|((values, slopes), pulse)| {
            level += trend;
            [between(values), between(slopes) * signals.step_s, pulse - level]
        });
        let [impedance, lead] = fit_plane(points);
        let correction = lead / impedance;
        if !(impedance > 0.0 && correction.is_finite()) {
            break;
        }
        shift += correction.clamp(-0.25 * rise, 0.25 * rise);
        if correction.abs() < CONVERGED * rise.max(10.0) / 10.0 {
            return Some(shift * signals.step_s).filter(|_| shift.abs() <= LARGEST * signals.pace()).ok_or(NONE);
        }
    }
    Err(NONE)
}

/// The least-squares slopes of z against x and y.
fn fit_plane(points: impl Iterator<Item = [f64; 3]>) -> [f64; 2] {
    let [mut n, mut sx, mut sy, mut sz, mut xx, mut xy, mut yy, mut xz, mut yz] = [0.0; 9];
    for [x, y, z] in points {
        [n, sx, sy, sz] = [n + 1.0, sx + x, sy + y, sz + z];
        [xx, xy, yy, xz, yz] = [xx + x * x, xy + x * y, yy + y * y, xz + x * z, yz + y * z];
    }
    let [xx, xy, yy, xz, yz] =
        [xx - sx * sx / n, xy - sx * sy / n, yy - sy * sy / n, xz - sx * sz / n, yz - sy * sz / n];
    let determinant = xx * yy - xy * xy;
    [(xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant]
}
