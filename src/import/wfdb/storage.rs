//! A WFDB signal file, in which the samples of several signals take turns.

use anyhow::{Result, bail};

use crate::import::reader::Input;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    /// Two 12-bit samples in three bytes.
    Packed,
    /// Two's complement, least significant byte first, in so many bytes.
    Little(usize),
    Big16,
    /// Unsigned, with zero at half the range, in so many bytes.
    Offset(usize),
}

impl Format {
    pub fn of(code: u32) -> Result<Self> {
        let name = match code {
            212 => return Ok(Self::Packed),
            16 | 24 | 32 => return Ok(Self::Little(code as usize / 8)),
            61 => return Ok(Self::Big16),
            80 | 160 => return Ok(Self::Offset(code as usize / 80)),
            8 => "first differences",
            310 | 311 => "packed 10-bit",
            508 | 516 | 524 => "FLAC",
            _ => "unknown",
        };
        bail!("its samples are in WFDB format {code} ({name}), which is not read; convert the record to format 16")
    }

    fn bits(self) -> u64 {
        match self {
            Self::Packed => 12,
            Self::Big16 => 16,
            Self::Little(bytes) | Self::Offset(bytes) => 8 * bytes as u64,
        }
    }

    /// The value that marks a sample as missing.
    pub fn missing(self) -> i32 {
        i32::MIN >> (32 - self.bits())
    }

    fn decode(self, bytes: &[u8]) -> Vec<i32> {
        let signed = |value: i32| value << (32 - self.bits()) >> (32 - self.bits());
        let little = |bytes: &[u8]| bytes.iter().rev().fold(0, |value, byte| value << 8 | i32::from(*byte));
        match self {
            Self::Little(size) => bytes.chunks_exact(size).map(|sample| signed(little(sample))).collect(),
            Self::Offset(size) => bytes.chunks_exact(size).map(|sample| little(sample) + self.missing()).collect(),
            Self::Big16 => bytes.as_chunks().0.iter().map(|sample| i16::from_be_bytes(*sample).into()).collect(),
            Self::Packed => {
                let pair = |three: &[u8]| {
                    let all = little(three);
                    [all & 0xFFF, all >> 16 | (all >> 4 & 0xF00)].map(signed).into_iter().take(three.len() - 1)
                };
                bytes.chunks(3).flat_map(pair).collect()
            }
        }
    }
}

pub struct SignalFile {
    pub input: Input,
    pub format: Format,
    pub byte_offset: u64,
    /// The samples in a frame, of all its signals.
    pub frame_samples: u64,
}

impl SignalFile {
    pub fn frames(&self) -> u64 {
        self.input.len.saturating_sub(self.byte_offset) * 8 / self.format.bits() / self.frame_samples
    }

    /// The samples of as many of these frames as there are.
    pub fn read(&mut self, first: u64, frames: u64) -> Result<Vec<i32>> {
        let frames = frames.min(self.frames().saturating_sub(first));
        let (start, count) = (first * self.frame_samples, frames * self.frame_samples);
        // A packed pair may span two frames.
        let lead = if self.format == Format::Packed { start % 2 } else { 0 };
        let bits = self.format.bits();
        let size = ((count + lead) * bits).div_ceil(8) as usize;
        let bytes = self.input.bytes_at(self.byte_offset + (start - lead) * bits / 8, size)?;
        Ok(self.format.decode(&bytes).into_iter().skip(lead as usize).take(count as usize).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_format_decodes_known_bytes() {
        let cases: [(u32, &[u8], &[i32]); 7] = [
            (212, b"\xE3\x33\xF3\xFF\x8F\x00\x01\x00", &[995, 1011, -1, -2048, 1]),
            (16, b"\xFE\xFF\x00\x80", &[-2, -32768]),
            (24, b"\xFE\xFF\xFF\x00\x00\x80", &[-2, -(1 << 23)]),
            (32, b"\x01\x02\x00\x00\x00\x00\x00\x80", &[513, i32::MIN]),
            (61, b"\xFF\xFE\x80\x00", &[-2, -32768]),
            (80, b"\x81\x00", &[1, -128]),
            (160, b"\x01\x80\x00\x00", &[1, -32768]),
        ];
        for (code, bytes, samples) in cases {
            let format = Format::of(code).unwrap();
            assert_eq!(format.decode(bytes), samples, "{code}");
            assert_eq!(Some(&format.missing()), samples.iter().min(), "{code}");
        }
    }
}
