use std::f64::consts::{PI, TAU};

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;

use super::kautz::combine;
use super::*;

const PUBLISHED: [[f64; 7]; 3] = [
    [68.5, 68.9, 3.86, -13.2, 4.07, 23.6, -1.73],
    [38.9, 47.8, 3.06, 21.7, 2.74, 22.6, 0.54],
    [41.5, 140.5, 7.01, -21.6, 3.27, 19.8, -1.32],
];

fn pressure([a1, a2, a3, a4, a5, a6, a7]: [f64; 7], t: f64) -> f64 {
    a1 + a2 * (-a3 * t).exp() + a4 * (-a5 * t).exp() * (a6 * t - a7).cos()
}

/// Sampled at 1 kHz, with the peak between samples.
fn limb(duration_s: f64, mut curve: impl FnMut(f64) -> f64) -> Estimate<Limb> {
    let series: Vec<f64> = (0..(duration_s * 1e3) as usize + 9).map(|i| curve((i as f64 - 3.4) / 1e3)).collect();
    Limb::cut(&series, 3.4, 3.4 + duration_s * 1e3, 1e-3)
}

fn with_positive_swing(mut alpha: [f64; 7]) -> [f64; 7] {
    if alpha[3] < 0.0 {
        (alpha[3], alpha[6]) = (-alpha[3], (alpha[6] + TAU).rem_euclid(TAU) - PI);
    }
    alpha
}

#[test]
fn the_three_published_sets_are_recovered_from_limbs_of_any_length_at_human_and_mouse_speed() {
    for set in PUBLISHED {
        for (duration_s, speed) in
            [0.35, 0.5, 0.7, 0.9, 1.2].into_iter().flat_map(|length| [(length, 1.0), (length, 4.0)])
        {
            let mut expected = with_positive_swing(set);
            [2, 4, 5].into_iter().for_each(|rate| expected[rate] *= speed);
            let fit = limb(duration_s / speed, |t| pressure(set, t * speed)).unwrap().fit().unwrap();
            for (found, expected) in fit.alpha.iter().zip(expected) {
                assert!((found / expected - 1.0).abs() < 1e-4, "{:?} for {set:?} over {duration_s} s", fit.alpha);
            }
        }
    }
}

#[test]
fn with_noise_the_rates_stay_within_a_tenth_and_the_error_is_the_noise() {
    let mut random = Pcg64Mcg::seed_from_u64(1);
    for set in PUBLISHED.into_iter().cycle().take(60) {
        let fit =
            limb(0.7, |t| pressure(set, t) + 0.2 * random.sample::<f64, _>(StandardNormal)).unwrap().fit().unwrap();
        assert!([2, 4, 5].iter().all(|&rate| (fit.alpha[rate] / set[rate] - 1.0).abs() < 0.1), "{fit:?}");
        assert!((0.1..0.25).contains(&fit.rms), "{fit:?}");
    }
}

#[test]
fn limbs_without_a_decay_or_a_swing_get_no_fit() {
    let mut random = Pcg64Mcg::seed_from_u64(2);
    let curves: [fn(f64) -> f64; 4] = [
        |t| 70.0 + 50.0 * (-3.0 * t).exp(),
        |t| 120.0 - 60.0 * t,
        |t| 120.0 - 60.0 * t + 8.0 * (-4.0 * t).exp() * (23.0 * t).cos(),
        |t| 70.0 + 50.0 * (-3.0 * t).exp() + (2.0 * t).exp() * (23.0 * t).cos(),
    ];
    for (index, curve) in curves.into_iter().enumerate() {
        assert!(limb(0.7, curve).unwrap().fit().is_err(), "curve {index}");
        let mut noisy = || limb(0.7, |t| curve(t) + 0.2 * random.sample::<f64, _>(StandardNormal)).unwrap().fit();
        let fitted = (0..100).filter(|_| noisy().is_ok()).count();
        assert!(fitted <= 2, "curve {index} was fitted {fitted} times in 100");
    }
    assert!(limb(0.7, |_| 80.0).is_err() && limb(0.7, |t| t).is_err() && limb(0.005, |t| -t).is_err());
}

