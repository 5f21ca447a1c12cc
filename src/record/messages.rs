//! Reads an MCAP file's messages from its start, and trusts no length in it.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Read};
use std::ops::Range;

use mcap::MAGIC;
use mcap::records::op;

use super::{Flaw, crc32, take, take_slice, take_text};

/// The longest record or unpacked chunk. Ours stay below a few megabytes.
const MAX_RECORD: u64 = 1 << 24;
const RECORD_HEAD: usize = 9;

/// Why reading stopped.
#[derive(Debug)]
pub enum Stop {
    /// At the end of a whole file.
    Closed,
    /// The file ends too soon.
    Cut,
    Flawed(Flaw),
    Unreadable(io::Error),
}

impl From<Flaw> for Stop {
    fn from(flaw: Flaw) -> Self {
        Self::Flawed(flaw)
    }
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::UnexpectedEof { Self::Cut } else { Self::Unreadable(error) }
    }
}

pub struct Messages {
    stream: Box<dyn Read + Send>,
    /// Where the record being read begins, and where it ends.
    place: Range<u64>,
    record: Vec<u8>,
    /// The records of the current chunk, and how far they have been read.
    chunk: Vec<u8>,
    cursor: usize,
    topics: HashMap<u16, String>,
    count: u64,
    past_data: bool,
    unpacker: zstd::bulk::Decompressor<'static>,
}

impl Messages {
    /// `None` if the stream is not MCAP.
    pub fn new(mut stream: Box<dyn Read + Send>) -> Result<Option<Self>, Stop> {
        let mut magic = Vec::new();
        stream.by_ref().take(MAGIC.len() as u64).read_to_end(&mut magic)?;
        if magic != MAGIC {
            return if MAGIC.starts_with(&magic) { Err(Stop::Cut) } else { Ok(None) };
        }
        Ok(Some(Self {
            stream,
            place: 0..MAGIC.len() as u64,
            record: Vec::new(),
            chunk: Vec::new(),
            cursor: 0,
            topics: HashMap::new(),
            count: 0,
            past_data: false,
            unpacker: zstd::bulk::Decompressor::new()?,
        }))
    }

    /// The fields of the metadata record of this name, if it comes before any message.
    pub fn metadata(&mut self, name: &str) -> Result<Option<BTreeMap<String, String>>, Stop> {
        loop {
            let opcode = self.read_record()?;
            let mut body = &self.record[..];
            match opcode {
                op::METADATA if take_text(&mut body)? == name => {
                    let length = u32::from_le_bytes(take(&mut body)?);
                    let (mut map, mut fields) = (take_slice(&mut body, length.into())?, BTreeMap::new());
                    while !map.is_empty() {
                        fields.insert(take_text(&mut map)?.to_owned(), take_text(&mut map)?.to_owned());
                    }
                    return Ok(Some(fields));
                }
                op::HEADER | op::METADATA => {}
                _ => return Ok(None),
            }
        }
    }

    /// How many bytes of the file lie before the record being read.
    pub fn offset(&self) -> u64 {
        self.place.start
    }

    /// Whether only the closing summary is left.
    pub fn is_past_data(&self) -> bool {
        self.past_data
    }

    /// The next message's topic, and its place for [`Messages::data`].
    pub fn next(&mut self) -> Result<(&str, Range<usize>), Stop> {
        loop {
            if self.cursor == self.chunk.len() {
                self.read_chunk()?;
                continue;
            }
            let mut rest = &self.chunk[self.cursor..];
            let ([opcode], length) = (take(&mut rest)?, u64::from_le_bytes(take(&mut rest)?));
            let mut body = take_slice(&mut rest, length)?;
            self.cursor += RECORD_HEAD + body.len();
            if opcode == op::CHANNEL {
                let (id, _schema): (_, [u8; 2]) = (u16::from_le_bytes(take(&mut body)?), take(&mut body)?);
                self.topics.insert(id, take_text(&mut body)?.to_owned());
            } else if opcode == op::MESSAGE {
                let (id, sequence) = (u16::from_le_bytes(take(&mut body)?), u32::from_le_bytes(take(&mut body)?));
                let _times: [u8; 16] = take(&mut body)?;
                if sequence != self.count as u32 {
                    return Err("messages are missing".into());
                }
                self.count += 1;
                let topic = self.topics.get(&id).ok_or("a message has no topic")?;
                return Ok((topic, self.cursor - body.len()..self.cursor));
            }
        }
    }

    /// Part of the chunk that holds the latest message.
    pub fn data(&self, place: Range<usize>) -> &[u8] {
        &self.chunk[place]
    }

    fn read_record(&mut self) -> Result<u8, Stop> {
        self.place.start = self.place.end;
        let mut head = [0; RECORD_HEAD];
        self.stream.read_exact(&mut head)?;
        let [opcode, length @ ..] = head;
        let length = u64::from_le_bytes(length);
        if opcode == 0 || length > MAX_RECORD {
            return Err("a record's kind or length is impossible".into());
        }
        self.record.clear();
        // This grows with the bytes that are really there, not with the length that is claimed.
        if self.stream.by_ref().take(length).read_to_end(&mut self.record)? < length as usize {
            return Err(Stop::Cut);
        }
        self.place.end += RECORD_HEAD as u64 + length;
        Ok(opcode)
    }

    fn read_chunk(&mut self) -> Result<(), Stop> {
        loop {
            match self.read_record()? {
                op::CHUNK => return Ok(self.unpack()?),
                op::DATA_END => self.past_data = true,
                op::STATISTICS if u64::from_le_bytes(take(&mut &self.record[..])?) != self.count => {
                    self.past_data = false;
                    return Err("messages are missing".into());
                }
                op::FOOTER => {
                    let mut magic = [0; MAGIC.len()];
                    self.stream.read_exact(&mut magic)?;
                    return Err(if magic == MAGIC { Stop::Closed } else { "its last bytes are wrong".into() });
                }
                _ => {}
            }
        }
    }

    fn unpack(&mut self) -> Result<(), Flaw> {
        let mut body = &self.record[..];
        let _times: [u8; 16] = take(&mut body)?;
        let (size, crc) = (u64::from_le_bytes(take(&mut body)?), u32::from_le_bytes(take(&mut body)?));
        let (method, length) = (take_text(&mut body)?, u64::from_le_bytes(take(&mut body)?));
        let data = take_slice(&mut body, length)?;
        self.chunk.clear();
        self.cursor = 0;
        match method {
            _ if size > MAX_RECORD => return Err("a chunk's size is impossible"),
            "" => self.chunk.extend_from_slice(data),
            "zstd" => {
                self.chunk.reserve(size as usize);
                self.unpacker.decompress_to_buffer(data, &mut self.chunk).map_err(|_| "a chunk cannot be unpacked")?;
            }
            _ => return Err("a chunk's compression is unknown"),
        }
        // In MCAP a checksum of 0 stands for none.
        let whole = self.chunk.len() as u64 == size && (crc == 0 || crc == crc32(&self.chunk));
        if whole { Ok(()) } else { Err("a chunk fails its checksum") }
    }
}
