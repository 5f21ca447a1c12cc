//! A readable line for each beat.
