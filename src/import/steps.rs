//! Notices a slow channel that was exported at a faster rate by repeating its values.

/// How many changes of value are judged together.
const CHANGES: usize = 200;
/// Longer runs are pauses in the signal.
const LONGEST_RUN: usize = 256;

pub struct Steps {
    name: String,
    rate_hz: f64,
    last: f64,
    run: usize,
    runs: Vec<usize>,
    told: bool,
}

impl Steps {
    pub fn new(name: &str, rate_hz: f64) -> Self {
        Self { name: name.to_owned(), rate_hz, last: f64::NAN, run: 0, runs: Vec::new(), told: false }
    }

    /// The warning, once.
    pub fn watch(&mut self, values: &[f64]) -> Option<String> {
        for &value in values.iter().filter(|value| !value.is_nan()) {
            if self.told {
                break;
            } else if value == self.last {
                self.run += 1;
                continue;
            }
            // One sample between changes is enough to clear these runs; the first may have been cut.
            match std::mem::replace(&mut self.run, 1) {
                0 | 1 => self.runs.clear(),
                run => self.runs.push(run),
            }
            self.last = value;
            if self.runs.len() == CHANGES {
                let length = usual_length(&self.runs[1..]);
                self.runs.clear();
                if let Some(length) = length {
                    self.told = true;
                    return Some(self.warning(length));
                }
            }
        }
        None
    }

    fn warning(&self, length: f64) -> String {
        format!(
            "`{}` holds each value for {length:.1} rows, so it was sampled at about {:.0} Hz, not {} Hz; its steps are \
             smoothed, which blunts its waves and delays it by about {:.1} ms (see --delay-ms)",
            self.name,
            self.rate_hz / length,
            self.rate_hz,
            500.0 * (length - 1.0) / self.rate_hz
        )
    }
}

/// The length of most runs, if they share one. A ratio that is not whole gives two lengths.
fn usual_length(runs: &[usize]) -> Option<f64> {
    let shortest = runs.iter().copied().min().filter(|run| *run <= LONGEST_RUN)?;
    let usual = || runs.iter().filter(|run| **run <= shortest + 1);
    (2 * usual().count() > runs.len()).then(|| usual().sum::<usize>() as f64 / usual().count() as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn warning(signal: impl Fn(f64) -> f64) -> Option<String> {
        Steps::new("flow", 1000.0).watch(&(0..10_000).map(|row| signal(f64::from(row))).collect::<Vec<_>>())
    }

    #[test]
    fn repeated_values_give_the_channels_own_rate() {
        let held = warning(|row| ((row / 5.0).floor() * 0.06).sin()).unwrap();
        assert!(held.contains("about 200 Hz"), "{held}");
        let uneven = warning(|row| ((row * 0.3).floor() * 0.06).sin()).unwrap();
        assert!(uneven.contains("3.3 rows"), "{uneven}");
    }

    #[test]
    fn a_coarsely_digitised_signal_is_not_held() {
        assert_eq!(warning(|row| (100.0 * (row * 0.012).sin()).round()), None);
    }
}
