//! Notices a slow signal that is held in steps at a faster rate.

/// So many regular changes in a row prove steps. Rounding makes runs too, but of irregular length.
const PROOF: u32 = 24;

/// Watches the intervals between a signal's changes.
#[derive(Clone, Debug)]
pub struct StepWatch {
    longest: u32,
    previous: f64,
    since_change: u32,
    /// The shortest interval in the current regular run.
    shortest: u32,
    /// How many intervals of the run were one step long, and their total length.
    steps: u32,
    total: u32,
}

impl StepWatch {
    /// Steps longer than `longest` samples are not looked for.
    pub fn new(longest: u32) -> Self {
        Self { longest, previous: f64::NAN, since_change: 0, shortest: 0, steps: 0, total: 0 }
    }

    pub fn watch(&mut self, samples: &[f64]) {
        for &sample in samples {
            self.since_change = self.since_change.saturating_add(1);
            if sample != self.previous {
                self.note_interval();
                (self.previous, self.since_change) = (sample, 0);
            }
        }
    }

    #[inline]
    fn note_interval(&mut self) {
        let interval = self.since_change;
        if self.steps >= PROOF {
            return;
        }
        if interval < 2 || self.shortest < 2 {
            (self.shortest, self.steps, self.total) = (interval, 0, 0);
        } else if interval <= self.longest && interval.abs_diff(self.shortest) <= 1 && self.fits(interval) {
            self.shortest = self.shortest.min(interval);
            (self.steps, self.total) = (self.steps + 1, self.total + interval);
        } else if !interval.is_multiple_of(self.shortest) || self.steps == 0 {
            // A whole multiple is a step that repeated its value. Anything else starts a new run.
            (self.shortest, self.steps, self.total) = (interval, 0, 0);
        }
    }

    /// Steps of a fractional length alternate between two neighbouring whole lengths, and take no third.
    fn fits(&self, interval: u32) -> bool {
        interval >= self.shortest || self.total == self.steps * self.shortest
    }

    /// The length of a step in samples, once it is proven.
    pub fn length(&self) -> Option<f64> {
        (self.steps >= PROOF).then(|| f64::from(self.total) / f64::from(self.steps))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn length_of(signal: impl Fn(f64) -> f64) -> Option<f64> {
        let mut watch = StepWatch::new(50);
        watch.watch(&(0..5000).map(f64::from).map(signal).collect::<Vec<_>>());
        watch.length()
    }

    #[test]
    fn whole_and_fractional_steps_are_measured() {
        let held = |step: f64| move |index: f64| ((index / step).floor() * step / 80.0).sin();
        assert_eq!(length_of(held(10.0)), Some(10.0));
        assert!((length_of(held(10.0 / 3.0)).unwrap() - 10.0 / 3.0).abs() < 0.05);
    }

    #[test]
    fn a_smooth_or_coarsely_rounded_signal_has_no_steps() {
        assert_eq!(length_of(|index| (index / 80.0).sin()), None);
        assert_eq!(length_of(|index| (10.0 * (index / 80.0).sin()).round()), None);
    }
}
