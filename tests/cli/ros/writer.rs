//! Writes MCAP and CDR piece by piece, so that a test can also write what no real writer would.

use std::io::Write;

pub(super) const MAGIC: &[u8] = b"\x89MCAP0\r\n";
pub(super) const SECOND: u64 = 1_000_000_000;
pub(super) const COMPRESSIONS: [&str; 3] = ["", "zstd", "lz4"];

pub(super) struct Mcap(pub(super) Vec<u8>);

/// A message, with its header.
pub(super) struct Cdr(pub(super) Vec<u8>);

pub(super) fn record(opcode: u8, parts: &[&[u8]]) -> Vec<u8> {
    let body = parts.concat();
    [&[opcode][..], &(body.len() as u64).to_le_bytes(), &body].concat()
}

fn text(text: &str) -> Vec<u8> {
    [&(text.len() as u32).to_le_bytes(), text.as_bytes()].concat()
}

pub(super) fn schema(id: u16, name: &str, encoding: &str, definition: &str) -> Vec<u8> {
    record(3, &[&id.to_le_bytes(), &text(name), &text(encoding), &text(definition)])
}

pub(super) fn channel(id: u16, schema: u16, topic: &str, encoding: &str) -> Vec<u8> {
    record(4, &[&id.to_le_bytes(), &schema.to_le_bytes(), &text(topic), &text(encoding), &[0; 4]])
}

/// Its publish time is far from its log time.
pub(super) fn message(channel: u16, second: u64, data: &[u8]) -> Vec<u8> {
    record(5, &[&channel.to_le_bytes(), &[0; 4], &(second * SECOND).to_le_bytes(), &[7; 8], data])
}

pub(super) fn compressed(compression: &str, bytes: &[u8]) -> Vec<u8> {
    match compression {
        "zstd" => zstd::encode_all(bytes, 1).unwrap(),
        "lz4" => {
            let mut encoder = lz4_flex::frame::FrameEncoder::new(Vec::new());
            encoder.write_all(bytes).unwrap();
            encoder.finish().unwrap()
        }
        _ => bytes.to_vec(),
    }
}

pub(super) fn chunk(compression: &str, first_second: u64, records: &[u8]) -> Vec<u8> {
    chunk_of(compression, first_second, records, &compressed(compression, records))
}

pub(super) fn chunk_of(compression: &str, first_second: u64, records: &[u8], packed: &[u8]) -> Vec<u8> {
    let checksum = crc32fast::hash(records).to_le_bytes();
    let numbers = [first_second * SECOND, u64::MAX, records.len() as u64].map(u64::to_le_bytes).concat();
    record(6, &[&numbers, &checksum, &text(compression), &(packed.len() as u64).to_le_bytes(), packed])
}

pub(super) fn statistics(messages: u64, channels: u32) -> Vec<u8> {
    record(11, &[&messages.to_le_bytes(), &[0; 2], &channels.to_le_bytes(), &[0; 32]])
}

/// A record of a private kind, which is so long that what stands before and after it is not read together.
pub(super) fn padding() -> Vec<u8> {
    record(0x80, &[&vec![0; 300_000]])
}

impl Mcap {
    pub(super) fn new() -> Mcap {
        Mcap(MAGIC.to_vec()).add(record(1, &[&text("ros2"), &text("")]))
    }

    pub(super) fn add(mut self, records: Vec<u8>) -> Mcap {
        self.0.extend(records);
        self
    }

    pub(super) fn finish(self) -> Vec<u8> {
        self.finish_with(&[])
    }

    /// With checksums for the data and for the summary.
    pub(super) fn finish_with(self, summary: &[u8]) -> Vec<u8> {
        let checksum = crc32fast::hash(&self.0);
        let data = self.add(record(15, &[&checksum.to_le_bytes()])).0;
        let start = if summary.is_empty() { 0 } else { data.len() as u64 };
        let mut tail = [summary, &record(2, &[&start.to_le_bytes(), &[0; 12]])].concat();
        tail.truncate(tail.len() - 4);
        [&data, &tail, &crc32fast::hash(&tail).to_le_bytes()[..], MAGIC].concat()
    }
}

impl Cdr {
    pub(super) fn new() -> Cdr {
        Cdr::of_form(1)
    }

    /// 0 and 6 are big-endian, and 6 and 7 are version 2.
    pub(super) fn of_form(form: u8) -> Cdr {
        Cdr(vec![0, form, 0, 0])
    }

    pub(super) fn put<const N: usize>(mut self, mut little_endian: [u8; N]) -> Cdr {
        let alignment = if self.0[1] > 1 { N.min(4) } else { N };
        self.0.resize(4 + (self.0.len() - 4).next_multiple_of(alignment), 0xEE);
        if self.0[1].is_multiple_of(2) {
            little_endian.reverse();
        }
        self.0.extend(little_endian);
        self
    }

    pub(super) fn int64(self, number: i64) -> Cdr {
        self.put(number.to_le_bytes())
    }

    pub(super) fn float64(self, number: f64) -> Cdr {
        self.put(number.to_le_bytes())
    }

    pub(super) fn length(self, length: u32) -> Cdr {
        self.put(length.to_le_bytes())
    }

    pub(super) fn string(self, text: &str) -> Cdr {
        let mut cdr = self.length(text.len() as u32 + 1);
        cdr.0.extend(text.bytes().chain([0]));
        cdr
    }
}
