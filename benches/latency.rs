//! From a byte written to a port to its event read from standard output, beside a bare relay.
//!
//! `BENCH_SECONDS` sets the length of each of the two runs.

mod common;

fn main() {
    #[cfg(unix)]
    unix::main();
    #[cfg(not(unix))]
    eprintln!("this benchmark needs pseudo-terminals");
}

#[cfg(unix)]
mod unix {
    use std::io::{Read, Write};
    use std::process::{Command, Stdio};
    use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    use std::time::{Duration, Instant};

    use crate::common::live::{Run, Wire, losses, stamp_lines};
    use crate::common::{line, percentile, pressure_and_flow, setting, sheep};

    const RATE_HZ: f64 = 1000.0;

    pub fn main() {
        if let Ok(port) = std::env::var("RELAY_PORT") {
            return relay(&port);
        }
        let seconds = setting("BENCH_SECONDS", 30.0);
        let lines: Vec<String> =
            pressure_and_flow(&sheep(RATE_HZ, seconds)).into_iter().map(|scan| line(scan, 1)).collect();
        println!(
            "Latency in ms, sheep at 1 kHz, {seconds} s a run. hemowave's is beyond its delay_ms, with the recorder and a viewer on.\n"
        );
        println!("| Cores | Path | p50 | p99 | p99.9 | max |\n|---|---|---|---|---|---|");
        let mut notes = String::new();
        for (state, spinners) in [("idle", 0), ("busy", std::thread::available_parallelism().map_or(2, usize::from))] {
            let (bare, ours) = while_spinning(spinners, || {
                // At the same time, so that both meet the same stalls of the machine.
                std::thread::scope(|scope| {
                    let bare = scope.spawn(|| through_relay(&lines));
                    let ours = through_hemowave(&lines);
                    (bare.join().unwrap(), ours)
                })
            });
            let [bare_p99, our_p99] = [("bare relay", bare), ("hemowave", ours.samples_ms)].map(|(path, mut ms)| {
                ms.sort_by(f64::total_cmp);
                let [p50, p99, p999, max] = [0.5, 0.99, 0.999, 1.0].map(|share| percentile(&ms, share));
                println!("| {state} | {path} | {p50:.3} | {p99:.3} | {p999:.3} | {max:.3} |");
                p99
            });
            notes += &format!(
                "{state}: p99 is {:+.3} ms from the relay's; delay_ms {}; the latest beat came {:.1}% of a period after the next foot; {} lost\n",
                our_p99 - bare_p99,
                ours.delay_ms,
                100.0 * ours.latest_beat,
                ours.lost
            );
            notes += &format!("{state}: from decoding to the hand-over to the outputs, {}\n", ours.inside);
        }
        print!("\n{notes}");
    }

    /// The least that any program could do: read the port, write what came.
    fn relay(port: &str) {
        let mut port = serialport::new(port, 921_600).timeout(Duration::from_secs(2)).open().unwrap();
        let (mut buffer, mut out) = ([0; 4096], std::io::stdout().lock());
        while let Ok(count @ 1..) = port.read(&mut buffer) {
            out.write_all(&buffer[..count]).and_then(|()| out.flush()).unwrap();
        }
    }

    fn while_spinning<T>(threads: usize, work: impl FnOnce() -> T) -> T {
        struct StopOnDrop<'a>(&'a AtomicBool);
        impl Drop for StopOnDrop<'_> {
            fn drop(&mut self) {
                self.0.store(true, Relaxed);
            }
        }
        let done = AtomicBool::new(false);
        std::thread::scope(|scope| {
            for _ in 0..threads {
                scope.spawn(|| while !std::hint::black_box(&done).load(Relaxed) {});
            }
            let _stop = StopOnDrop(&done);
            work()
        })
    }

    fn ms(from: Instant, to: Instant) -> f64 {
        to.duration_since(from).as_secs_f64() * 1e3
    }

    fn through_relay(lines: &[String]) -> Vec<f64> {
        let mut wire = Wire::new();
        let mut child = Command::new(std::env::current_exe().unwrap())
            .env("RELAY_PORT", &wire.name)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let output = stamp_lines(child.stdout.take().unwrap());
        std::thread::sleep(Duration::from_millis(500));
        let written = wire.play(lines.iter());
        child.wait().unwrap();
        let read = output.join().unwrap();
        assert_eq!(read.len(), written.len());
        written.into_iter().zip(read).map(|(written, (read, _))| ms(written, read)).collect()
    }

    struct Measured {
        samples_ms: Vec<f64>,
        delay_ms: f64,
        /// As a share of its period.
        latest_beat: f64,
        lost: u64,
        /// The run's own account of its share.
        inside: String,
    }

    fn through_hemowave(lines: &[String]) -> Measured {
        let mut wire = Wire::new();
        let run = Run::start(&wire, RATE_HZ, 1, &["--samples"]);
        let written = wire.play(lines.iter());
        let events = run.stop();
        let delay_ms = events[0].1["delay_ms"].as_f64().unwrap();
        let status = &events.last().unwrap().1;
        let inside = format!("{} with real-time priority {}", status["latency_ms"], status["real_time_priority"]);
        let lost = losses(&events);
        let mut measured = Measured { samples_ms: Vec::new(), delay_ms, latest_beat: 0.0, lost, inside };
        for (read, event) in &events {
            let number = |key: &str| event[key].as_f64().unwrap();
            if event["type"] == "samples" {
                // A sample is complete when the one `delay_ms` after it has been written.
                let first = ((number("start_s") + delay_ms / 1e3) * RATE_HZ).round() as usize;
                let completing = written.iter().skip(first).take(number("count") as usize);
                measured.samples_ms.extend(completing.map(|&written| ms(written, *read)));
            } else if event["type"] == "beat" {
                let next_foot = written[((number("onset_s") + number("period_s")) * RATE_HZ) as usize];
                measured.latest_beat = measured.latest_beat.max(ms(next_foot, *read) / 1e3 / number("period_s"));
            }
        }
        assert_eq!(measured.samples_ms.len(), written.len() - delay_ms as usize, "samples went missing");
        measured
    }
}
