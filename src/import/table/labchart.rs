//! The header that LabChart writes above each block of a text export.

use super::cell::{self, Notation, cells};
use super::heading::{Heading, seconds_in};
use super::spacing::rate_of_rounded;

/// What the `Key=` lines of one block say.
#[derive(Clone, Debug, Default)]
pub struct BlockHeader {
    pub rate_hz: Option<f64>,
    /// The date and time of its first row, in seconds.
    pub clock_s: Option<f64>,
    titles: Vec<String>,
    ranges: Vec<String>,
    unit_names: Vec<String>,
}

/// The key of a header line, and its delimiter.
pub fn key(line: &[u8]) -> Option<(&[u8], Option<u8>)> {
    let length = line.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    let delimiter = line.get(length + 1).copied().filter(|byte| b"\t,;".contains(byte));
    (length > 0 && line.get(length) == Some(&b'=')).then_some((&line[..length], delimiter))
}

/// Whether a line is the first of a block's header.
pub fn starts_block(line: &[u8]) -> bool {
    key(line).is_some_and(|(key, _)| key.eq_ignore_ascii_case(b"Interval"))
}

impl BlockHeader {
    /// Takes in a line; false if it is no header line.
    pub fn read(&mut self, line: &[u8]) -> bool {
        let Some((key, delimiter)) = key(line) else { return false };
        let values = &line[key.len() + 1 + usize::from(delimiter.is_some())..];
        let values: Vec<String> = cells(values, delimiter.unwrap_or(b'\t')).map(cell::text).collect();
        match key.to_ascii_lowercase().as_slice() {
            b"interval" => self.rate_hz = rate(&values[0]),
            b"exceldatetime" => self.clock_s = number(&values[0]).map(|days| days * 86_400.0),
            b"channeltitle" => self.titles = values,
            b"range" => self.ranges = values,
            b"unitname" => self.unit_names = values,
            _ => {}
        }
        true
    }

    pub fn channels(&self) -> Vec<Heading> {
        let count = self.titles.iter().rposition(|title| !title.is_empty()).map_or(0, |last| last + 1);
        let unit = |channel: usize| match self.unit_names.get(channel).map(String::as_str) {
            // The range is in volts even when the values have been converted, so it counts only if they have not.
            Some("*") => self.range_unit(channel),
            None if self.unit_names.is_empty() => self.range_unit(channel),
            converted => converted.unwrap_or_default(),
        };
        (0..count).map(|channel| Heading::new(&self.titles[channel], unit(channel))).collect()
    }

    fn range_unit(&self, channel: usize) -> &str {
        self.ranges.get(channel).and_then(|range| range.split_once(' ')).map_or("", |(_, unit)| unit)
    }
}

fn number(text: &str) -> Option<f64> {
    Notation::COMMA.number(text.as_bytes()).filter(|number| number.is_finite())
}

/// The rate that `0.5 ms` or `2 kHz` means.
pub fn rate(interval: &str) -> Option<f64> {
    let (amount, unit) = interval.trim().split_once(' ').unwrap_or((interval, "s"));
    let amount = number(amount).filter(|amount| *amount > 0.0)?;
    match unit.trim().to_lowercase().as_str() {
        "hz" => Some(amount),
        "khz" => Some(amount * 1e3),
        "mhz" => Some(amount * 1e6),
        unit => Some(rate_of_rounded(amount * seconds_in(unit)?)),
    }
}
