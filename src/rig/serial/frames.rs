//! The keys of the `frames` protocol. A frame is a header, one or more scans, and a trailer.

use std::ops::RangeInclusive;

use super::field::{self, ByteOrder, Field, Kind, MAX_FRAME_BYTES, Offset};
use super::parse_bytes;
use super::stamp::{self, Counts, Stamp};
use crate::rig::RigError;
use crate::rig::section::Section;

pub(super) const DEVICE_KEYS: &[&str] = &["port", "usb", "baud", "frame", "counter", "timestamp", "start", "stop"];
pub(super) const CHANNEL_KEYS: &[&str] = &["at", "type", "byte_order", "shift", "bits", "limits", "unverified"];
const FRAME_KEYS: [&[&str]; 2] = [
    &["sync", "byte_order", "header_bytes", "scan_bytes", "trailer_bytes", "scans"],
    &["length", "constants", "checksum"],
];
const BYTES: RangeInclusive<usize> = 0..=MAX_FRAME_BYTES;

#[derive(Clone, Debug)]
pub struct FramesSpec {
    pub sync: Vec<u8>,
    pub header_bytes: usize,
    pub scan_bytes: usize,
    pub trailer_bytes: usize,
    /// The scans in a frame; with a length field, the most.
    pub scans: usize,
    pub length: Option<Length>,
    pub constants: Vec<(Field, u64)>,
    pub checksum: Option<Checksum>,
    pub stamp: Option<(Field, Stamp)>,
    /// Where each channel stands in the first scan.
    pub channels: Vec<Field>,
}

#[derive(Clone, Copy, Debug)]
pub struct Length {
    pub field: Field,
    /// The bytes that it counts besides the scans.
    pub extra_bytes: usize,
}

/// It covers the bytes from `from` up to `to` (or the end), with its own bits taken as 0.
#[derive(Clone, Copy, Debug)]
pub struct Checksum {
    pub algorithm: Algorithm,
    pub field: Field,
    pub from: Offset,
    pub to: Option<Offset>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    Sum8,
    Xor8,
    Crc4,
    Crc8Smbus,
    Crc8Maxim,
    Crc16CcittFalse,
    Crc16Xmodem,
    Crc16Kermit,
    Crc16Modbus,
    Crc16Arc,
}

/// With their widths in bits.
const ALGORITHMS: [(&str, (Algorithm, u32)); 10] = [
    ("sum8", (Algorithm::Sum8, 8)),
    ("xor8", (Algorithm::Xor8, 8)),
    ("crc4", (Algorithm::Crc4, 4)),
    ("crc8_smbus", (Algorithm::Crc8Smbus, 8)),
    ("crc8_maxim", (Algorithm::Crc8Maxim, 8)),
    ("crc16_ccitt_false", (Algorithm::Crc16CcittFalse, 16)),
    ("crc16_xmodem", (Algorithm::Crc16Xmodem, 16)),
    ("crc16_kermit", (Algorithm::Crc16Kermit, 16)),
    ("crc16_modbus", (Algorithm::Crc16Modbus, 16)),
    ("crc16_arc", (Algorithm::Crc16Arc, 16)),
];

impl FramesSpec {
    pub fn frame_bytes(&self, scans: usize) -> usize {
        self.header_bytes + scans * self.scan_bytes + self.trailer_bytes
    }

    /// The bytes of the smallest frame.
    fn least_bytes(&self) -> usize {
        self.frame_bytes(if self.length.is_some() { 1 } else { self.scans })
    }

    /// Refuses a field that does not keep its place in every frame.
    fn place(&self, table: &Section, field: Field) -> Result<Field, RigError> {
        let (start, bytes) = (field.at.0, field.bytes as isize);
        let (head, tail) = match self.length {
            Some(_) => (self.header_bytes, self.trailer_bytes),
            None => (self.least_bytes(), self.least_bytes()),
        };
        if (start >= 0 && start + bytes <= head as isize) || (start >= -(tail as isize) && start + bytes <= 0) {
            return Ok(field);
        }
        let (header, trailer) = (self.header_bytes, self.trailer_bytes);
        let message = format!(
            "{bytes} byte(s) at {start} lie outside the frame's {header}-byte header and {trailer}-byte trailer; correct \
             `at` (from 0 at the first byte, or from -1 at the last), `header_bytes` or `trailer_bytes`"
        );
        Err(table.error("at", message))
    }
}

pub(super) fn parse(device: &Section, channels: &[Section]) -> Result<FramesSpec, RigError> {
    let example = "{ sync = [0xAA, 0xBB], byte_order = \"little\", scan_bytes = 4 }";
    let frame = device.table("frame")?.ok_or_else(|| device.missing("frame", example))?;
    frame.allow(&FRAME_KEYS)?;
    let order = ByteOrder::parse(&frame)?;
    let mut spec = parse_sizes(&frame, order)?;
    for table in frame.tables("constants")? {
        spec.constants.push(parse_constant(&table, &spec)?);
    }
    spec.checksum = frame.table("checksum")?.map(|table| parse_checksum(&table, &spec, order)).transpose()?;
    if let Some((table, counts)) = stamp::parse(device, field::KEYS)? {
        let field = spec.place(&table, Field::parse(&table, order)?)?;
        if field.bits < 2 || (field.kind == Kind::Float && !matches!(counts, Counts::Time { .. })) {
            return Err(table.error("type", "a counter must be an integer of at least 2 bits"));
        }
        spec.stamp = Some((field, Stamp { counts, bits: field.bits }));
    }
    spec.channels = channels.iter().map(|table| parse_channel(table, &spec, order)).collect::<Result<_, _>>()?;
    if spec.sync.is_empty() && spec.constants.is_empty() && spec.checksum.is_none() && spec.stamp.is_none() {
        let message = "nothing shows where a frame begins; give `sync`, `constants`, a `checksum` or a `counter`";
        return Err(frame.error("sync", message));
    }
    Ok(spec)
}

