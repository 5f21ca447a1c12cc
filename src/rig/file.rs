//! The keys of a `file` device.

use super::RigError;
use super::section::Section;

pub(super) const DEVICE_KEYS: &[&str] = &["path", "start_s"];
pub(super) const CHANNEL_KEYS: &[&str] = &["column", "index"];

#[derive(Clone, Debug)]
pub struct FileSpec {}

pub(super) fn parse(_device: &Section, _channels: &[Section]) -> Result<FileSpec, RigError> {
    Ok(FileSpec {})
}
