//! The harmonics of one period of a signal.
