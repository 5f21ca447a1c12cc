//! The `[mqtt]` table.

use std::net::Ipv6Addr;

use super::RigError;
use super::section::Section;

const MAX_PREFIX_CHARS: usize = 200;

/// Where events are published. It has no password, because every session stores its rig.
#[derive(Clone, Debug, PartialEq)]
pub struct Mqtt {
    pub broker: Address,
    /// The levels that begin every topic.
    pub prefix: String,
    pub username: Option<String>,
    /// Whether curves are published too.
    pub samples: bool,
}

impl Mqtt {
    pub fn new(broker: Address) -> Self {
        Self { broker, prefix: "hemowave".to_owned(), username: None, samples: false }
    }
}

/// A host and a port.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    /// A name or an IP address, without brackets.
    pub host: String,
    pub port: u16,
}

impl Address {
    /// Reads `HOST:PORT`, `HOST` or `[IPV6]:PORT`.
    pub fn parse(text: &str, default_port: u16) -> Option<Self> {
        if let Ok(ip) = text.parse::<Ipv6Addr>() {
            return Some(Self { host: ip.to_string(), port: default_port });
        }
        let (host, port) = match text.rsplit_once(':') {
            Some((host, port)) if !text.ends_with(']') => (host, port.parse().ok()?),
            _ => (text, default_port),
        };
        let host = match host.strip_prefix('[') {
            Some(rest) => rest.strip_suffix(']')?.parse::<Ipv6Addr>().ok()?.to_string(),
            None if is_host_name(host) => host.to_ascii_lowercase(),
            None => return None,
        };
        Some(Self { host, port })
    }
}

fn is_host_name(text: &str) -> bool {
    (1..=253).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-._".contains(&byte))
}

impl std::fmt::Display for Address {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

/// Reads `HOST`, `HOST:PORT` or `mqtt://HOST:PORT`.
pub fn parse_broker(text: &str) -> Result<Address, String> {
    let text = text.trim();
    let rest = match text.split_once("://") {
        Some(("mqtt" | "tcp", rest)) => rest.trim_end_matches('/'),
        Some(_) => {
            return Err("only plain mqtt:// is spoken; for TLS, publish to a local broker that bridges".to_owned());
        }
        None => text,
    };
    let address =
        Address::parse(rest, 1883).filter(|address| address.port != 0 && address.host.parse::<u32>().is_err());
    address.ok_or_else(|| "give the broker as HOST or HOST:PORT, such as localhost:1883".to_owned())
}

pub(super) fn parse(root: &Section) -> Result<Option<Mqtt>, RigError> {
    let Some(table) = root.table("mqtt")? else { return Ok(None) };
    if table.has("password") {
        let message = "every session stores its rig, so give the password in HEMOWAVE_MQTT_PASSWORD instead";
        // The line is not quoted, as it holds the password.
        return Err(root.error("mqtt", message));
    }
    table.allow(&[&["broker", "prefix", "username", "samples"]])?;
    let broker = parse_broker(table.required_text("broker", "localhost:1883")?);
    let mut mqtt = Mqtt::new(broker.map_err(|message| table.error("broker", message))?);
    if let Some(prefix) = table.text("prefix")? {
        if !is_prefix(prefix) {
            let message = "`prefix` must be levels joined by /, such as \"lab/hemowave\", without +, #, $ or %";
            return Err(table.error("prefix", message));
        }
        mqtt.prefix = prefix.to_owned();
    }
    mqtt.username = table.text("username")?.map(str::to_owned);
    mqtt.samples = table.flag("samples")?.unwrap_or(false);
    Ok(Some(mqtt))
}

fn is_prefix(text: &str) -> bool {
    let is_level = |level: &str| !level.is_empty() && !level.contains(is_reserved);
    text.chars().count() <= MAX_PREFIX_CHARS && text.split('/').all(is_level)
}

/// Whether a character has a meaning in topics, or may make a broker hang up.
pub fn is_reserved(character: char) -> bool {
    let code = u32::from(character);
    let is_noncharacter = code & 0xFFFE == 0xFFFE || (0xFDD0..=0xFDEF).contains(&code);
    "/+#$%".contains(character) || character.is_control() || is_noncharacter
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rig::section::Document;

    fn read(table: &str) -> Result<Option<Mqtt>, RigError> {
        parse(&Document::parse(&format!("[mqtt]\n{table}"), "rig").unwrap().root())
    }

    #[test]
    fn a_broker_is_read_with_or_without_scheme_and_port() {
        for (text, meant) in [("lab", "lab:1883"), ("mqtt://lab:84/", "lab:84"), ("tcp://[::1]", "[::1]:1883")] {
            assert_eq!(read(&format!("broker = {text:?}")).unwrap().unwrap().broker.to_string(), meant);
        }
    }

    #[test]
    fn wrong_keys_and_values_are_refused_at_their_line() {
        for (table, line, said) in [
            ("", 1, "`broker` is missing"),
            ("brokr = 'lab'", 2, "did you mean `broker`"),
            ("broker = '1883'", 2, "HOST:PORT"),
            ("broker = 'mqtts://lab'", 2, "TLS"),
            ("broker = 'lab'\nprefix = 'a/#'", 3, "levels"),
            ("broker = 'lab'\nprefix = 'a//b'", 3, "levels"),
            ("broker = 'lab'\npassword = 'secret'", 1, "HEMOWAVE_MQTT_PASSWORD"),
        ] {
            let error = read(table).unwrap_err();
            assert!(error.line() == Some(line) && error.message().contains(said), "{error}");
            assert!(!error.to_string().contains("secret"));
        }
    }
}
