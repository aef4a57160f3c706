//! Undoes how a file was saved: gzip, UTF-16, and lines that end with CR alone.

use std::io::{self, BufRead, Cursor, ErrorKind, Read};

use flate2::read::MultiGzDecoder;
use tessla_ir::encoding::Utf16;

/// Any source of bytes.
pub type Source = Box<dyn Read + Send>;

/// The first bytes of a ROS bag, which is no text.
pub const MCAP_MAGIC: [u8; 8] = *b"\x89MCAP0\r\n";

const GZIP: [u8; 2] = [0x1F, 0x8B];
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

    fn detect(&mut self) -> io::Result<()> {
        let (mut sample, mut is_plain) = (self.peek()?, true);
        if sample.starts_with(&GZIP) {
            self.wrap(MultiGzDecoder::new);
            (sample, is_plain) = (self.peek()?, false);
        }
        if sample.starts_with(&MCAP_MAGIC[..4]) {
            let remedy = "`tessla-rs SPEC BAG` reads it, if SPEC has a `@RosSubscription` and no format is given";
            return Err(io::Error::other(format!("it is a ROS bag and no text; {remedy}")));
        }
        if let Some(order) = Utf16::of(&sample) {
            self.wrap(|source| FromUtf16 {
                source,
                order,
                rest: Vec::new(),
                text: Cursor::default(),
                has_begun: false,
            });
            (sample, is_plain) = (self.peek()?, false);
        }
        if !sample.contains(&b'\n') && sample.trim_ascii_end().contains(&b'\r') {
            self.wrap(ReturnsAsFeeds);
            is_plain = false;
        }
        self.is_plain = Some(is_plain);
        Ok(())
    }

    /// The bytes at hand. It waits for four, which tell the encodings apart, unless a line is complete.
    fn peek(&mut self) -> io::Result<Vec<u8>> {
        let (mut sample, mut filled) = (vec![0; SAMPLE_BYTES], 0);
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
        sample.truncate(filled);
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
            self.detect()?;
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

struct FromUtf16 {
    source: Source,
    order: Utf16,
    /// The start of a character whose other bytes have not come yet.
    rest: Vec<u8>,
    text: Cursor<String>,
    has_begun: bool,
}

impl Read for FromUtf16 {
    fn read(&mut self, space: &mut [u8]) -> io::Result<usize> {
        while self.text.fill_buf()?.is_empty() && !space.is_empty() {
            let count = self.source.read(space)?;
            self.rest.extend(&space[..count]);
            if self.rest.is_empty() {
                break;
            }
            let whole = if count == 0 { self.rest.len() } else { self.order.whole_characters(&self.rest) };
            let mut text = self.order.decode(self.rest.drain(..whole).as_slice());
            if !self.has_begun && text.starts_with('\u{FEFF}') {
                text.remove(0);
            }
            (self.text, self.has_begun) = (Cursor::new(text), self.has_begun || whole > 0);
        }
        self.text.read(space)
    }
}

struct ReturnsAsFeeds(Source);

impl Read for ReturnsAsFeeds {
    fn read(&mut self, space: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(space)?;
        space[..count].iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
        Ok(count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Trickle(Cursor<Vec<u8>>, usize);

    impl Read for Trickle {
        fn read(&mut self, space: &mut [u8]) -> io::Result<usize> {
            let length = space.len().min(self.1);
            self.0.read(&mut space[..length])
        }
    }

    #[test]
    fn utf16_is_the_same_however_its_bytes_arrive() {
        let units = || "\u{FEFF}1: x = \"é😀😀\"\n".encode_utf16().chain([0xDC00, 0xD83D]);
        let [little, big] =
            [u16::to_le_bytes, u16::to_be_bytes].map(|order| units().flat_map(order).collect::<Vec<_>>());
        for (bytes, step) in (1..8).flat_map(|step| [(little.clone(), step), (big.clone(), step)]) {
            let text = io::read_to_string(Decoded::new(Box::new(Trickle(Cursor::new(bytes), step)))).unwrap();
            assert_eq!(text, "1: x = \"é😀😀\"\n\u{FFFD}\u{FFFD}");
        }
    }
}
