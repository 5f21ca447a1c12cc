//! Filters, resampling and harmonics. Nothing here knows any physiology.

pub mod harmonics;
pub mod periodicity;
pub mod resample;
pub mod series;
