//! Undoes how a file was saved: gzip, UTF-16, and lines that end with CR alone.

mod gzip;
pub mod signature;
mod utf16;

use std::io::{self, Cursor, ErrorKind, Read};

pub use gzip::Gunzip;
use tessla_ir::encoding::Utf16;
use utf16::FromUtf16;

/// Any source of bytes.
pub type Source = Box<dyn Read + Send>;

const SAMPLE_BYTES: usize = 1 << 16;

/// The text in a source, in UTF-8 or whatever else an 8-bit file holds.
pub struct Decoded {
    source: Source,
    /// Whether the text is the bytes of the source. Known after the first read.
    is_plain: Option<bool>,
}

impl Decoded {
    /// Finds out from the first bytes how the source is encoded, when they are first needed.
    pub fn new(source: Source) -> Decoded {
        Decoded { source, is_plain: None }
    }

    /// For a source that is text already.
    pub fn plain(source: Source) -> Decoded {
        Decoded { source, is_plain: Some(true) }
    }

    /// Whether an offset in the text is known to be the same offset in the source.
    pub fn is_plain(&self) -> bool {
        self.is_plain == Some(true)
    }

    fn detect(&mut self, scratch: &mut [u8]) -> io::Result<()> {
        let (mut sample, mut is_plain) = (self.peek(scratch)?, true);
        if sample.starts_with(&signature::GZIP) {
            self.wrap(Gunzip::new);
            (sample, is_plain) = (self.peek(scratch)?, false);
        }
        if let Some(obstacle) = signature::obstacle(&sample) {
            return Err(io::Error::other(obstacle));
        }
        if let Some(order) = Utf16::of(&sample) {
            self.wrap(|source| FromUtf16::new(source, order));
            (sample, is_plain) = (self.peek(scratch)?, false);
        }
        if ends_lines_with_returns(&sample) {
            self.wrap(ReturnsAsFeeds);
            is_plain = false;
        }
        self.is_plain = Some(is_plain);
        Ok(())
    }

    /// The bytes at hand. It waits for four, which tell the encodings apart, unless a line is complete.
    fn peek(&mut self, sample: &mut [u8]) -> io::Result<Vec<u8>> {
        let mut filled = 0;
        while filled < 4 && !sample[..filled].contains(&b'\n') {
            match read_some(&mut self.source, &mut sample[filled..])? {
                0 => {
                    // A terminal would wait for a second end of input.
                    self.source = Box::new(io::empty());
                    break;
                }
                count => filled += count,
            }
        }
        let sample = sample[..filled].to_vec();
        self.wrap(|source| Cursor::new(sample.clone()).chain(source));
        Ok(sample)
    }

    fn wrap<R: Read + Send + 'static>(&mut self, wrap: impl FnOnce(Source) -> R) {
        self.source = Box::new(wrap(std::mem::replace(&mut self.source, Box::new(io::empty()))));
    }
}

impl Read for Decoded {
    fn read(&mut self, space: &mut [u8]) -> io::Result<usize> {
        if self.is_plain.is_none() {
            // To clear a buffer of its own would slow down a short run.
            match space.get_mut(..SAMPLE_BYTES) {
                Some(scratch) => self.detect(scratch)?,
                None => self.detect(&mut vec![0; SAMPLE_BYTES])?,
            }
        }
        read_some(&mut self.source, space)
    }
}

fn read_some(source: &mut Source, space: &mut [u8]) -> io::Result<usize> {
    loop {
        match source.read(space) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            outcome => return outcome,
        }
    }
}

/// Such a file may still have a line feed in a cell, or at its end.
fn ends_lines_with_returns(sample: &[u8]) -> bool {
    let text = sample.trim_ascii_end();
    let first = &text[..memchr::memchr(b'\n', text).unwrap_or(text.len())];
    let count = |byte: u8| memchr::memchr_iter(byte, text).count();
    memchr::memchr(b'\r', first.trim_ascii_end()).is_some() && count(b'\r') > 2 * count(b'\n')
}

struct ReturnsAsFeeds(Source);

impl Read for ReturnsAsFeeds {
    fn read(&mut self, space: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(space)?;
        space[..count].iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        Ok(count)
    }
}
