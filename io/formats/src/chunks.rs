//! Cuts input into blocks of whole lines.

use std::borrow::Cow;
use std::io::{self, Read};
use std::ops::Range;

use tessla_ir::encoding::decode_mixed;

use crate::Decoded;
use crate::records::whole_rows;

/// Small enough for a block and its events to stay in a core's cache.
pub(crate) const BLOCK_BYTES: usize = 1 << 18;
const MOST_LINE_BYTES: usize = 1 << 24;
/// Vector code may load this far past the text.
pub(crate) const PADDING: usize = 256;

/// Whole lines, each with its line feed.
#[derive(Debug)]
pub struct Chunk {
    /// The text, and then at least [`PADDING`] bytes that mean nothing.
    buffer: Vec<u8>,
    len: usize,
    /// Where it lies in the input, which may lack the last line feed.
    offsets: Range<u64>,
}

/// Which line breaks end a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// All.
    Lines,
    /// Those outside the quoted cells of CSV.
    Rows {
        /// Whether a cell may be a value as in a trace, where `\"` closes no quote.
        has_escapes: bool,
    },
}

/// The chunks of one input.
pub struct Chunks {
    source: Decoded,
    /// The start of a line whose end has not come yet.
    rest: Vec<u8>,
    /// Where that starts in the input.
    offset: u64,
    framing: Framing,
    is_exhausted: bool,
}

/// An empty chunk has its padding too, for it is decoded as the end of a file.
impl Default for Chunk {
    fn default() -> Chunk {
        Chunk::of(b"")
    }
}

impl Chunk {
    /// The chunk for a text. Its last line needs no line feed.
    pub fn of(text: &[u8]) -> Chunk {
        let mut buffer = text.to_vec();
        buffer.extend(text.last().filter(|last| **last != b'\n').map(|_| b'\n'));
        let len = buffer.len();
        buffer.resize(len + PADDING, 0);
        Chunk { buffer, len, offsets: 0..text.len() as u64 }
    }

    /// Leaves it without lines, and with its memory.
    pub fn clear(&mut self) {
        (self.len, self.offsets) = (0, 0..0);
    }

    /// Whether this is the end of the input.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Whether input seems to come faster than one thread takes it.
    pub fn is_plentiful(&self) -> bool {
        self.len >= BLOCK_BYTES / 8
    }

    /// Whether the input has ended inside its last line.
    pub fn lacks_line_feed(&self) -> bool {
        self.offsets.end - self.offsets.start < self.len as u64
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn padded(&self) -> &[u8] {
        &self.buffer
    }

    /// Where the chunk starts in the input, and the input's bytes from there up to the line at `index`, from 0,
    /// or else to the chunk's end.
    pub fn before_line(&self, index: Option<usize>) -> (u64, &[u8]) {
        let text = &self.buffer[..(self.offsets.end - self.offsets.start) as usize];
        let mut starts = std::iter::once(0).chain(memchr::memchr_iter(b'\n', text).map(|feed| feed + 1));
        (self.offsets.start, &text[..index.and_then(|index| starts.nth(index)).unwrap_or(text.len())])
    }

    /// The line at `index`, from 0, for a message.
    pub fn line(&self, index: usize) -> Option<String> {
        self.buffer[..self.len].split(|byte| *byte == b'\n').nth(index).map(|line| text_of(line).into_owned())
    }

    /// The text of each line.
    pub fn lines(&self) -> impl Iterator<Item = Cow<'_, str>> {
        self.buffer[..self.len.saturating_sub(1)].split(|byte| *byte == b'\n').map(text_of)
    }
}

fn text_of(line: &[u8]) -> Cow<'_, str> {
    decode_mixed(&line[without_debris(line)])
}

/// The part of a line between what saving leaves at its ends: a byte-order mark, the NUL bytes of a file
/// that was truncated under its writer, CR, and the end mark of DOS.
#[inline]
pub(crate) fn without_debris(line: &[u8]) -> Range<usize> {
    let (mut start, mut end) = (0, line.len());
    while let [.., b'\r' | 0 | 0x1A] = line[..end] {
        end -= 1;
    }
    loop {
        match line[start..end] {
            [0, ..] => start += 1,
            [0xEF, 0xBB, 0xBF, ..] => start += 3,
            _ => return start..end,
        }
    }
}

impl Chunks {
    /// The chunks of a text of which `offset` bytes have gone by.
    pub fn new(source: Decoded, offset: u64, framing: Framing) -> Chunks {
        Chunks { source, rest: Vec::new(), offset, framing, is_exhausted: false }
    }

    /// Fills `chunk` with the lines that are at hand, and waits only if there is none. It is left
    /// empty at the end of the input, and after an error.
    pub fn fill(&mut self, chunk: &mut Chunk) -> io::Result<()> {
        let (mut filled, buffer) = (self.rest.len(), &mut chunk.buffer);
        (chunk.len, chunk.offsets) = (0, self.offset..self.offset);
        make_room(buffer, filled);
        buffer[..filled].copy_from_slice(&self.rest);
        let end = loop {
            if filled > MOST_LINE_BYTES {
                return Err(io::Error::other(format!("a line exceeds the limit of {MOST_LINE_BYTES} bytes")));
            }
            make_room(buffer, filled);
            let searched = filled;
            filled += self.read(&mut buffer[filled..][..BLOCK_BYTES]).inspect_err(|_| {
                self.rest = buffer[..searched].to_vec();
            })?;
            if self.is_exhausted {
                break filled;
            } else if let Some(end) = self.whole_lines(&buffer[..filled], searched) {
                break end;
            } else if buffer[0] == 0 {
                // Padding may be longer than any line.
                let zeros = buffer[..filled].iter().take_while(|byte| **byte == 0).count();
                buffer.copy_within(zeros..filled, 0);
                (filled, self.offset) = (filled - zeros, self.offset + zeros as u64);
            }
        };
        self.rest.clear();
        self.rest.extend_from_slice(&buffer[end..filled]);
        buffer[end] = b'\n';
        chunk.len = end + usize::from(buffer[..end].last().is_some_and(|last| *last != b'\n'));
        chunk.offsets = self.offset..self.offset + end as u64;
        self.offset = chunk.offsets.end;
        Ok(())
    }

    /// After an error, the start of the line that it interrupted.
    pub fn unfinished_line(&self) -> String {
        text_of(&self.rest).into_owned()
    }

    /// The length of the lines that are complete, if one has become so after `searched`.
    fn whole_lines(&self, text: &[u8], searched: usize) -> Option<usize> {
        let end = searched + memchr::memrchr(b'\n', &text[searched..])? + 1;
        match self.framing {
            Framing::Lines => Some(end),
            Framing::Rows { has_escapes } => Some(whole_rows(&text[..end], has_escapes)).filter(|end| *end > 0),
        }
    }

    fn read(&mut self, space: &mut [u8]) -> io::Result<usize> {
        let count = if self.is_exhausted { 0 } else { self.source.read(space)? };
        self.is_exhausted = count == 0;
        Ok(count)
    }
}

fn make_room(buffer: &mut Vec<u8>, filled: usize) {
    if buffer.len() == PADDING {
        // Zeroed pages cost nothing until they are used, which keeps the start quick.
        *buffer = vec![0; BLOCK_BYTES + 8 * PADDING];
    }
    buffer.resize(buffer.len().max(filled + BLOCK_BYTES + 1 + PADDING), 0);
}
