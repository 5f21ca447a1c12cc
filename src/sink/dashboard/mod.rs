//! The full-screen terminal display.
