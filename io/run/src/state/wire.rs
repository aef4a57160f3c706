//! The numbers, texts and sequences that a state file is made of.
//!
//! Nothing here is derived from a Rust type, so that no change to one can change the format unnoticed.

use tessla_ir::Timestamp;

/// Room is made for no more items of a sequence before they have been read.
const MOST_RESERVED: usize = 4096;

/// The bytes are not what was written.
#[derive(Debug)]
pub(crate) struct Damage;

pub(crate) struct Writer(Vec<u8>);

pub(crate) struct Reader<'r>(&'r [u8]);

impl Writer {
    pub(super) fn new(start: Vec<u8>) -> Writer {
        Writer(start)
    }

    pub(super) fn finish(self) -> Vec<u8> {
        self.0
    }

    /// LEB128.
    pub(crate) fn natural(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.0.push(number as u8);
    }

    /// In zigzag order.
    pub(crate) fn signed(&mut self, number: i64) {
        self.natural(((number << 1) ^ (number >> 63)) as u64);
    }

    pub(crate) fn count(&mut self, count: usize) {
        self.natural(count as u64);
    }

    pub(crate) fn bytes(&mut self, bytes: &[u8]) {
        self.count(bytes.len());
        self.0.extend_from_slice(bytes);
    }

    pub(crate) fn text(&mut self, text: &str) {
        self.bytes(text.as_bytes());
    }

    pub(crate) fn option<T>(&mut self, option: Option<T>, write: impl FnOnce(&mut Writer, T)) {
        self.count(usize::from(option.is_some()));
        if let Some(content) = option {
            write(self, content);
        }
    }

    pub(crate) fn all<T>(
        &mut self,
        count: usize,
        items: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Writer, T),
    ) {
        self.count(count);
        items.into_iter().for_each(|item| write(self, item));
    }

    pub(crate) fn slice<T>(&mut self, items: &[T], write: impl FnMut(&mut Writer, &T)) {
        self.all(items.len(), items, write);
    }
}

impl<'r> Reader<'r> {
    pub(super) fn new(bytes: &'r [u8]) -> Reader<'r> {
        Reader(bytes)
    }

    pub(crate) fn remaining(&self) -> usize {
        self.0.len()
    }

    pub(crate) fn natural(&mut self) -> Result<u64, Damage> {
        let (mut number, mut shift) = (0, 0);
        while let (&[byte, ref rest @ ..], ..64) = (self.0, shift) {
            (self.0, number, shift) = (rest, number | ((byte & 0x7F) as u64) << shift, shift + 7);
            if byte < 0x80 {
                return Ok(number);
            }
        }
        Err(Damage)
    }

    /// A number that counting on from cannot overflow.
    pub(crate) fn bounded(&mut self) -> Result<u64, Damage> {
        Some(self.natural()?).filter(|number| number >> 62 == 0).ok_or(Damage)
    }

    pub(crate) fn signed(&mut self) -> Result<i64, Damage> {
        self.natural().map(|number| (number >> 1) as i64 ^ -((number & 1) as i64))
    }

    pub(crate) fn time(&mut self) -> Result<Timestamp, Damage> {
        Some(self.signed()?).filter(|time| *time >= 0).ok_or(Damage)
    }

    pub(crate) fn index(&mut self, length: usize) -> Result<usize, Damage> {
        let index = match *self.0 {
            [byte @ ..0x80, ref rest @ ..] => {
                self.0 = rest;
                byte as u64
            }
            [low, high @ ..0x80, ref rest @ ..] => {
                self.0 = rest;
                (low & 0x7F) as u64 | (high as u64) << 7
            }
            _ => self.natural()?,
        };
        if index < length as u64 { Ok(index as usize) } else { Err(Damage) }
    }

    /// The length of a sequence, each item of which takes a byte at least.
    pub(crate) fn count(&mut self) -> Result<usize, Damage> {
        self.index(self.0.len())
    }

    pub(crate) fn bytes(&mut self) -> Result<&'r [u8], Damage> {
        let length = self.count()?;
        self.0.split_off(..length).ok_or(Damage)
    }

    pub(crate) fn text(&mut self) -> Result<&'r str, Damage> {
        std::str::from_utf8(self.bytes()?).map_err(|_| Damage)
    }

    pub(crate) fn option<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T, Damage>) -> Result<Option<T>, Damage> {
        (self.index(2)? == 1).then(|| read(self)).transpose()
    }

    pub(crate) fn all<T>(&mut self, mut read: impl FnMut(&mut Self) -> Result<T, Damage>) -> Result<Vec<T>, Damage> {
        let count = self.count()?;
        self.repeat(count, |input, _| read(input))
    }

    /// `read` gets the item's position. A plain loop, for a monitor that is built to be small would not inline an iterator.
    pub(crate) fn repeat<T>(
        &mut self,
        count: usize,
        mut read: impl FnMut(&mut Self, usize) -> Result<T, Damage>,
    ) -> Result<Vec<T>, Damage> {
        let mut items = Vec::with_capacity(count.min(MOST_RESERVED));
        while items.len() < count {
            items.push(read(self, items.len())?);
        }
        Ok(items)
    }

    /// [`Reader::all`], without a vector on the way.
    pub(crate) fn collect<T, C: FromIterator<T>>(
        &mut self,
        mut read: impl FnMut(&mut Self) -> Result<T, Damage>,
    ) -> Result<C, Damage> {
        (0..self.count()?).map(|_| read(self)).collect()
    }
}
