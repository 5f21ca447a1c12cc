//! Signals and tables for other tools.
