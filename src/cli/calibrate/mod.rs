//! `hemowave calibrate`.

use crate::rig::Rig;
use crate::sink::Sink;

#[derive(Debug, clap::Args)]
pub struct Args {}

pub fn execute(_args: Args) -> anyhow::Result<()> {
    anyhow::bail!("`calibrate` is not built yet")
}

/// The sink that writes a run's calibrations to the rig file, if the rig has a file and a real device.
pub fn saver(_rig: &Rig) -> Option<Box<dyn Sink>> {
    None
}
