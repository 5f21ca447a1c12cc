//! Session files.

use std::path::Path;

use crate::engine::input::Input;
use crate::rig::Rig;

/// Whether a file's first bytes are those of a session.
pub fn is_session(head: &[u8]) -> bool {
    head.starts_with(b"\x89MCAP")
}

/// One thing that a session holds.
pub enum Entry<'a> {
    Input(Input<'a>),
    /// An event as it was shown live, in JSON.
    Result(&'a str),
}

/// Reads a session from its start, as far as it is whole.
pub struct Reader {
    rig: Rig,
}

impl Reader {
    pub fn open(_path: &Path) -> anyhow::Result<Self> {
        anyhow::bail!("sessions cannot be read yet")
    }

    /// The rig as it was when the run began.
    pub fn rig(&self) -> &Rig {
        &self.rig
    }

    /// When the run began.
    pub fn started(&self) -> Option<jiff::ZonedDateTime> {
        None
    }

    /// The next entry, or `None` at the end or at damage.
    pub fn next_entry(&mut self) -> Option<Entry<'_>> {
        None
    }

    /// After the last entry: what was lost, if the file is damaged or was never closed.
    pub fn damage(&self) -> Option<&str> {
        None
    }
}
