//! The flags that say how to read a file, and the rig that they make.

use std::path::Path;

use super::settings::SettingArgs;
use crate::rig::Rig;
use crate::runtime::Origin;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct RecordingArgs {
    #[command(flatten)]
    pub settings: SettingArgs,
}

impl RecordingArgs {
    /// Opens a session or another program's file, with the settings applied.
    pub fn open(&self, _path: &Path) -> anyhow::Result<(Rig, Origin)> {
        anyhow::bail!("files cannot be read yet")
    }
}
