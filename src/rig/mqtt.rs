//! The `[mqtt]` table.

use super::RigError;
use super::section::Section;

#[derive(Clone, Debug)]
pub struct Mqtt {}

pub(super) fn parse(_root: &Section) -> Result<Option<Mqtt>, RigError> {
    Ok(None)
}
