//! CPU and memory against channels, rate and length. It reads /proc, so it runs on Linux.
//!
//! `BENCH_SECONDS` sets the length of each live run.

mod common;

fn main() {
    #[cfg(target_os = "linux")]
    linux::main();
    #[cfg(not(target_os = "linux"))]
    eprintln!("this benchmark runs on Linux only");
}

#[cfg(target_os = "linux")]
mod linux {
    use std::process::Stdio;

    use crate::common::live::{Run, Wire, losses};
    use crate::common::{hemowave, line, pressure_and_flow, setting, sheep, usage, watch, write_csv};

    pub fn main() {
        let seconds = setting("BENCH_SECONDS", 15.0);
        println!(
            "Live on a pseudo-terminal, as text lines in 1 ms blocks, with the recorder, a viewer and --json; {seconds} s a run.\n"
        );
        println!(
            "| Channels | Rate, kHz | Share of a core | Peak memory, MB | Good beats | Lost |\n|---|---|---|---|---|---|"
        );
        for (sites, rate_hz) in [(1, 1e3), (10, 1e3), (1, 1e4), (8, 2e4)] {
            live(sites, rate_hz, seconds);
        }
        println!("\n`analyze --json` on a CSV file of two channels at 1 kHz.\n");
        println!("| Hours | CPU seconds an hour | Peak memory, MB |\n|---|---|---|");
        let scans = pressure_and_flow(&sheep(1e3, 600.0));
        for hours in [1.2, 12.0] {
            let folder = tempfile::tempdir().unwrap();
            let csv = folder.path().join("long.csv");
            write_csv(&csv, 1e3, scans.iter().copied().cycle().take((hours * 3.6e6) as usize));
            let mut command = hemowave();
            command
                .arg("analyze")
                .arg(&csv)
                .args(["--json", "--area-cm2", "2.5"])
                .stdout(Stdio::null())
                .stderr(Stdio::null());
            let used = watch(command.spawn().unwrap());
            println!("| {hours} | {:.2} | {:.1} |", used.cpu_s / hours, used.peak_mb);
        }
    }

    fn live(sites: usize, rate_hz: f64, seconds: f64) {
        let scans = pressure_and_flow(&sheep(rate_hz, seconds));
        let blocks: Vec<String> = scans
            .chunks((rate_hz / 1e3) as usize)
            .map(|block| block.iter().map(|&scan| line(scan, sites)).collect())
            .collect();
        let mut wire = Wire::new();
        let run = Run::start(&wire, rate_hz, sites, &[]);
        let before = usage(&run.child).unwrap();
        let elapsed_s = wire.play(blocks.iter())[0].elapsed().as_secs_f64();
        let after = usage(&run.child).unwrap();
        let events = run.stop();
        let received = events.last().unwrap().1["devices"][0]["scans"].as_u64().unwrap();
        let good = events
            .iter()
            .filter(|(_, event)| event["type"] == "beat" && event["flags"] == serde_json::json!([]))
            .count();
        println!(
            "| {} | {} | {:.1}% | {:.1} | {good} | {} |",
            2 * sites,
            rate_hz / 1e3,
            100.0 * (after.cpu_s - before.cpu_s) / elapsed_s,
            after.peak_mb,
            losses(&events) + (scans.len() as u64 - received)
        );
    }
}