#[test]
fn the_free_response_of_a_circuit_gives_its_elements_back() {
    let (c1, c2, inertance, resistance) = (1.5, 0.1, 0.02, 1.1);
    let (mut proximal, mut distal, mut flow) = (120.0, 100.0, 250.0);
    let mut response = Vec::new();
    for _ in 0..700 {
        response.push(distal);
        for _ in 0..1000 {
            flow += 1e-6 * (proximal - distal) / inertance;
            proximal -= 1e-6 * flow / c1;
            distal += 1e-6 * (flow - distal / resistance) / c2;
        }
    }
    let circuit = Circuit::of(&Limb::cut(&response, 60.0, 690.0, 1e-3).unwrap().fit().unwrap(), resistance);
    for (found, expected) in
        [(circuit.proximal_compliance, c1), (circuit.distal_compliance, c2), (circuit.inertance, inertance)]
    {
        assert!((found / expected - 1.0).abs() < 1e-3, "{circuit:?}");
    }
}

fn kautz(poles: Poles, step_s: f64) -> impl Iterator<Item = [f64; 3]> {
    poles.modes(0.0, step_s).map(move |modes| poles.functions().map(|function| combine(function, modes)))
}

#[test]
#[expect(clippy::approx_constant, reason = "one value is near π/2 by chance")]
fn the_kautz_functions_have_their_checked_values() {
    let values: Vec<[f64; 3]> = kautz(Poles::scaled(70.0), 0.1).take(4).collect();
    let checked = [(0, [2.7785, 2.8531, 2.8531]), (1, [1.8887, -1.5708, -2.1114]), (3, [0.8728, 0.8139, -0.2065])];
    for (step, expected) in checked {
        assert!((0..3).all(|k| (values[step][k] - expected[k]).abs() < 6e-5), "{:?}", values[step]);
    }
}

#[test]
fn the_kautz_functions_are_orthonormal() {
    for poles in [Poles::scaled(70.0), Poles::scaled(550.0), Poles([5.0, 5.0, 0.5])] {
        let values: Vec<[f64; 3]> = kautz(poles, 2e-5).take(150_000).collect();
        for (j, k) in [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)] {
            let sum = values.iter().map(|phi| phi[j] * phi[k]).sum::<f64>() - values[0][j] * values[0][k] / 2.0;
            assert!((sum * 2e-5 - f64::from(j == k)).abs() < 1e-4, "Φ{j}Φ{k} of {poles:?}");
        }
    }
}

#[test]
fn coordinates_and_both_errors_agree_with_fine_sums_that_run_past_the_beat() {
    let poles = Poles::scaled(70.0);
    for set in PUBLISHED {
        let base = pressure(set, 0.6);
        let h = |t: f64| if t < 0.6 { (pressure(set, t) - base) / (pressure(set, 0.0) - base) } else { 0.0 };
        let points: Vec<(f64, [f64; 3])> =
            (0..150_000).map(|i| h(f64::from(i) * 2e-5)).zip(kautz(poles, 2e-5)).collect();
        let c = [0, 1, 2].map(|k| points.iter().map(|(h, phi)| h * phi[k] * 2e-5).sum::<f64>());
        let errors = || points.iter().map(|(h, phi)| h - (0..3).map(|k| c[k] * phi[k]).sum::<f64>());

        let found = limb(0.6, |t| pressure(set, t)).unwrap().coordinates(poles).unwrap();
        assert!((0..3).all(|k| (found.c[k] - c[k]).abs() < 1e-4), "{found:?}, not {c:?}");
        assert!((found.squared_error - errors().map(|error| error * error * 2e-5).sum::<f64>()).abs() < 1e-5);
        assert!((found.largest_error - errors().fold(0.0, f64::max)).abs() < 1e-3);
    }
}
