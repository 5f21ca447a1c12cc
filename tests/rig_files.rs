//! The rig files that users write.
