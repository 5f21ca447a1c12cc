//! Forward and backward parts.

use serde::Serialize;

/// The pair of signals that waves are found in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Basis {
    /// Pressure and velocity.
    Pu,
    /// Pressure and flow.
    Pq,
    /// Area and velocity.
    Au,
}

impl Basis {
    /// Its word in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Pu => "pu",
            Self::Pq => "pq",
            Self::Au => "au",
        }
    }

    /// The unit of intensity.
    pub fn intensity_unit(self) -> &'static str {
        match self {
            Self::Pu => "W/m²/s²",
            Self::Pq => "W/s²",
            Self::Au => "m/s³",
        }
    }

    /// The unit of a wave's area.
    pub fn area_unit(self) -> &'static str {
        match self {
            Self::Pu => "W/m²/s",
            Self::Pq => "W/s",
            Self::Au => "m/s²",
        }
    }
}
