//! The newest samples of one channel.

use crate::dsp::resample::Resampler;

/// A position this near a sample is on it, so that rounding costs no sample at the edge of a gap.
pub const SNAP: f64 = 1e-6;

pub struct Ring {
    values: Vec<f64>,
    /// The indices held are `start..end`.
    start: u64,
    end: u64,
}

impl Ring {
    pub fn new(capacity: usize) -> Self {
        Self { values: vec![0.0; capacity], start: 0, end: 0 }
    }

    pub fn end(&self) -> u64 {
        self.end
    }

    /// Adds samples from index `first` on. If they do not follow the last ones, those are forgotten.
    pub fn extend(&mut self, first: u64, values: impl Iterator<Item = f64>) {
        if first != self.end {
            (self.start, self.end) = (first, first);
        }
        let mut slot = self.slot(first);
        for value in values {
            self.values[slot] = value;
            slot = if slot + 1 == self.values.len() { 0 } else { slot + 1 };
            self.end += 1;
        }
        self.start = self.start.max(self.end.saturating_sub(self.values.len() as u64));
    }

    /// Fills `out` from index `first` on, with NaN for what is not held.
    pub fn copy(&self, first: i64, out: &mut [f64]) {
        out.fill(f64::NAN);
        let (from, to) = (first.max(self.start as i64), (first + out.len() as i64).min(self.end as i64));
        if from < to {
            let (out, slot) = (&mut out[(from - first) as usize..(to - first) as usize], self.slot(from as u64));
            let (head, tail) = out.split_at_mut(out.len().min(self.values.len() - slot));
            head.copy_from_slice(&self.values[slot..slot + head.len()]);
            tail.copy_from_slice(&self.values[..tail.len()]);
        }
    }

    fn slot(&self, index: u64) -> usize {
        (index % self.values.len() as u64) as usize
    }
}

/// Reads rings between their samples.
pub struct Reader {
    resampler: Resampler,
    scratch: Vec<f64>,
}

impl Reader {
    /// `ratio` is the ring's rate over the rate at which it is read.
    pub fn new(ratio: f64) -> Self {
        let resampler = Resampler::new(ratio);
        Self { scratch: vec![0.0; 2 * resampler.reach()], resampler }
    }

    /// The look-ahead, in the ring's samples.
    pub fn reach(&self) -> usize {
        self.resampler.reach()
    }

    #[inline]
    pub fn at(&mut self, ring: &Ring, position: f64) -> f64 {
        if !(position + SNAP >= ring.start as f64 && position < ring.end as f64) {
            return f64::NAN;
        }
        let whole = (position + SNAP) as i64;
        let fraction = Some(position - whole as f64).filter(|fraction| *fraction > SNAP).unwrap_or(0.0);
        let (first, len) = (whole + 1 - self.reach() as i64, self.scratch.len());
        if first >= ring.start as i64 && first + len as i64 <= ring.end as i64 {
            let slot = ring.slot(first as u64);
            if let Some(window) = ring.values.get(slot..slot + len) {
                return self.resampler.at(window, fraction);
            }
        }
        ring.copy(first, &mut self.scratch);
        self.resampler.at(&self.scratch, fraction)
    }
}