fn parse_sizes(frame: &Section, order: Option<ByteOrder>) -> Result<FramesSpec, RigError> {
    let sync = parse_bytes(frame, "sync")?;
    let size = |key, least: usize| frame.count(key, least..=*BYTES.end());
    let mut spec = FramesSpec {
        header_bytes: size("header_bytes", sync.len())?.unwrap_or(sync.len()),
        scan_bytes: size("scan_bytes", 1)?.ok_or_else(|| frame.missing("scan_bytes", "4, the size of one scan"))?,
        trailer_bytes: size("trailer_bytes", 0)?.unwrap_or(0),
        scans: size("scans", 1)?.unwrap_or(1),
        sync,
        length: None,
        constants: Vec::new(),
        checksum: None,
        stamp: None,
        channels: Vec::new(),
    };
    if spec.frame_bytes(spec.scans) > MAX_FRAME_BYTES {
        return Err(frame.error("scans", format!("a frame takes at most {MAX_FRAME_BYTES} bytes; check its sizes")));
    }
    let Some(table) = frame.table("length")? else { return Ok(spec) };
    table.allow(&[field::KEYS, &["extra_bytes"]])?;
    let (field, extra_bytes) = (Field::parse(&table, order)?, table.count("extra_bytes", BYTES)?.unwrap_or(0));
    let fitting = ((1_usize << field.bits.min(16)) - 1).saturating_sub(extra_bytes) / spec.scan_bytes;
    if field.kind != Kind::Unsigned || field.at.0 < 0 || fitting < spec.scans {
        return Err(table.error("type", "`length` must be an unsigned integer in the header, wide enough for a frame"));
    }
    spec.length = Some(Length { field, extra_bytes });
    spec.place(&table, field)?;
    if !frame.has("scans") {
        spec.scans = fitting.min((MAX_FRAME_BYTES - spec.frame_bytes(0)) / spec.scan_bytes);
    }
    Ok(spec)
}

fn parse_constant(table: &Section, spec: &FramesSpec) -> Result<(Field, u64), RigError> {
    table.allow(&[&["at", "value", "mask"]])?;
    let at = Offset::parse(table, "at")?.ok_or_else(|| table.missing("at", "-1"))?;
    let value = table.count("value", 0..=0xFF)?.ok_or_else(|| table.missing("value", "0xC0"))?;
    let mask = table.count("mask", 1..=0xFF)?.unwrap_or(0xFF);
    let (shift, bits) = (mask.trailing_zeros(), mask.count_ones());
    if mask >> shift != (1 << bits) - 1 || value & !mask != 0 {
        return Err(table.error("mask", "`mask` must be one run of bits, such as 0xF0, with `value` inside it"));
    }
    let field = Field { shift, ..Field::unsigned(at.0, 1, ByteOrder::Little, bits) };
    Ok((spec.place(table, field)?, (value >> shift) as u64))
}

fn parse_checksum(table: &Section, spec: &FramesSpec, order: Option<ByteOrder>) -> Result<Checksum, RigError> {
    table.allow(&[&["kind", "at", "from", "to", "byte_order"]])?;
    let (algorithm, bits) = table.choice("kind", &ALGORITHMS)?.ok_or_else(|| table.missing("kind", "\"sum8\""))?;
    let bytes = bits.div_ceil(8) as usize;
    let at = Offset::parse(table, "at")?.unwrap_or(Offset(-(bytes as isize)));
    let field = spec.place(table, Field::unsigned(at.0, bytes, ByteOrder::of(table, bytes, order)?, bits))?;
    let from =
        Offset::parse(table, "from")?.ok_or_else(|| table.missing("from", "0, the first byte that it covers"))?;
    let size = spec.least_bytes();
    // A checksum usually covers what comes before it; one in the header, or of half a byte, covers the rest.
    let before = (bits >= 8 && at.within(size) > from.within(size)).then_some(at);
    let to = Offset::parse(table, "to")?.or(before);
    let end = to.map_or(size, |to| to.within(size));
    let moves = spec.length.is_some() && from.0 < 0 && to.is_some_and(|to| to.0 >= 0);
    if from.within(size) >= end || end > size || moves {
        let message =
            format!("`from` and `to` must enclose some of the frame's {size} bytes; `to` is the first not covered");
        return Err(table.error("from", message));
    }
    Ok(Checksum { algorithm, field, from, to })
}

fn parse_channel(table: &Section, spec: &FramesSpec, order: Option<ByteOrder>) -> Result<Field, RigError> {
    let field = Field::parse(table, order)?;
    let (first, end) = (spec.header_bytes as isize, (spec.header_bytes + spec.scan_bytes) as isize);
    if field.at.0 < first || field.at.0 + field.bytes as isize > end {
        let message = format!(
            "{} byte(s) at {} lie outside the first scan, which is bytes {first} to {} of the frame; correct `at`, \
             `header_bytes` or `scan_bytes`",
            field.bytes,
            field.at.0,
            end - 1
        );
        return Err(table.error("at", message));
    }
    Ok(field)
}
