//! The CSV tables of `--out`.
