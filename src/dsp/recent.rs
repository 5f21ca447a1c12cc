//! The last few values of something, and their median.

/// Holds the last `N` values pushed.
#[derive(Clone, Copy, Debug)]
pub struct Recent<const N: usize> {
    /// Infinite until they are pushed, so that they sort last.
    values: [f64; N],
    pushed: usize,
    median: Option<f64>,
}

impl<const N: usize> Default for Recent<N> {
    fn default() -> Self {
        Self { values: [f64::INFINITY; N], pushed: 0, median: None }
    }
}

impl<const N: usize> Recent<N> {
    pub fn push(&mut self, value: f64) {
        self.values[self.pushed % N] = value;
        self.pushed += 1;
        // A fixed pattern of swaps has no branch to mispredict, and for so few values that is most of a sort's time.
        let mut sorted = self.values;
        for end in 1..N {
            for at in (0..end).rev() {
                let (a, b) = (sorted[at], sorted[at + 1]);
                (sorted[at], sorted[at + 1]) = (if a < b { a } else { b }, if a > b { a } else { b });
            }
        }
        self.median = Some((sorted[(self.count() - 1) / 2] + sorted[self.count() / 2]) / 2.0);
    }

    /// How many values it holds.
    pub fn count(&self) -> usize {
        self.pushed.min(N)
    }

    pub fn median(&self) -> Option<f64> {
        self.median
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_is_of_the_last_values_only() {
        let mut recent = Recent::<3>::default();
        assert_eq!(recent.median(), None);
        for (value, median) in [(9.0, 9.0), (1.0, 5.0), (4.0, 4.0), (2.0, 2.0), (7.0, 4.0), (8.0, 7.0)] {
            recent.push(value);
            assert_eq!(recent.median(), Some(median));
        }
    }
}
