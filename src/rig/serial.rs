//! The keys of the devices on serial ports.

use super::RigError;
use super::device::Digitiser;
use super::section::Section;

#[derive(Clone, Debug)]
pub struct SerialSpec {}

impl SerialSpec {
    pub(super) fn digitiser(&self, _slot: usize) -> Digitiser {
        Digitiser::default()
    }
}

/// The keys that `protocol` adds to a device and to each of its channels.
pub(super) fn keys(_protocol: &str) -> (&'static [&'static str], &'static [&'static str]) {
    (&["port", "baud", "counter"], &["index"])
}

pub(super) fn parse(
    _protocol: &str,
    _device: &Section,
    _channels: &[Section],
    _rate_hz: f64,
) -> Result<SerialSpec, RigError> {
    Ok(SerialSpec {})
}
