//! Running means and regressions, by Welford's updates.

#[derive(Clone, Copy, Debug, Default)]
pub struct Spread {
    pub count: u64,
    mean: f64,
    squares: f64,
}

impl Spread {
    /// Passes over a number that is not finite.
    pub fn add(&mut self, number: f64) {
        if number.is_finite() {
            self.count += 1;
            let step = number - self.mean;
            self.mean += step / self.count as f64;
            self.squares += step * (number - self.mean);
        }
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then_some(self.mean)
    }

    /// The sample standard deviation, with n − 1.
    pub fn sd(&self) -> Option<f64> {
        (self.count > 1).then(|| (self.squares / (self.count - 1) as f64).sqrt())
    }
}

/// The least-squares line of y on x.
#[derive(Clone, Copy, Debug, Default)]
pub struct Regression {
    x: Spread,
    y: Spread,
    products: f64,
}

impl Regression {
    pub fn add(&mut self, (x, y): (f64, f64)) {
        if x.is_finite() && y.is_finite() {
            let step = x - self.x.mean;
            self.x.add(x);
            self.y.add(y);
            self.products += step * (y - self.y.mean);
        }
    }

    pub fn count(&self) -> u64 {
        self.x.count
    }

    /// None for fewer than three points, through which a line says nothing.
    pub fn r_squared(&self) -> Option<f64> {
        let r_squared = self.products * self.products / (self.x.squares * self.y.squares);
        (self.count() >= 3 && r_squared.is_finite()).then_some(r_squared)
    }

    pub fn at(&self, x: f64) -> f64 {
        self.y.mean + self.products / self.x.squares * (x - self.x.mean)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn anscombes_first_set_gives_its_published_figures() {
        let x = [10.0, 8.0, 13.0, 9.0, 11.0, 14.0, 6.0, 4.0, 12.0, 7.0, 5.0, f64::NAN];
        let y = [8.04, 6.95, 7.58, 8.81, 8.33, 9.96, 7.24, 4.26, 10.84, 4.82, 5.68, 1.0];
        let mut line = Regression::default();
        x.into_iter().zip(y).for_each(|point| line.add(point));
        let found = [line.x.mean().unwrap(), line.x.sd().unwrap().powi(2), line.at(0.0), line.r_squared().unwrap()];
        for (found, published) in found.into_iter().zip([9.0, 11.0, 3.0, 0.667]) {
            assert!((found - published).abs() < 1e-3, "{found}, not {published}");
        }
    }
}
