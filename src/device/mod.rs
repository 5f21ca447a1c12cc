//! Serial devices: their ports, their decoders and their emulators.

pub mod source;

use crate::rig::Rig;
use source::Source;

/// A source for each of the rig's serial devices. No port is opened yet.
pub fn sources(_rig: &Rig) -> anyhow::Result<Vec<Box<dyn Source>>> {
    Ok(Vec::new())
}
