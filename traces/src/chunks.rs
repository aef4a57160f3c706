//! Cuts input into blocks of whole lines, as UTF-8 or whatever else an 8-bit file holds.

use std::io::{self, ErrorKind, Read};

use encoding_rs_io::DecodeReaderBytesBuilder;

/// Small enough for a block and its events to stay in a core's cache.
pub(crate) const BLOCK_BYTES: usize = 1 << 18;
const MOST_LINE_BYTES: usize = 1 << 26;
/// Vector code may load this far past the text.
pub(crate) const PADDING: usize = 256;

/// Whole lines, each with its line feed.
#[derive(Debug, Default)]
pub struct Chunk {
    /// The text, and then at least [`PADDING`] bytes that mean nothing.
    buffer: Vec<u8>,
    len: usize,
}

pub(crate) struct Chunks {
    source: Box<dyn Read + Send>,
    /// The start of a line whose end has not come yet.
    rest: Vec<u8>,
    knows_encoding: bool,
    is_exhausted: bool,
}

impl Chunk {
    /// The chunk for a text. Its last line needs no line feed.
    pub fn of(text: &[u8]) -> Chunk {
        let mut buffer = text.to_vec();
        buffer.extend(text.last().filter(|last| **last != b'\n').map(|_| b'\n'));
        let len = buffer.len();
        buffer.resize(len + PADDING, 0);
        Chunk { buffer, len }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn padded(&self) -> &[u8] {
        &self.buffer
    }

    /// The line at `index`, from 0, for a message.
    pub(crate) fn line(&self, index: usize) -> Option<String> {
        let line = self.buffer[..self.len].split(|byte| *byte == b'\n').nth(index)?;
        Some(String::from_utf8_lossy(line.strip_suffix(b"\r").unwrap_or(line)).into_owned())
    }
}

impl Chunks {
    pub(crate) fn new(source: Box<dyn Read + Send>) -> Chunks {
        Chunks { source, rest: Vec::new(), knows_encoding: false, is_exhausted: false }
    }

    /// Fills `chunk` with the lines that are at hand, and waits only if there is none. It is left
    /// empty at the end of the input.
    pub(crate) fn next(&mut self, chunk: &mut Chunk) -> io::Result<()> {
        let (mut filled, buffer) = (self.rest.len(), &mut chunk.buffer);
        chunk.len = 0;
        make_room(buffer, filled);
        buffer[..filled].copy_from_slice(&self.rest);
        let mut searched = filled;
        chunk.len = loop {
            if filled > MOST_LINE_BYTES {
                return Err(io::Error::other(format!("a line exceeds the limit of {MOST_LINE_BYTES} bytes")));
            }
            make_room(buffer, filled);
            filled += self.read(&mut buffer[filled..][..BLOCK_BYTES])?;
            if !self.knows_encoding {
                filled = self.detect_encoding(&mut buffer[..filled]);
                searched = 0;
            }
            if let Some(last) = memchr::memrchr(b'\n', &buffer[searched..filled]) {
                break searched + last + 1;
            } else if self.is_exhausted {
                buffer[filled] = b'\n';
                filled += usize::from(filled > 0);
                break filled;
            }
            searched = filled;
        };
        self.rest.clear();
        self.rest.extend_from_slice(&buffer[chunk.len..filled]);
        Ok(())
    }

    fn read(&mut self, space: &mut [u8]) -> io::Result<usize> {
        while !self.is_exhausted {
            match self.source.read(space) {
                Ok(0) => self.is_exhausted = true,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                outcome => return outcome,
            }
        }
        Ok(0)
    }

    /// Looks at the first bytes, and gives how many of them are left as text.
    fn detect_encoding(&mut self, start: &mut [u8]) -> usize {
        let encoding = match start {
            [_] | [0xEF, 0xBB] => return start.len(),
            [0xFF, 0xFE, ..] | [1..=127, 0, ..] => Some(encoding_rs::UTF_16LE),
            [0xFE, 0xFF, ..] | [0, 1..=127, ..] => Some(encoding_rs::UTF_16BE),
            _ => None,
        };
        self.knows_encoding = true;
        if encoding.is_some() {
            let all = io::Cursor::new(start.to_vec()).chain(std::mem::replace(&mut self.source, Box::new(io::empty())));
            self.source = Box::new(DecodeReaderBytesBuilder::new().encoding(encoding).build(all));
            return 0;
        }
        let mark = if start.starts_with("\u{FEFF}".as_bytes()) { 3 } else { 0 };
        start.copy_within(mark.., 0);
        start.len() - mark
    }
}

fn make_room(buffer: &mut Vec<u8>, filled: usize) {
    if buffer.is_empty() {
        // Zeroed pages cost nothing until they are used, which keeps the start quick.
        *buffer = vec![0; BLOCK_BYTES + 8 * PADDING];
    }
    buffer.resize(buffer.len().max(filled + BLOCK_BYTES + PADDING), 0);
}
