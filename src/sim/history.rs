//! The recent past of one signal, readable between its ticks.

/// Lagrange's weights for values at 0, 1, 2 and 3, to give the value at `x`.
pub fn cubic_weights(x: f64) -> [f64; 4] {
    let (a, b, c) = (x - 1.0, x - 2.0, x - 3.0);
    [a * b * c * (-1.0 / 6.0), x * b * c * 0.5, x * a * c * -0.5, x * a * b * (1.0 / 6.0)]
}

/// A ring of values, one for each tick.
pub struct History(Box<[f64]>);

impl History {
    /// How many ticks beyond a position must be stored before it is read.
    pub const LOOKAHEAD: i64 = 2;

    pub fn new(ticks: usize) -> Self {
        Self(vec![0.0; (ticks + 8).next_power_of_two()].into())
    }

    pub fn store(&mut self, tick: i64, value: f64) {
        self.0[self.slot(tick)] = value;
    }

    /// The value at `fraction` of the way from `tick` to the next.
    pub fn read(&self, tick: i64, fraction: f64) -> f64 {
        let weights = cubic_weights(1.0 + fraction);
        let at = |offset: i64| self.0[self.slot(tick + offset)];
        weights[0] * at(-1) + weights[1] * at(0) + weights[2] * at(1) + weights[3] * at(2)
    }

    fn slot(&self, tick: i64) -> usize {
        tick as usize & (self.0.len() - 1)
    }
}
