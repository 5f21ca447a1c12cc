//! The period of a repeating signal.
