//! The methods, as plain functions and small structs in SI units.

pub mod limb;
pub mod load;
pub mod propagation;
pub mod separation;
pub mod signals;
pub mod waves;

/// A value, or the reason why there is none.
pub type Estimate<T = f64> = Result<T, &'static str>;
