//! Interventions act through the model.

use super::{assert_within, difference, during, record, rms};
use crate::dsp::series::{extent, mean};

const ROOT: &str = "{ name = 'p', unit = 'mmHg' }, { name = 'q', unit = 'L/min' }";
/// Two beats a second, all alike.
const STEADY: &str = "noise_factor = 0\nvariation_percent = 0\nbreathing_percent = 0\nheart_rate_bpm = 120";

#[test]
fn a_drug_comes_and_goes_in_its_onset_and_washout_times() {
    let drug = "{ kind = 'drug', resistance = 1.5, start_s = 2, end_s = 62, onset_s = 30, washout_s = 45 }";
    let [pressure, flow] = record(ROOT, &format!("{STEADY}\nintervention = [{drug}]"), 110.0);
    let resistance = |time_s: f64| {
        let beat = time_s - 0.25..time_s + 0.25;
        (mean(during(&pressure, beat.clone())) - 12.4) / mean(during(&flow, beat))
    };
    let effect = |time_s: f64| (resistance(time_s) / resistance(1.0)).ln() / 1.5f64.ln();
    // The arteries take a second or two to fill and empty, so the effect trails the dose a little.
    for (time_s, low, high) in
        [(8.0, 0.25, 0.46), (32.0, 0.9, 0.96), (61.0, 0.97, 1.0), (72.0, 0.5, 0.62), (107.0, 0.045, 0.065)]
    {
        assert!((low..high).contains(&effect(time_s)), "{} at {time_s} s", effect(time_s));
    }
}

#[test]
fn a_tighter_snare_raises_the_pressure_before_it_and_lowers_it_beyond() {
    let channels = "{ name = 'p', unit = 'mmHg' }, { name = 'beyond', unit = 'mmHg', position_cm = 30 }";
    let levels = [0, 90, 96, 100].map(|percent| {
        let snare = format!("{{ kind = 'snare', start_s = 0, onset_s = 1, tightness_percent = {percent} }}");
        record::<2>(channels, &format!("{STEADY}\nintervention = [{snare}]"), 16.0)
            .map(|pressure| mean(during(&pressure, 15.0..16.0)))
    });
    assert_within(levels[0][0], 86.7, 0.01, "an open snare");
    assert!(levels.windows(2).all(|pair| pair[1][0] > pair[0][0] + 2.0 && pair[1][1] < pair[0][1] - 2.0), "{levels:?}");
    assert_within(levels[3][1], 12.4, 0.05, "beyond a closed snare");
}

#[test]
fn breathing_and_variation_each_make_beats_differ() {
    let change = |simulation: &str| {
        let [pressure] = record("{ name = 'p', unit = 'mmHg' }", simulation, 6.0);
        [0.5, 3.0].map(|later_s| rms(&difference(during(&pressure, later_s..6.0), &pressure)))
    };
    assert!(change(STEADY).iter().all(|&mmhg| mmhg < 0.05), "{:?}", change(STEADY));
    let [next_beat, _] = change(&STEADY.replace("variation_percent = 0", "variation_percent = 2"));
    assert!(next_beat > 0.5, "{next_beat}");
    let breathing = STEADY.replace("breathing_percent = 0", "breathing_percent = 10\nbreathing_per_min = 20");
    let [next_beat, next_breath] = change(&breathing);
    assert!(next_beat > 0.5 && next_breath < 0.5 * next_beat, "{next_beat}, {next_breath}");
}

#[test]
fn the_valve_is_open_only_while_the_ventricle_is_at_the_aortas_pressure() {
    let channels = format!("{ROOT}, {{ name = 'lvp', unit = 'mmHg' }}");
    let [aorta, flow, ventricle] = record(&channels, STEADY, 1.0);
    for at in 0..flow.len() {
        let gradient = ventricle[at] - aorta[at];
        assert!(flow[at] < 1.0 || gradient.abs() < 20.0, "{} L/min at {gradient} mmHg", flow[at]);
        assert!(ventricle[at] > 15.0 || flow[at].abs() < 0.01, "{} L/min at {gradient} mmHg", flow[at]);
    }
    assert!(extent(&ventricle)[0] < 10.0 && extent(&flow)[1] > 8.0);
}
