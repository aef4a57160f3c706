//! How far an input has been read, and enough of its text to know it again.

use std::fs::File;
use std::io::{self, Cursor, Read, Seek, SeekFrom};

use tessla_formats::{Chunk, Decoded};

use super::FileId;
use crate::state::{Damage, Reader, Writer};

/// The bytes that are kept of the start, and of the end.
const SAMPLE_BYTES: usize = 1024;

#[derive(Clone, Debug, Default)]
pub(crate) struct Position {
    /// The path that was asked for, which is empty for standard input.
    pub(super) path: String,
    pub(super) file: Option<FileId>,
    /// In the decoded text.
    pub(super) offset: u64,
    pub(crate) lines: u64,
    head: Vec<u8>,
    pub(super) tail: Vec<u8>,
}

impl Position {
    pub(super) fn start(path: String, file: Option<FileId>) -> Position {
        Position { path, file, ..Position::default() }
    }

    /// Moves past the first `lines` of the next chunk, which has `all`.
    pub(crate) fn advance(&mut self, chunk: &Chunk, lines: usize, all: usize) {
        if chunk.is_empty() {
            return;
        }
        let (start, text) = chunk.before_line(Some(lines).filter(|lines| *lines < all));
        if start == self.head.len() as u64 {
            self.head.extend(text.iter().take(SAMPLE_BYTES - self.head.len()));
        }
        let kept = if start == self.offset { SAMPLE_BYTES.saturating_sub(text.len()) } else { 0 };
        self.tail.drain(..self.tail.len().saturating_sub(kept));
        self.tail.extend_from_slice(&text[text.len().saturating_sub(SAMPLE_BYTES)..]);
        (self.offset, self.lines) = (start + text.len() as u64, self.lines + lines as u64);
    }

    /// Whether the next chunk goes on with a line that has been taken as whole.
    pub(crate) fn is_inside_line(&self, chunk: &Chunk) -> bool {
        self.tail.last().is_some_and(|last| !b"\n\r\0".contains(last))
            && chunk.line(0).is_some_and(|rest| !rest.is_empty())
    }

    /// If the file has the text up to here, whether that is its bytes as they are.
    pub(super) fn is_in(&self, mut file: &File) -> Option<bool> {
        file.rewind().ok()?;
        let mut text = Decoded::new(Box::new(file.try_clone().ok()?));
        (common_start(&mut text, &self.head).ok()? == self.head).then_some(())?;
        if !text.is_plain() {
            return self.skip_after_head(&mut text).ok().map(|()| false);
        }
        file.seek(SeekFrom::Start(self.offset - self.tail.len() as u64)).ok()?;
        (common_start(&mut file, &self.tail).ok()? == self.tail).then_some(true)
    }

    /// Passes over the text up to here if `text` starts as that did, and says whether it does.
    pub(super) fn skip_in(&self, mut text: Decoded) -> io::Result<(Decoded, bool)> {
        let start = common_start(&mut text, &self.head)?;
        if start != self.head || start.is_empty() {
            return Ok((Decoded::plain(Box::new(Cursor::new(start).chain(text))), false));
        }
        self.skip_after_head(&mut text).map(|()| (text, true))
    }

    fn skip_after_head(&self, text: &mut Decoded) -> io::Result<()> {
        let rest = self.offset - self.head.len() as u64;
        let tail = &self.tail[self.tail.len().saturating_sub(rest.try_into().unwrap_or(usize::MAX))..];
        io::copy(&mut text.take(rest - tail.len() as u64), &mut io::sink())?;
        match common_start(text, tail)? == tail {
            true => Ok(()),
            false => {
                Err(io::Error::other("it starts like the input in the state file, but is shorter or differs later"))
            }
        }
    }

    pub(crate) fn save(&self, out: &mut Writer) {
        out.text(&self.path);
        out.option(self.file, Writer::natural);
        [self.offset, self.lines].into_iter().for_each(|number| out.natural(number));
        [&self.head, &self.tail].into_iter().for_each(|sample| out.bytes(sample));
    }

    pub(crate) fn restore(input: &mut Reader) -> Result<Position, Damage> {
        let (path, file) = (input.text()?.to_owned(), input.option(Reader::natural)?);
        let (offset, lines) = (input.bounded()?, input.bounded()?);
        let fits = |sample: &Vec<u8>| sample.len() <= SAMPLE_BYTES && sample.len() as u64 <= offset;
        let mut sample = || Some(input.bytes()?.to_vec()).filter(fits).ok_or(Damage);
        Ok(Position { path, file, offset, lines, head: sample()?, tail: sample()? })
    }
}

/// Reads as much as `expected` has, but waits for no more once it differs.
fn common_start(source: &mut impl Read, expected: &[u8]) -> io::Result<Vec<u8>> {
    let (mut bytes, mut filled) = (vec![0; expected.len()], 0);
    while filled < expected.len() && bytes[..filled] == expected[..filled] {
        match source.read(&mut bytes[filled..])? {
            0 => break,
            count => filled += count,
        }
    }
    bytes.truncate(filled);
    Ok(bytes)
}
