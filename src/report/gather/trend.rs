//! A value over the whole session, in a bounded number of bins.

/// About one for each point of the plot's width.
const MOST_BINS: usize = 900;
const FIRST_WIDTH_S: f64 = 1.0 / 16.0;

/// The beats of one stretch of time.
#[derive(Clone, Copy)]
pub struct Bin {
    index: i64,
    count: f64,
    time_sum: f64,
    sum: f64,
    pub lowest: f64,
    pub highest: f64,
    /// From the foot of its first beat to the end of its last.
    pub span_s: [f64; 2],
}

impl Bin {
    pub fn time_s(&self) -> f64 {
        self.time_sum / self.count
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.count
    }
}

pub struct Trend {
    pub width_s: f64,
    pub bins: Vec<Bin>,
}

impl Default for Trend {
    fn default() -> Self {
        Self { width_s: FIRST_WIDTH_S, bins: Vec::new() }
    }
}

impl Trend {
    pub fn add(&mut self, span_s: [f64; 2], value: f64) {
        if !value.is_finite() {
            return;
        }
        let index = (span_s[0] / self.width_s).floor() as i64;
        let time_sum = (span_s[0] + span_s[1]) / 2.0;
        self.push(Bin { index, count: 1.0, time_sum, sum: value, lowest: value, highest: value, span_s });
        while self.bins.len() > MOST_BINS {
            self.width_s *= 2.0;
            for bin in std::mem::take(&mut self.bins) {
                self.push(Bin { index: bin.index.div_euclid(2), ..bin });
            }
        }
    }

    fn push(&mut self, bin: Bin) {
        let Some(last) = self.bins.last_mut().filter(|last| last.index >= bin.index) else {
            return self.bins.push(bin);
        };
        last.count += bin.count;
        last.time_sum += bin.time_sum;
        last.sum += bin.sum;
        last.lowest = last.lowest.min(bin.lowest);
        last.highest = last.highest.max(bin.highest);
        last.span_s[1] = bin.span_s[1];
    }

    /// Runs of bins with no beat missing between them, as no line is drawn across a gap.
    pub fn runs(&self) -> impl Iterator<Item = &[Bin]> {
        self.bins.chunk_by(|a, b| b.span_s[0] - a.span_s[1] < self.width_s)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_session_keeps_its_one_extreme_beat_and_its_gap() {
        let mut trend = Trend::default();
        for beat in (0..86_400).filter(|beat| !(50_000..51_000).contains(beat)) {
            let onset_s = f64::from(beat) / 2.0;
            trend.add([onset_s, onset_s + 0.5], if beat == 777 { 200.0 } else { 90.0 });
        }
        assert!(trend.bins.len() <= MOST_BINS);
        assert_eq!(trend.bins.iter().filter(|bin| bin.highest == 200.0).count(), 1);
        let runs: Vec<_> = trend.runs().map(|run| [run[0].span_s[0], run[run.len() - 1].span_s[1]]).collect();
        assert_eq!(runs, [[0.0, 25_000.0], [25_500.0, 43_200.0]]);
    }
}
