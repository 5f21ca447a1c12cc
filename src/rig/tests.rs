//! Rig files, good and bad.
