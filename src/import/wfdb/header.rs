//! A WFDB record's `.hea` file.

use anyhow::{Context, Result, anyhow, ensure};

use crate::import::reader::printable;
use crate::rig::device::RATE_HZ;
use crate::rig::file::MAX_COLUMNS;

const MAX_SAMPLES_PER_FRAME: u64 = 4096;

#[derive(Clone, Debug)]
pub struct Header {
    /// Frames a second.
    pub rate_hz: f64,
    pub frames: Option<u64>,
    pub signals: Vec<Signal>,
    /// The name and the frames of each segment, if the record is made of others.
    pub segments: Vec<(String, u64)>,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub file: String,
    pub format: u32,
    pub per_frame: u64,
    /// The frames that are stored before its first.
    pub skew: u64,
    pub byte_offset: u64,
    /// physical = (sample − baseline) / gain.
    pub gain: f64,
    pub baseline: f64,
    pub unit: String,
    pub checksum: Option<i64>,
    pub name: String,
}

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.trim_start_matches('\u{feff}')
        .split(['\r', '\n'])
        .map(str::trim)
        .filter(|line| !line.is_empty() && !line.starts_with('#'))
}

/// Whether a text reads as a header, and not as a table that happens to begin alike.
pub fn recognises(text: &str) -> bool {
    let named =
        lines(text).next().is_some_and(|line| line.split_whitespace().next().is_some_and(|name| !name.contains('.')));
    let lists_files = |header: Header| {
        let is_file = |signal: &Signal| signal.file == "~" || signal.file.contains(char::is_alphabetic);
        !header.segments.is_empty() || (!header.signals.is_empty() && header.signals.iter().all(is_file))
    };
    named && Header::parse(text).is_ok_and(lists_files)
}

impl Header {
    pub fn parse(text: &str) -> Result<Self> {
        let mut lines = lines(text);
        let bad = |line: &str| {
            anyhow!("the WFDB header's line `{}` cannot be read; mend it, or fetch the record again", printable(line))
        };
        let record = lines.next().context("the WFDB header is empty; fetch the record again")?;
        let fields: Vec<&str> = record.split_whitespace().collect();
        let count: usize = fields.get(1).and_then(|count| count.parse().ok()).ok_or_else(|| bad(record))?;
        ensure!(count <= MAX_COLUMNS, "the header claims {count} signals; at most {MAX_COLUMNS} are read");
        let rate_hz = fields.get(2).map_or(Some(250.0), |rate| rate.split('/').next()?.parse().ok());
        let frames = fields.get(3).map_or(Some(0), |frames| frames.parse::<u64>().ok()).ok_or_else(|| bad(record))?;
        let mut header = Self {
            rate_hz: rate_hz.filter(|rate_hz| RATE_HZ.contains(rate_hz)).ok_or_else(|| bad(record))?,
            frames: (frames > 0).then_some(frames),
            signals: Vec::new(),
            segments: Vec::new(),
        };
        let segments = fields[0].split_once('/').map(|(_, count)| count.parse::<usize>().map_err(|_| bad(record)));
        let segments = segments.transpose()?;
        for line in lines.take(segments.unwrap_or(count)) {
            if segments.is_some() {
                let mut fields = line.split_whitespace();
                let segment =
                    fields.next().map(str::to_owned).zip(fields.next().and_then(|frames| frames.parse().ok()));
                header.segments.push(segment.ok_or_else(|| bad(line))?);
            } else {
                header.signals.push(Signal::parse(line).ok_or_else(|| bad(line))?);
            }
        }
        let (listed, claimed) = (header.segments.len() + header.signals.len(), segments.unwrap_or(count));
        ensure!(
            listed == claimed,
            "the WFDB header lists {listed} of its {claimed} signals or segments; fetch it again"
        );
        Ok(header)
    }
}

impl Signal {
    /// `file format[xN][:skew][+offset] [gain[(baseline)][/unit] [bits [zero [first [checksum [block [name]]]]]]]`
    fn parse(line: &str) -> Option<Self> {
        let fields: Vec<&str> = line.split_whitespace().collect();
        let (format, byte_offset) = suffix(fields.get(1)?, '+', 0)?;
        let (format, skew) = suffix(format, ':', 0)?;
        let (format, per_frame) = suffix(format, 'x', 1)?;
        let calibration = fields.get(2).copied().unwrap_or("0");
        let (calibration, unit) = calibration.split_once('/').unwrap_or((calibration, "mV"));
        let zero = fields.get(4).copied().unwrap_or("0");
        let (gain, baseline) = calibration.trim_end_matches(')').split_once('(').unwrap_or((calibration, zero));
        let gain = gain.parse::<f64>().ok().filter(|gain| gain.is_finite())?;
        Some(Self {
            file: fields[0].to_owned(),
            format: format.parse().ok()?,
            per_frame: Some(per_frame.max(1)).filter(|count| *count <= MAX_SAMPLES_PER_FRAME)?,
            skew,
            byte_offset,
            // The convention for a signal that was never calibrated.
            gain: if gain == 0.0 { 200.0 } else { gain },
            baseline: baseline.parse::<i64>().ok()? as f64,
            unit: unit.to_owned(),
            checksum: fields.get(6).and_then(|checksum| checksum.parse().ok()),
            name: printable(&fields.get(8..).unwrap_or_default().join(" ")),
        })
    }
}

fn suffix(field: &str, mark: char, default: u32) -> Option<(&str, u64)> {
    let (rest, number) =
        field.split_once(mark).map_or(Some((field, default)), |(rest, n)| Some((rest, n.parse().ok()?)))?;
    Some((rest, number.into()))
}
