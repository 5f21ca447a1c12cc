//! The `[[step]]` and `[[alarm]]` tables.

use super::section::Section;
use super::{RigError, Site};

pub(super) const ROOT_KEYS: &[&str] = &["step", "alarm"];

#[derive(Clone, Debug)]
pub struct Feedback {}

pub(super) fn parse(_root: &Section, _sites: &[Site]) -> Result<Feedback, RigError> {
    Ok(Feedback {})
}
