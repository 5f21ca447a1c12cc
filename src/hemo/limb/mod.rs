//! The descending limb of the pressure pulse.
