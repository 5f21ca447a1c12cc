//! Finds the numeric and text matrices of a MAT file of version 4, or 5 to 7, without loading them.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom, Write};

use anyhow::{Context, Result, bail, ensure};
use flate2::read::ZlibDecoder;

use crate::import::reader::{Input, decode, printable};

const MAX_VARIABLES: usize = 10_000;
/// The most values of a matrix that is loaded whole; the samples are not.
const MAX_LOADED: u64 = 4 << 20;
/// Samples shrink by less than this; a file that unpacks to more is refused before it fills the disk.
const MAX_INFLATION: u64 = 200;
const VERSION_5_HEADER: u64 = 128;
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const DAMAGED: &str = "is a damaged MAT file; export it again";

#[derive(Clone, Copy, Debug, PartialEq)]
enum Storage {
    Float(usize),
    Signed(usize),
    Unsigned(usize),
    /// With its length in bytes.
    Utf8(usize),
}

impl Storage {
    fn size(self) -> usize {
        match self {
            Self::Float(size) | Self::Signed(size) | Self::Unsigned(size) => size,
            Self::Utf8(_) => 1,
        }
    }

    fn value(self, bytes: &[u8]) -> f64 {
        let bits = bytes.iter().rev().fold(0, |bits, byte| bits << 8 | u64::from(*byte));
        match self {
            Self::Float(8) => f64::from_bits(bits),
            Self::Float(_) => f32::from_bits(bits as u32).into(),
            Self::Signed(size) => ((bits as i64) << (64 - 8 * size) >> (64 - 8 * size)) as f64,
            Self::Unsigned(_) | Self::Utf8(_) => bits as f64,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub rows: u64,
    pub count: u64,
    pub is_text: bool,
    storage: Storage,
    offset: u64,
}

/// Values in column-major order.
#[derive(Clone, Debug, Default)]
pub struct Matrix {
    pub rows: usize,
    pub values: Vec<f64>,
}

impl Matrix {
    pub fn at(&self, row: usize, column: usize) -> Option<f64> {
        self.values.get(column.checked_mul(self.rows)?.checked_add(row)?).copied().filter(|_| row < self.rows)
    }

    /// A row of a matrix of characters.
    pub fn text(&self, row: usize) -> String {
        let units: Vec<u16> = (0..8000).map_while(|column| self.at(row, column)).map(|code| code as u16).collect();
        let bytes: Option<Vec<u8>> = units.iter().map(|&unit| u8::try_from(unit).ok()).collect();
        let text = bytes.map_or_else(|| String::from_utf16_lossy(&units), |bytes| decode(&bytes));
        text.trim_matches([' ', '\0']).to_owned()
    }
}

pub struct MatFile {
    input: Input,
    pub variables: BTreeMap<String, Variable>,
}

fn words<const N: usize>(bytes: &[u8]) -> Option<[u32; N]> {
    Some(bytes.as_chunks().0.first_chunk::<N>()?.map(u32::from_le_bytes))
}

pub fn recognises(head: &[u8]) -> bool {
    head.starts_with(b"MATLAB 5.0 MAT-file") || version_4_variable(head, 0).is_some()
}

/// The variable whose header begins `bytes`, its name, and the offset of the next.
fn version_4_variable(bytes: &[u8], offset: u64) -> Option<(String, Variable, u64)> {
    use Storage::{Float, Signed, Unsigned};
    let [code, rows, columns, complex, name_bytes] = words(bytes)?;
    let storage = *[Float(8), Float(4), Signed(4), Signed(2), Unsigned(2), Unsigned(1)].get(code as usize / 10)?;
    let name = bytes.get(20..20 + name_bytes.min(256) as usize)?.strip_suffix(&[0])?;
    if code % 10 > 2 || complex > 1 || !name.first()?.is_ascii_alphabetic() {
        return None;
    }
    let (rows, offset) = (u64::from(rows), offset + 20 + u64::from(name_bytes));
    let count = rows * u64::from(columns);
    let next = offset.saturating_add(count.saturating_mul((storage.size() as u64) << complex));
    Some((printable(&decode(name)), Variable { rows, count, is_text: code % 10 == 1, storage, offset }, next))
}

/// A version 5 element at `at`: its type, where its content lies, and where the next begins.
fn element(bytes: &[u8], at: usize) -> Option<(u32, std::ops::Range<usize>, usize)> {
    let [kind, size] = words(bytes.get(at..)?)?;
    match kind >> 16 {
        0 => Some((kind, at + 8..at + 8 + size as usize, at + 8 + (size as usize).next_multiple_of(8))),
        small => Some((kind & 0xFFFF, at + 4..at + 4 + small as usize, at + 8)),
    }
}

fn version_5_variable(bytes: &[u8], offset: u64) -> Option<(String, Variable)> {
    let (_, flags, next) = element(bytes, 8)?;
    // Characters, and the numeric classes.
    let class = *bytes.get(flags.start).filter(|class| matches!(class, 4 | 6..=15))?;
    let (_, dimensions, next) = element(bytes, next)?;
    let [rows, columns] = words(bytes.get(dimensions)?)?.map(u64::from);
    let (_, name, next) = element(bytes, next)?;
    let (kind, content, _) = element(bytes, next)?;
    let storage = match kind {
        1 | 3 | 5 | 12 => Storage::Signed(if kind == 12 { 8 } else { 1 << (kind / 2) }),
        2 | 4 | 6 | 13 => Storage::Unsigned(if kind == 13 { 8 } else { 1 << (kind / 2 - 1) }),
        7 | 9 => Storage::Float(if kind == 7 { 4 } else { 8 }),
        16 if class == 4 => Storage::Utf8(content.len()),
        17 | 18 => Storage::Unsigned(if kind == 17 { 2 } else { 4 }),
        _ => return None,
    };
    let count = (rows * columns).min((content.len() / storage.size()) as u64);
    Some((
        printable(&decode(bytes.get(name)?)),
        Variable { rows, count, is_text: class == 4, storage, offset: offset + content.start as u64 },
    ))
}

/// The type, the offset and the whole size of each top-level element of a version 5 file.
fn elements(input: &mut Input) -> Result<Vec<(u32, u64, u64)>> {
    let (mut found, mut offset) = (Vec::new(), VERSION_5_HEADER);
    while let Some([kind, size]) = words(&input.bytes_at(offset, 8)?).filter(|_| found.len() < MAX_VARIABLES) {
        found.push((kind, offset, 8 + u64::from(size)));
        offset += 8 + u64::from(size);
    }
    Ok(found)
}

/// Channels lie one after the other, so they can be read side by side only from an unpacked copy.
fn inflated(mut input: Input) -> Result<Input> {
    let elements = elements(&mut input)?;
    if elements.iter().all(|(kind, ..)| *kind != COMPRESSED) {
        return Ok(input);
    }
    let mut copy = tempfile::tempfile().context("cannot make a temporary file to unpack it; check TMPDIR")?;
    copy.write_all(&[0; VERSION_5_HEADER as usize])?;
    let mut room = (16 << 20) + MAX_INFLATION * input.len;
    for (kind, offset, size) in elements {
        let tag = if kind == COMPRESSED { 8 } else { 0 };
        input.seek(SeekFrom::Start(offset + tag))?;
        let stored = input.by_ref().take(size - tag);
        let content: Box<dyn Read> =
            if kind == COMPRESSED { Box::new(ZlibDecoder::new(stored)) } else { Box::new(stored) };
        room -= io::copy(&mut content.take(room), &mut copy).context("cannot be unpacked; export it again")?;
        ensure!(room > 0, "unpacks to over {MAX_INFLATION} times its size; in MATLAB, save it with -v6");
    }
    Ok(Input::of_file(copy)?)
}

impl MatFile {
    pub fn open(mut input: Input) -> Result<Self> {
        const LONGEST_HEADER: usize = 512;
        let mut variables = BTreeMap::new();
        let head = input.bytes_at(0, VERSION_5_HEADER as usize)?;
        if head.starts_with(b"MATLAB") {
            ensure!(head.ends_with(b"IM"), "is a big-endian or damaged MAT file; load and save it again in MATLAB");
            input = inflated(input)?;
            for (_, offset, size) in elements(&mut input)?.into_iter().filter(|(kind, ..)| *kind == MATRIX) {
                ensure!(offset + size <= input.len, "ends within a variable; the file was cut short, so copy it again");
                variables.extend(version_5_variable(&input.bytes_at(offset, LONGEST_HEADER)?, offset));
            }
        } else {
            let mut offset = 0;
            while let Some((name, variable, next)) =
                version_4_variable(&input.bytes_at(offset, LONGEST_HEADER)?, offset)
            {
                if next > input.len {
                    bail!("ends within the variable `{name}`; the file was cut short, so copy or export it again");
                }
                ensure!(variables.len() < MAX_VARIABLES, DAMAGED);
                variables.insert(name, variable);
                offset = next;
            }
        }
        Ok(Self { input, variables })
    }

    pub fn has(&self, names: &[&str]) -> bool {
        names.iter().all(|name| self.variables.contains_key(*name))
    }

    /// `count` values from the one at `first`.
    pub fn values(&mut self, variable: Variable, first: u64, count: usize) -> Result<Vec<f64>> {
        let size = variable.storage.size();
        let bytes = self.input.bytes_at(variable.offset + first * size as u64, count * size)?;
        ensure!(bytes.len() == count * size, "was cut short; copy or export it again");
        Ok(bytes.chunks_exact(size).map(|bytes| variable.storage.value(bytes)).collect())
    }

    /// The whole of a small variable; empty if there is none.
    pub fn matrix(&mut self, name: &str) -> Result<Matrix> {
        let Some(&variable) = self.variables.get(name) else { return Ok(Matrix::default()) };
        ensure!(variable.count <= MAX_LOADED, "its variable `{name}` has over {MAX_LOADED} values, so it {DAMAGED}");
        let values = match variable.storage {
            Storage::Utf8(size) => {
                let bytes = self.input.bytes_at(variable.offset, size.min(3 * variable.count as usize))?;
                String::from_utf8_lossy(&bytes).encode_utf16().map(f64::from).collect()
            }
            _ => self.values(variable, 0, variable.count as usize)?,
        };
        Ok(Matrix { rows: variable.rows.min(variable.count) as usize, values })
    }
}
