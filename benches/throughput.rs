//! The speed of each stage, of `analyze` and of the simulator, beside a NumPy script.
//!
//! `BENCH_SECONDS` sets the length of the signal, and `HEMOWAVE_PYTHON` names a Python that has NumPy and SciPy.

mod common;

use std::path::Path;
use std::process::{Command, Stdio};

use common::{best_of, hemowave, pressure_and_flow, rig, setting, sheep, write_csv};
use hemowave::Rig;
use hemowave::event::{Beat, WaveKind};
use hemowave::internals::{Stage, run_to};
use serde_json::Value;

const RATE_HZ: f64 = 1000.0;
const RUNS: usize = 7;

fn main() {
    let scans = pressure_and_flow(&sheep(RATE_HZ, setting("BENCH_SECONDS", 1800.0)));
    let seconds = scans.len() as f64 / RATE_HZ;
    let folder = tempfile::tempdir().unwrap();
    let csv = folder.path().join("sheep.csv");
    write_csv(&csv, RATE_HZ, scans.iter().copied());
    let rig = Rig::parse(&rig("none", RATE_HZ, 1).replace("scale = 0.001", "")).unwrap();

    println!("Sheep at 1 kHz, pressure and flow, {seconds:.0} s; the best of {RUNS} runs.\n");
    println!("| What | × real time | ns a scan |\n|---|---|---|");
    let report = |what: &str, taken_s: f64| {
        println!("| {what} | {:.0} | {:.1} |", seconds / taken_s, taken_s * 1e9 / scans.len() as f64);
        taken_s
    };
    let stages = [
        ("one core: filters, feet, flags, lag, wave speeds", Stage::Beats),
        ("… and separation and named waves", Stage::Waves),
        ("… and load, fits, ensemble, feedback", Stage::Results),
        ("… and the sample stream and waveforms", Stage::Curves),
    ];
    let [_, waves_s, ..] = stages.map(|(what, stage)| {
        report(
            what,
            best_of(RUNS, || run_to(stage, &rig, scans.as_flattened(), &mut |beat| _ = std::hint::black_box(beat))),
        )
    });
    let commands = [
        ("`info`: reading the CSV file", "info"),
        ("`analyze --json`: CSV in, all results out", "analyze --json --area-cm2 2.5"),
        ("`analyze --json --samples`", "analyze --json --samples --area-cm2 2.5"),
    ];
    for (what, words) in commands {
        report(what, best_of(3, || succeed(hemowave().args(words.split(' ')).arg(&csv))));
    }

    let script = numpy_script(&csv);
    let script_s = report("the NumPy script: filters to named waves", script["seconds"].as_f64().unwrap());
    println!("\nFrom filters to named waves hemowave is {:.2} times as fast as the script.", script_s / waves_s);
    let mut beats = Vec::new();
    run_to(Stage::Waves, &rig, scans.as_flattened(), &mut |beat| beats.push(beat.clone()));
    compare(&beats, &script);

    let simulated_s = 120.0;
    let words = format!("run --speed max --no-monitor --json --duration {simulated_s}");
    let usage =
        common::watch(hemowave().args(words.split(' ')).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    println!(
        "The built-in sheep, simulated and analysed: {:.0} times real time, by the CPU time of all threads.",
        simulated_s / usage.cpu_s
    );
}

fn succeed(command: &mut Command) {
    let output = command.stdout(Stdio::null()).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
}

fn numpy_script(csv: &Path) -> Value {
    let mut python = Command::new(std::env::var_os("HEMOWAVE_PYTHON").unwrap_or_else(|| "python3".into()));
    python.arg(Path::new(env!("CARGO_MANIFEST_DIR")).join("scripts/numpy_waves.py")).arg(csv);
    let output = python.args(["--area-cm2", "2.5", "--runs", &RUNS.to_string()]).output().expect("Python runs");
    assert!(output.status.success(), "the script needs NumPy and SciPy: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

/// A race is fair only if both run the same course.
fn compare(beats: &[Beat], script: &Value) {
    let theirs = |key: &str| script[key].as_array().unwrap().iter().map(Value::as_f64).collect::<Vec<_>>();
    let onsets = theirs("onset_s");
    let pairs: Vec<(&Beat, usize)> = beats
        .iter()
        .filter(|beat| beat.flags.is_empty())
        .filter_map(|beat| Some((beat, onsets.iter().position(|onset| (onset.unwrap() - beat.onset_s).abs() < 2e-3)?)))
        .collect();
    assert!(pairs.len() as f64 > 0.99 * beats.len() as f64 - 3.0, "{} of {} beats match", pairs.len(), beats.len());
    print!("{} of {} beats have their foot within 2 ms; the median difference is", pairs.len(), beats.len());
    let area = |kind| move |beat: &Beat| beat.wave(kind).map(|wave| wave.area);
    type Number<'a> = &'a dyn Fn(&Beat) -> Option<f64>;
    let numbers: [(&str, Number); 5] = [
        ("pu_loop", &|beat| beat.wave_speed_m_s.pu_loop),
        ("sum_of_squares", &|beat| beat.wave_speed_m_s.sum_of_squares),
        ("forward_amplitude_mmhg", &|beat| beat.forward_amplitude_mmhg),
        ("fcw_area", &area(WaveKind::Fcw)),
        ("few_area", &area(WaveKind::Few)),
    ];
    for (key, ours) in numbers {
        let theirs = theirs(key);
        let difference =
            |&(beat, index): &(&Beat, usize)| ours(beat).zip(theirs[index]).map_or(1.0, |(a, b)| (a / b - 1.0).abs());
        let mut differences: Vec<f64> = pairs.iter().map(difference).collect();
        differences.sort_by(f64::total_cmp);
        let median = common::percentile(&differences, 0.5);
        assert!(median < 0.01, "{key} differs by {median}");
        print!(" {:.3}% in {key};", 100.0 * median);
    }
    println!();
}
