//! Diastole and the arterial load.
