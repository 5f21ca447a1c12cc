//! How a device's clock relates to the first device's.

use super::section::Section;
use super::{Channel, Device, Protocol, RigError};

pub(super) const DEVICE_KEYS: &[&str] = &[];

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Clock {
    /// Its own crystal: offset and drift are estimated.
    #[default]
    Free,
    /// Exactly the first device's time axis, as with the rates of one file.
    Shared,
}

pub(super) fn parse(
    _table: &Section,
    index: usize,
    devices: &[Device],
    _channels: &[Channel],
) -> Result<Clock, RigError> {
    let exact = |device: &Device| !matches!(device.protocol, Protocol::Serial(_));
    Ok(if exact(&devices[0]) && exact(&devices[index]) { Clock::Shared } else { Clock::Free })
}
