//! The propagation coefficient of each harmonic between two sites.
