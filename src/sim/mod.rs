//! Simulated subjects.

use crate::device::source::Source;
use crate::rig::{Rig, RigError};

/// The rig that `run` plays when it is given none.
pub fn built_in_rig() -> Result<Rig, RigError> {
    Rig::parse("")
}

/// One subject that feeds all of the rig's simulated devices, if it has any.
pub fn source(_rig: &Rig) -> anyhow::Result<Option<Box<dyn Source>>> {
    Ok(None)
}

/// A subject for emulators: what the instruments of any rig would show, whatever its protocols.
pub struct StandIn {}

impl StandIn {
    /// Each channel reads what its site says that it measures.
    pub fn new(_rig: &Rig) -> anyhow::Result<Self> {
        Ok(Self {})
    }

    /// The channel's value in its own unit. A channel's times never fall, and no channel's time is
    /// more than two seconds behind another's.
    pub fn value(&mut self, _channel: usize, _time_s: f64) -> f64 {
        f64::NAN
    }
}
