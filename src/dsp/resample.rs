//! Anti-aliased resampling.
