//! The last few values of something, and their median.

use super::series::median;

/// Holds the last `N` values pushed.
#[derive(Clone, Copy, Debug)]
pub struct Recent<const N: usize> {
    values: [f64; N],
    pushed: usize,
}

impl<const N: usize> Default for Recent<N> {
    fn default() -> Self {
        Self { values: [0.0; N], pushed: 0 }
    }
}

impl<const N: usize> Recent<N> {
    pub fn push(&mut self, value: f64) {
        self.values[self.pushed % N] = value;
        self.pushed += 1;
    }

    /// How many values it holds.
    pub fn count(&self) -> usize {
        self.pushed.min(N)
    }

    pub fn median(&self) -> Option<f64> {
        median(&mut self.values.clone()[..self.count()])
    }
}
