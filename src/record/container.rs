//! Writes MCAP's records into memory.
//!
//! The `mcap` crate's writer keeps an index entry for every chunk, which at ten chunks a second outgrows the whole
//! program within hours. This one keeps no index, and never seeks, so its bytes can wait for a full disk.

use mcap::MAGIC;
use mcap::records::op;
use zstd::bulk::Compressor;

use super::crc32;

/// The one schema, which says only that a message is a JSON object.
const JSON_SCHEMA: u16 = 1;

/// What a chunk mostly holds, which decides how it is packed.
#[derive(Clone, Copy)]
pub enum Packing {
    Signal,
    Json,
}

impl Packing {
    fn compressor(self) -> Option<Compressor<'static>> {
        let Self::Json = self else { return Compressor::new(3).ok() };
        let mut compressor = Compressor::new(7).ok()?;
        // Among long numbers, short matches come by chance and cost more than the digits do.
        compressor.set_parameter(zstd::zstd_safe::CParameter::MinMatch(7)).ok()?;
        Some(compressor)
    }
}

struct Channel {
    topic: String,
    record: Vec<u8>,
    messages: u64,
}

pub struct Container {
    /// Whole records, ready for the file.
    ready: Vec<u8>,
    /// How many bytes have been taken.
    taken: u64,
    /// The records of the open chunk, and the times of its first and last message.
    chunk: Vec<u8>,
    chunk_ns: Option<[u64; 2]>,
    file_ns: Option<[u64; 2]>,
    chunks: u32,
    sequence: u32,
    channels: Vec<Channel>,
    /// The offset and length of the metadata record, and its name.
    metadata: ([u64; 2], &'static str),
    /// One for each [`Packing`].
    compressors: [Option<Compressor<'static>>; 2],
}

fn record(opcode: u8, parts: &[&[u8]], out: &mut Vec<u8>) {
    out.push(opcode);
    out.extend((parts.iter().map(|part| part.len() as u64).sum::<u64>()).to_le_bytes());
    parts.iter().for_each(|part| out.extend_from_slice(part));
}

/// A string or a map, after its length.
fn sized(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    [&(bytes.as_ref().len() as u32).to_le_bytes(), bytes.as_ref()].concat()
}

fn schema(out: &mut Vec<u8>) {
    let parts = [sized("hemowave.json"), sized("jsonschema"), sized(r#"{"type":"object"}"#)].concat();
    record(op::SCHEMA, &[&JSON_SCHEMA.to_le_bytes(), &parts], out);
}

impl Container {
    /// Begins a file with one metadata record.
    pub fn new(name: &'static str, fields: &[(&str, String)]) -> Self {
        let mut ready = MAGIC.to_vec();
        record(op::HEADER, &[&sized(""), &sized(concat!("hemowave ", env!("CARGO_PKG_VERSION")))], &mut ready);
        let offset = ready.len() as u64;
        let map: Vec<u8> = fields.iter().flat_map(|(key, value)| [sized(key), sized(value)]).flatten().collect();
        record(op::METADATA, &[&sized(name), &sized(map)], &mut ready);
        let mut chunk = Vec::new();
        schema(&mut chunk);
        Self {
            metadata: ([offset, ready.len() as u64 - offset], name),
            compressors: [Packing::Signal, Packing::Json].map(Packing::compressor),
            ready,
            taken: 0,
            chunk,
            chunk_ns: None,
            file_ns: None,
            chunks: 0,
            sequence: 0,
            channels: Vec::new(),
        }
    }

    /// Adds a message to the open chunk. One count numbers the messages of all topics, so that a reader misses none.
    pub fn message(&mut self, topic: &str, encoding: &str, time_ns: u64, data: &[u8]) {
        let index = self.channels.iter().position(|channel| channel.topic == topic);
        let index = index.unwrap_or_else(|| self.add_channel(topic, encoding));
        self.channels[index].messages += 1;
        let (id, sequence, time) = (index as u16 + 1, self.sequence.to_le_bytes(), time_ns.to_le_bytes());
        record(op::MESSAGE, &[&id.to_le_bytes(), &sequence, &time, &time, data], &mut self.chunk);
        self.sequence = self.sequence.wrapping_add(1);
        for span in [&mut self.chunk_ns, &mut self.file_ns] {
            *span = Some([span.map_or(time_ns, |[first, _]| first), time_ns]);
        }
    }

    fn add_channel(&mut self, topic: &str, encoding: &str) -> usize {
        let (id, schema) = (self.channels.len() as u16 + 1, if encoding == "json" { JSON_SCHEMA } else { 0 });
        let texts = [sized(topic), sized(encoding), sized("")].concat();
        let mut channel = Channel { topic: topic.to_owned(), record: Vec::new(), messages: 0 };
        record(op::CHANNEL, &[&id.to_le_bytes(), &schema.to_le_bytes(), &texts], &mut channel.record);
        self.chunk.extend(&channel.record);
        self.channels.push(channel);
        self.channels.len() - 1
    }

    pub fn chunk_bytes(&self) -> usize {
        self.chunk.len()
    }

    /// Closes the open chunk, if it holds a message.
    pub fn close_chunk(&mut self, packing: Packing) {
        let Some([first_ns, last_ns]) = self.chunk_ns.take() else { return };
        let packed =
            self.compressors[packing as usize].as_mut().and_then(|compressor| compressor.compress(&self.chunk).ok());
        let (method, data) = packed.as_ref().map_or(("", &self.chunk), |packed| ("zstd", packed));
        let sizes = [first_ns, last_ns, self.chunk.len() as u64].map(u64::to_le_bytes).concat();
        let (crc, length) = (crc32(&self.chunk).to_le_bytes(), (data.len() as u64).to_le_bytes());
        record(op::CHUNK, &[&sizes, &crc, &sized(method), &length, data], &mut self.ready);
        self.chunks = self.chunks.saturating_add(1);
        self.chunk.clear();
    }

    /// The file's next bytes.
    pub fn take(&mut self) -> Vec<u8> {
        self.taken += self.ready.len() as u64;
        std::mem::take(&mut self.ready)
    }

    /// The file's last bytes, with a summary of its topics.
    pub fn finish(mut self) -> Vec<u8> {
        self.close_chunk(Packing::Signal);
        let statistics = self.statistics();
        let out = &mut self.ready;
        record(op::DATA_END, &[&0u32.to_le_bytes()], out);
        let summary = out.len();
        schema(out);
        self.channels.iter().for_each(|channel| out.extend(&channel.record));
        record(op::STATISTICS, &[&statistics], out);
        let (place, name) = self.metadata;
        record(op::METADATA_INDEX, &[&place.map(u64::to_le_bytes).concat(), &sized(name)], out);
        record(op::FOOTER, &[&(self.taken + summary as u64).to_le_bytes(), &[0; 8], &[0; 4]], out);
        // The footer's last field is the checksum of the summary and of the footer before it.
        out.truncate(out.len() - 4);
        out.extend(crc32(&out[summary..]).to_le_bytes());
        out.extend(MAGIC);
        self.ready
    }

    fn statistics(&self) -> Vec<u8> {
        let mut out = self.channels.iter().map(|channel| channel.messages).sum::<u64>().to_le_bytes().to_vec();
        out.extend(u16::from(!self.channels.is_empty()).to_le_bytes());
        let (attachments, metadata) = (0, 1);
        out.extend([self.channels.len() as u32, attachments, metadata, self.chunks].map(u32::to_le_bytes).concat());
        out.extend(self.file_ns.unwrap_or_default().map(u64::to_le_bytes).concat());
        let count = |(id, channel): (u16, &Channel)| [&id.to_le_bytes()[..], &channel.messages.to_le_bytes()].concat();
        out.extend(sized((1..).zip(&self.channels).flat_map(count).collect::<Vec<_>>()));
        out
    }
}
