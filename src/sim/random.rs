//! Seeded random numbers that are the same on every machine.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// One stream of random numbers.
pub struct Random {
    generator: Pcg64Mcg,
    spare: Option<f64>,
}

/// What a stream is for, so that no two share their numbers.
#[derive(Clone, Copy)]
pub enum Stream {
    Rhythm,
    Sensor(usize),
    /// The sync pulse of one second.
    Pulse(i64),
}

impl Random {
    pub fn new(seed: u64, stream: Stream) -> Self {
        let stream = match stream {
            Stream::Rhythm => 0,
            Stream::Sensor(channel) => 1 + 2 * channel as u32,
            Stream::Pulse(second) => (second as u32).wrapping_mul(2).wrapping_add(1 << 16),
        };
        Self { generator: Pcg64Mcg::seed_from_u64(seed << 32 | u64::from(stream)), spare: None }
    }

    /// From 0 up to 1.
    pub fn uniform(&mut self) -> f64 {
        (self.generator.next_u64() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Standard normal, by Marsaglia's polar method: `rand_distr` would call the platform's own logarithm.
    pub fn normal(&mut self) -> f64 {
        if let Some(spare) = self.spare.take() {
            return spare;
        }
        loop {
            let (x, y) = (2.0 * self.uniform() - 1.0, 2.0 * self.uniform() - 1.0);
            let square = x * x + y * y;
            if square > 0.0 && square < 1.0 {
                let scale = (-2.0 * libm::log(square) / square).sqrt();
                self.spare = Some(y * scale);
                return x * scale;
            }
        }
    }
}
