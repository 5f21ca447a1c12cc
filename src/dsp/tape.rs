//! The recent past of an endless signal, readable as plain slices.

/// Samples addressed by their index since the start. Its memory is fixed: the oldest are dropped in batches.
#[derive(Clone, Debug)]
pub struct Tape {
    samples: Vec<f64>,
    /// How many of them have been written.
    len: usize,
    /// The index of `samples[0]`.
    first: i64,
    keep: usize,
}

impl Tape {
    /// At least `keep` samples stay readable before each write, which adds at most `most_written`.
    pub fn new(keep: usize, most_written: usize) -> Self {
        let mut tape = Self { samples: vec![0.0; keep + keep.max(2 * most_written)], len: 0, first: 0, keep };
        tape.restart(0);
        tape
    }

    /// Forgets everything; the next sample has index `next`, and those before it read as missing.
    pub fn restart(&mut self, next: i64) {
        self.samples[..self.keep].fill(f64::NAN);
        (self.len, self.first) = (self.keep, next - self.keep as i64);
    }

    /// The index of the next sample to be written.
    pub fn end(&self) -> i64 {
        self.first + self.len as i64
    }

    /// Adds `count` samples, all of which the caller must write.
    pub fn append(&mut self, count: usize) -> &mut [f64] {
        if self.len + count > self.samples.len() {
            let dropped = self.len - self.keep;
            self.samples.copy_within(dropped..self.len, 0);
            (self.len, self.first) = (self.keep, self.first + dropped as i64);
        }
        self.len += count;
        &mut self.samples[self.len - count..self.len]
    }

    /// `count` samples from index `from`, which must still be kept.
    #[inline]
    pub fn read(&self, from: i64, count: usize) -> &[f64] {
        &self.samples[..self.len][(from - self.first) as usize..][..count]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_past_stays_readable_in_fixed_memory() {
        let mut tape = Tape::new(10, 4);
        let capacity = tape.samples.capacity();
        assert!(tape.read(-10, 10).iter().all(|sample| sample.is_nan()));
        for index in (0..400).step_by(4) {
            tape.append(4).copy_from_slice(&[0, 1, 2, 3].map(|offset| f64::from(index + offset)));
        }
        assert_eq!(tape.read(386, 2), [386.0, 387.0]);
        assert_eq!((tape.end(), tape.samples.capacity()), (400, capacity));
    }
}
