//! What a session says of itself, in its first metadata record.

use std::collections::BTreeMap;
use std::path::Path;

use jiff::ZonedDateTime;
use jiff::tz::TimeZone;

use super::crc32;
use crate::rig::Rig;

/// The name of the record.
pub const NAME: &str = "hemowave";
/// It rises only for a change that an older reader would misread.
const FORMAT: u32 = 1;

pub struct Header {
    pub rig: Rig,
    pub version: String,
    pub started: Option<ZonedDateTime>,
}

pub fn fields(rig: &Rig, started: &ZonedDateTime) -> Vec<(&'static str, String)> {
    vec![
        ("format", FORMAT.to_string()),
        ("version", env!("CARGO_PKG_VERSION").to_owned()),
        ("started", started.timestamp().display_with_offset(started.offset()).to_string()),
        ("rig_name", rig.name.clone()),
        ("rig", rig.text.clone()),
        // Unlike a chunk, a metadata record has no checksum, and one wrong digit in a scale would pass unseen.
        ("rig_crc32", crc32(rig.text.as_bytes()).to_string()),
    ]
}

/// `path` names the rig in messages. An error is the end of a sentence about the file.
pub fn parse(fields: &BTreeMap<String, String>, path: &Path) -> Result<Header, String> {
    let field = |key: &str| fields.get(key).map_or("", String::as_str);
    let version = field("version").escape_debug().to_string();
    match field("format").parse::<u32>() {
        Ok(FORMAT) => {}
        Ok(format) if format > FORMAT => {
            return Err(format!(
                "has format {format}, from hemowave {version}; read it with that version or a later one"
            ));
        }
        _ => return Err("is damaged at its start: it states no format".to_owned()),
    }
    if fields.get("rig_crc32").is_some_and(|stored| *stored != crc32(field("rig").as_bytes()).to_string()) {
        return Err("is damaged at its start: its rig fails its checksum".to_owned());
    }
    let mut rig = Rig::parse_at(field("rig"), path)
        .map_err(|error| format!("holds a rig that cannot be used: {}", error.message()))?;
    rig.name = field("rig_name").to_owned();
    Ok(Header { rig, version, started: parse_time(field("started")) })
}

/// The moment, with the offset from UTC that the lab had.
fn parse_time(text: &str) -> Option<ZonedDateTime> {
    let offset = jiff::fmt::temporal::Pieces::parse(text).ok()?.to_numeric_offset()?;
    Some(text.parse::<jiff::Timestamp>().ok()?.to_zoned_datetime(TimeZone::fixed(offset)))
}
