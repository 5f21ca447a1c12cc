//! Each sensor model, as the difference from a perfect instrument at the same place.

use std::f64::consts::TAU;

use super::{RATE_HZ, assert_within, difference, record, rms};
use crate::dsp::series::mean;

/// A perfect pressure channel, and one with these keys.
fn pair(keys: &str, simulation: &str) -> [Vec<f64>; 2] {
    let channels = format!("{{ name = 'p', unit = 'mmHg' }}, {{ name = 'seen', unit = 'mmHg', {keys} }}");
    record(&channels, &format!("model = 'linear_tube'\nnoise_factor = 0\n{simulation}"), 5.0)
}

fn error(keys: &str, simulation: &str) -> Vec<f64> {
    let [truth, seen] = pair(keys, simulation);
    difference(&seen, &truth)
}

/// How late `seen` is: a small delay makes an error of minus the delay times the slope.
fn delay_ms([truth, seen]: [Vec<f64>; 2]) -> f64 {
    let (mut product, mut square) = (0.0, 0.0);
    for at in 1..truth.len() - 1 {
        let slope = (truth[at + 1] - truth[at - 1] + seen[at + 1] - seen[at - 1]) * RATE_HZ / 4.0;
        product += slope * (truth[at] - seen[at]);
        square += slope * slope;
    }
    1e3 * product / square
}

#[test]
fn noise_is_white_normal_and_as_large_as_asked() {
    let noise = error("noise = 0.5, resolution = 0", "");
    assert_within(rms(&noise), 0.5, 0.03, "standard deviation");
    assert_within(rms(&difference(&noise[1..], &noise)), 0.5 * 2f64.sqrt(), 0.03, "from sample to sample");
    let beyond = noise.iter().filter(|value| value.abs() > 1.0).count() as f64 / noise.len() as f64;
    assert_within(beyond, 0.0455, 0.15, "share beyond two deviations");
}

#[test]
fn quantisation_rounds_to_the_nearest_step() {
    let [truth, seen] = pair("resolution = 0.3", "");
    for (truth, seen) in truth.iter().zip(seen) {
        assert!((seen / 0.3 - (seen / 0.3).round()).abs() < 1e-9 && (seen - truth).abs() <= 0.15 + 1e-9, "{seen}");
    }
}

#[test]
fn hum_and_drift_add_a_sine_and_a_ramp() {
    for (sample, error) in error("hum = 0.4, drift_per_min = -3", "mains_hz = 60").into_iter().enumerate() {
        let time_s = sample as f64 / RATE_HZ;
        assert!((error - 0.4 * (TAU * 60.0 * time_s).sin() + time_s / 20.0).abs() < 1e-9, "{error} at {time_s} s");
    }
}

#[test]
fn a_filter_delays_and_a_declared_delay_includes_the_filters() {
    let butterworth_ms = 1e3 * 2f64.sqrt() / (TAU * 100.0);
    assert_within(delay_ms(pair("lowpass_hz = 100", "")), butterworth_ms, 0.03, "filter");
    assert_within(delay_ms(pair("lag_ms = 1.3", "")), 1.3, 0.02, "lag");
    assert_within(delay_ms(pair("lowpass_hz = 100, delay_ms = 3", "")), 3.0, 0.03, "declared delay");
    assert!(mean(&error("lowpass_hz = 100", "")).abs() < 0.02);
}

#[test]
fn a_channel_more_leaves_the_others_as_they_were() {
    let [alone] = record("{ name = 'p', unit = 'mmHg' }", "", 1.0);
    let [first, second] = record("{ name = 'p', unit = 'mmHg' }, { name = 'twin', unit = 'mmHg' }", "", 1.0);
    assert_eq!(alone, first);
    assert_within(rms(&difference(&first, &second)), 0.03 * 2f64.sqrt(), 0.1, "two independent noises");
}

#[test]
fn the_signals_of_one_place_agree_in_any_unit() {
    let channels =
        [("p", "mmHg"), ("kpa", "kPa"), ("q", "mL/s"), ("u", "cm/s"), ("a", "cm2"), ("r", "mm"), ("d", "cm")];
    let channels = channels.map(|(name, unit)| format!("{{ name = '{name}', unit = '{unit}', position_cm = 31.3 }}"));
    let [mmhg, kpa, flow, velocity, area, radius, diameter] = record(&channels.join(","), "noise_factor = 0", 0.5);
    for at in 0..mmhg.len() {
        assert!((kpa[at] / mmhg[at] - 0.133_322).abs() < 1e-5);
        assert!((flow[at] - velocity[at] * area[at]).abs() < 0.01);
        assert!((area[at] - TAU / 200.0 * radius[at] * radius[at]).abs() < 1e-5);
        assert!((diameter[at] - radius[at] / 5.0).abs() < 1e-9);
    }
}
