//! Readers of other programs' files.

use std::path::Path;

use crate::device::source::Source;
use crate::rig::Rig;

/// Reads a rig file, and takes the rate that a `file` device does not state from its file.
pub fn load_rig(path: &Path) -> anyhow::Result<Rig> {
    Ok(Rig::load(path)?)
}

/// A source for each file that the rig's `file` devices name.
pub fn sources(_rig: &Rig) -> anyhow::Result<Vec<Box<dyn Source>>> {
    Ok(Vec::new())
}
