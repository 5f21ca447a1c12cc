//! Any train of pulses, on a pair of sites with every kind of channel.

#![no_main]

use std::f64::consts::PI;
use std::sync::LazyLock;

use hemowave::{Engine, Rig};

const RIG: &str = r#"
subject.species = "sheep"
site = [
    { name = "a", pressure = "p", flow = "q", radius = "r", nonlinear = "fit" },
    { name = "b", velocity = "u", radius = "s" },
]
pair = [{ upstream = "a", downstream = "b", spacing_cm = 5 }]

[[device]]
name = "any"
protocol = "simulated"
rate_hz = 200
channel = [
    { name = "p", unit = "mmHg" },
    { name = "q", unit = "mL/s" },
    { name = "r", unit = "mm", scale = 0.05 },
    { name = "u", unit = "cm/s" },
    { name = "s", unit = "mm", scale = 0.05 },
]

[analysis]
"#;

static RIGS: LazyLock<[Rig; 3]> = LazyLock::new(|| {
    ["", "lag = 'auto'\nnonlinear = 4\nsolver = 'published'", "lag = -30\nnotch_hz = 50\noffsets = 'zero_mean'"]
        .map(|settings| Rig::parse(&format!("{RIG}{settings}")).unwrap())
});

fn level(byte: u8) -> f64 {
    match byte {
        255 => f64::NAN,
        254 => f64::INFINITY,
        253 => 1e300,
        252 => 1e-300,
        _ => f64::from(byte) - 40.0,
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&settings, bytes)) = bytes.split_first() else { return };
    let mut engine = Engine::with_samples(&RIGS[usize::from(settings) % RIGS.len()]);
    // A pulse: its length, how often it comes, and each channel's base and height.
    for &[length, repeats, ref channels @ ..] in bytes.as_chunks::<12>().0.iter().take(8) {
        let shape = |sample: u8| (PI * (3.0 * f64::from(sample) / f64::from(length)).min(1.0)).sin().powi(2);
        let scan = |sample| channels.chunks(2).map(move |pair| level(pair[0]) + level(pair[1]) * shape(sample));
        let pulse: Vec<f64> = (0..length).flat_map(scan).collect();
        engine.push(0, &pulse.repeat(usize::from(repeats % 8))).unwrap();
    }
    engine.finish();
});
