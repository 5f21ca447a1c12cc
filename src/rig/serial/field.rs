//! A number within a binary frame.

use crate::rig::RigError;
use crate::rig::section::Section;

pub const KEYS: &[&str] = &["at", "type", "byte_order", "shift", "bits"];
pub const MAX_FRAME_BYTES: usize = 8192;

const TYPES: [(&str, (Kind, usize)); 12] = [
    ("u8", (Kind::Unsigned, 1)),
    ("u16", (Kind::Unsigned, 2)),
    ("u24", (Kind::Unsigned, 3)),
    ("u32", (Kind::Unsigned, 4)),
    ("u64", (Kind::Unsigned, 8)),
    ("i8", (Kind::Signed, 1)),
    ("i16", (Kind::Signed, 2)),
    ("i24", (Kind::Signed, 3)),
    ("i32", (Kind::Signed, 4)),
    ("i64", (Kind::Signed, 8)),
    ("f32", (Kind::Float, 4)),
    ("f64", (Kind::Float, 8)),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Unsigned,
    Signed,
    Float,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

/// An offset from a frame's first byte, or if negative from its end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Offset(pub isize);

/// Its bytes are read as one integer, of which it is the `bits` above the lowest `shift`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub at: Offset,
    pub bytes: usize,
    pub order: ByteOrder,
    pub kind: Kind,
    pub shift: u32,
    pub bits: u32,
}

impl Offset {
    pub fn within(self, frame_bytes: usize) -> usize {
        if self.0 < 0 { frame_bytes.saturating_add_signed(self.0) } else { self.0 as usize }
    }

    pub(super) fn parse(table: &Section, key: &str) -> Result<Option<Self>, RigError> {
        let most = MAX_FRAME_BYTES as f64;
        match table.number(key, -most..=most)? {
            Some(at) if at.fract() != 0.0 => Err(table.error(key, format!("`{key}` must be a whole number of bytes"))),
            at => Ok(at.map(|at| Self(at as isize))),
        }
    }
}

impl ByteOrder {
    pub(super) fn parse(table: &Section) -> Result<Option<Self>, RigError> {
        table.choice("byte_order", &[("little", Self::Little), ("big", Self::Big)])
    }

    /// The table's own order, or else the frame's. It is never guessed where it matters.
    pub(super) fn of(table: &Section, bytes: usize, inherited: Option<Self>) -> Result<Self, RigError> {
        Self::parse(table)?.or(inherited).or((bytes == 1).then_some(Self::Little)).ok_or_else(|| {
            table
                .error("type", "the order of its bytes is not given; add byte_order = \"little\" or \"big\" to `frame`")
        })
    }
}

impl Field {
    /// The lowest `bits` of so many bytes.
    pub const fn unsigned(at: isize, bytes: usize, order: ByteOrder, bits: u32) -> Self {
        Self { at: Offset(at), bytes, order, kind: Kind::Unsigned, shift: 0, bits }
    }

    /// The least and the greatest that an integer field holds.
    pub fn limits(&self) -> Option<[f64; 2]> {
        let count = (1_u128 << self.bits) as f64;
        match self.kind {
            Kind::Unsigned => Some([0.0, count - 1.0]),
            Kind::Signed => Some([-count / 2.0, count / 2.0 - 1.0]),
            Kind::Float => None,
        }
    }

    pub(super) fn parse(table: &Section, order: Option<ByteOrder>) -> Result<Self, RigError> {
        let at = Offset::parse(table, "at")?.ok_or_else(|| table.missing("at", "2, its offset in the frame"))?;
        let (kind, bytes) = table.choice("type", &TYPES)?.ok_or_else(|| table.missing("type", "\"i16\""))?;
        if let Some(key) = ["shift", "bits"].into_iter().find(|key| kind == Kind::Float && table.has(key)) {
            return Err(table.error(key, format!("`{key}` picks bits of an integer; remove it, or change `type`")));
        }
        let shift = table.count("shift", 0..=8 * bytes - 1)?.unwrap_or(0);
        let bits = table.count("bits", 1..=8 * bytes - shift)?.unwrap_or(8 * bytes - shift);
        Ok(Self { at, bytes, order: ByteOrder::of(table, bytes, order)?, kind, shift: shift as u32, bits: bits as u32 })
    }
}
