//! The keys of the devices on serial ports.

pub mod lines;
pub mod stamp;

use std::fmt;

use super::RigError;
use super::device::Digitiser;
use super::section::Section;

const BAUD: std::ops::RangeInclusive<usize> = 50..=100_000_000;
const MAX_COMMAND_BYTES: usize = 256;

#[derive(Clone, Debug)]
pub struct SerialSpec {
    pub port: Port,
    pub baud: u32,
    pub wire: Wire,
    /// What makes a `lines` or `frames` device begin to send, if it needs telling.
    pub start: Vec<u8>,
    pub stop: Vec<u8>,
    digitisers: Vec<Digitiser>,
}

/// How a device's port is found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Port {
    Path(String),
    Usb(UsbIdentity),
}

/// A USB device, as far as it is known; what is left out matches anything.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UsbIdentity {
    pub vendor: u16,
    pub product: Option<u16>,
    pub serial: Option<String>,
}

/// What travels on the wire.
#[derive(Clone, Debug)]
pub enum Wire {
    Lines(lines::LinesSpec),
}

impl SerialSpec {
    pub(super) fn digitiser(&self, slot: usize) -> Digitiser {
        self.digitisers[slot]
    }
}

impl Wire {
    /// The value of `protocol`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Lines(_) => "lines",
        }
    }
}

/// As it is written in a rig.
impl fmt::Display for UsbIdentity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "usb = {{ vendor = {:#06x}", self.vendor)?;
        if let Some(product) = self.product {
            write!(f, ", product = {product:#06x}")?;
        }
        if let Some(serial) = &self.serial {
            write!(f, ", serial = {}", toml_edit::Value::from(serial))?;
        }
        write!(f, " }}")
    }
}

/// The keys that `protocol` adds to a device and to each of its channels.
pub(super) fn keys(_protocol: &str) -> (&'static [&'static str], &'static [&'static str]) {
    (lines::DEVICE_KEYS, lines::CHANNEL_KEYS)
}

pub(super) fn parse(
    _protocol: &str,
    device: &Section,
    channels: &[Section],
    _rate_hz: f64,
) -> Result<SerialSpec, RigError> {
    let wire = Wire::Lines(lines::parse(device, channels)?);
    let mut digitisers = vec![Digitiser::default(); channels.len()];
    for (digitiser, channel) in digitisers.iter_mut().zip(channels) {
        digitiser.limits = parse_limits(channel)?.or(digitiser.limits);
    }
    Ok(SerialSpec {
        port: parse_port(device)?,
        baud: device.count("baud", BAUD)?.unwrap_or(115_200) as u32,
        wire,
        start: parse_bytes(device, "start")?,
        stop: parse_bytes(device, "stop")?,
        digitisers,
    })
}

fn parse_port(device: &Section) -> Result<Port, RigError> {
    match (device.text("port")?, device.table("usb")?) {
        (Some(path), None) if path.trim().is_empty() || path.contains(char::is_control) => {
            Err(device.error("port", "`port` must name a port; `hemowave devices` lists them"))
        }
        (Some(path), None) => Ok(Port::Path(path.trim().to_owned())),
        (None, Some(usb)) => {
            usb.allow(&[&["vendor", "product", "serial"]])?;
            let id = |key| usb.count(key, 0..=0xFFFF).map(|id| id.map(|id| id as u16));
            Ok(Port::Usb(UsbIdentity {
                vendor: id("vendor")?.ok_or_else(|| usb.missing("vendor", "0x0683"))?,
                product: id("product")?,
                serial: usb.text("serial")?.map(str::to_owned),
            }))
        }
        (Some(_), Some(_)) => Err(device.error("usb", "`port` and `usb` both choose the port; remove one")),
        (None, None) => Err(device.missing("port", "\"/dev/ttyACM0\" or \"COM3\"; `hemowave devices` lists the ports")),
    }
}

fn parse_limits(channel: &Section) -> Result<Option<[f64; 2]>, RigError> {
    match channel.numbers("limits", -1e18..=1e18)?.as_deref() {
        None => Ok(None),
        Some(&[low, high]) if low < high => Ok(Some([low, high])),
        Some(_) => Err(channel.error("limits", "`limits` must be the lowest and highest raw value, as in [0, 1023]")),
    }
}

/// Bytes, written as text or as a list of numbers; none if the key is absent.
fn parse_bytes(table: &Section, key: &str) -> Result<Vec<u8>, RigError> {
    if !table.has(key) {
        return Ok(Vec::new());
    }
    let bytes = table.value(key).and_then(|value| match value.as_str() {
        Some(text) => Some(text.as_bytes().to_vec()),
        None => value.as_array()?.iter().map(|byte| u8::try_from(byte.as_integer()?).ok()).collect(),
    });
    bytes.filter(|bytes| bytes.len() <= MAX_COMMAND_BYTES).ok_or_else(|| {
        let forms = "as text (\"go\\n\") or as a list ([0xAA, 0xBB])";
        table.error(key, format!("`{key}` must be at most {MAX_COMMAND_BYTES} bytes, {forms}"))
    })
}
