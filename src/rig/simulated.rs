//! The keys of simulated subjects and devices.

use std::path::Path;

use super::section::Section;
use super::{Device, RigError, Subject};

pub(super) const ROOT_KEYS: &[&str] = &["simulation"];
pub(super) const DEVICE_KEYS: &[&str] = &[];
pub(super) const CHANNEL_KEYS: &[&str] = &[];

#[derive(Clone, Debug)]
pub struct SimulatedSpec {}

#[derive(Clone, Debug)]
pub struct Simulation {}

pub(super) fn parse(_device: &Section, _channels: &[Section]) -> Result<SimulatedSpec, RigError> {
    Ok(SimulatedSpec {})
}

pub(super) fn parse_simulation(
    _root: &Section,
    _subject: &Subject,
    _devices: &[Device],
    _origin: &Path,
) -> Result<Simulation, RigError> {
    Ok(Simulation {})
}
