//! The keys of the `lines` protocol.

use super::stamp::{self, Stamp};
use crate::rig::RigError;
use crate::rig::section::Section;

pub(super) const DEVICE_KEYS: &[&str] =
    &["port", "usb", "baud", "counter", "timestamp", "fields", "prefix", "hex", "start", "stop"];
pub(super) const CHANNEL_KEYS: &[&str] = &["index", "label", "limits", "unverified"];
pub const MAX_FIELDS: usize = 512;

#[derive(Clone, Debug)]
pub struct LinesSpec {
    /// Where each channel stands, and then the stamp if there is one.
    pub columns: Vec<Column>,
    pub stamp: Option<Stamp>,
    /// How many fields a line has. With labels it need not be known.
    pub fields: Option<usize>,
    /// Lines that do not begin with this are not samples.
    pub prefix: String,
    pub hex: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Column {
    Index(usize),
    Label(String),
}

impl Column {
    pub fn index(&self) -> Option<usize> {
        if let Self::Index(index) = self { Some(*index) } else { None }
    }

    pub fn label(&self) -> Option<&str> {
        if let Self::Label(label) = self { Some(label) } else { None }
    }
}

pub(super) fn parse(device: &Section, channels: &[Section]) -> Result<LinesSpec, RigError> {
    let mut columns = channels.iter().map(parse_column).collect::<Result<Vec<_>, _>>()?;
    let mut stamp = None;
    if let Some((table, counts)) = stamp::parse(device, &["index", "label", "bits"])? {
        let column = parse_column(&table)?;
        let found = Stamp { counts, bits: table.count("bits", 2..=64)?.unwrap_or(32) as u32 };
        if let Some(slot) = columns.iter().position(|other| *other == column) {
            let key = if column.index().is_some() { "index" } else { "label" };
            let message = format!("this field is the device's {}; fields are counted from 0", found.key());
            return Err(channels[slot].error(key, message));
        }
        columns.push(column);
        stamp = Some(found);
    }

    let least = columns.iter().filter_map(Column::index).max().map_or(0, |last| last + 1);
    let stated = device.count("fields", 1..=MAX_FIELDS)?;
    if stated.is_some_and(|fields| fields < least) {
        let message = format!("index {} needs {least} fields, as they are counted from 0; raise `fields`", least - 1);
        return Err(device.error("fields", message));
    }
    let by_index = columns.iter().all(|column| column.index().is_some());
    Ok(LinesSpec {
        columns,
        stamp,
        fields: stated.or(by_index.then_some(least)),
        prefix: device.text("prefix")?.unwrap_or_default().trim().to_owned(),
        hex: device.flag("hex")?.unwrap_or(false),
    })
}

fn parse_column(table: &Section) -> Result<Column, RigError> {
    match (table.count("index", 0..=MAX_FIELDS - 1)?, table.text("label")?.map(str::trim)) {
        (Some(index), None) => Ok(Column::Index(index)),
        (None, Some(label)) if label.is_empty() || label.contains([':', ',', ';', '\t', '\r', '\n']) => {
            Err(table.error("label", "`label` must be the field's name alone, with no colon or separator"))
        }
        (None, Some(label)) => Ok(Column::Label(label.to_owned())),
        (Some(_), Some(_)) => Err(table.error("label", "`index` and `label` both choose the field; remove one")),
        (None, None) => Err(table.missing("index", "0 for a line's first field, or label = \"name\"")),
    }
}
