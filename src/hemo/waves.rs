//! Named waves.

use serde::Serialize;

/// A wave's direction, and whether it raises or lowers the pressure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum WaveKind {
    /// Forward compression wave.
    Fcw,
    /// Forward expansion wave.
    Few,
    /// Backward compression wave.
    Bcw,
    /// Backward expansion wave.
    Bew,
}

impl WaveKind {
    /// Its abbreviation, as in JSON.
    pub fn name(self) -> &'static str {
        ["FCW", "FEW", "BCW", "BEW"][self as usize]
    }
}
