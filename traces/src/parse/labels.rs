//! The spellings of what stands between a line's timestamp and its value, such as `: x =`.
//!
//! The careful reader teaches this table each spelling that it meets, so any spacing is quick from
//! its second use on. A label of up to 16 bytes is two integers, found with one multiplication each.

use super::scalars::Kind;
use crate::scan::block;

const INLINE_BYTES: usize = 16;
/// A longer label is not worth its memory.
const MOST_BYTES: usize = 1024;

#[derive(Clone, Copy)]
pub(super) struct Label {
    /// The bytes of a short label. For a long one, a digest and its offset in [`Labels::long`].
    key: [u64; 2],
    /// 0 marks a free place.
    length: u32,
    pub(super) stream: u32,
    pub(super) kind: Kind,
}

#[derive(Clone)]
pub(super) struct Labels {
    places: Vec<Label>,
    count: usize,
    long: Vec<u8>,
}

const FREE: Label = Label { key: [0; 2], length: 0, stream: 0, kind: Kind::Compound };

impl Labels {
    /// A sparse table, for a second probe is a branch that cannot be predicted.
    pub(super) fn new(inputs: usize) -> Labels {
        Labels {
            places: vec![FREE; (32 * inputs).clamp(1 << 11, 1 << 17).max(8 * inputs).next_power_of_two()],
            count: 0,
            long: Vec::new(),
        }
    }

    /// The label that fills `bytes[start..end]`, which padding follows.
    #[inline(always)]
    pub(super) fn get(&self, bytes: &[u8], start: usize, end: usize) -> Option<&Label> {
        let (key, length) = (key(bytes, start, end), end - start);
        let mut place = self.first_place(key);
        loop {
            let label = &self.places[place & (self.places.len() - 1)];
            if label.length == 0 {
                return None;
            } else if (label.key[0] == key[0]) & (label.length as usize == length) {
                let is_same = match length {
                    ..=INLINE_BYTES => label.key[1] == key[1],
                    _ => self.long[label.key[1] as usize..][..length] == bytes[start..end],
                };
                if is_same {
                    return Some(label);
                }
            }
            place += 1;
        }
    }

    pub(super) fn learn(&mut self, spelling: &[u8], stream: u32, kind: Kind) {
        let padded = [spelling, &[0; INLINE_BYTES]].concat();
        if spelling.len() > MOST_BYTES || self.get(&padded, 0, spelling.len()).is_some() {
            return;
        } else if self.count * 2 > self.places.len() {
            // Ever new names of undeclared streams must not crowd the useful labels out for good.
            self.places.fill(FREE);
            (self.count, self.long) = (0, Vec::new());
        }
        let mut key = key(&padded, 0, spelling.len());
        let mask = self.places.len() - 1;
        let place = (self.first_place(key)..)
            .map(|place| place & mask)
            .find(|place| self.places[*place].length == 0)
            .unwrap_or(0);
        if spelling.len() > INLINE_BYTES {
            key[1] = self.long.len() as u64;
            self.long.extend_from_slice(spelling);
        }
        self.places[place] = Label { key, length: spelling.len() as u32, stream, kind };
        self.count += 1;
    }

    #[inline(always)]
    fn first_place(&self, key: [u64; 2]) -> usize {
        (mix(key) >> 40) as usize
    }
}

#[inline(always)]
fn mix([low, high]: [u64; 2]) -> u64 {
    let product = u128::from(low ^ 0x9E37_79B9_7F4A_7C15) * u128::from(high ^ 0xD6E8_FEB8_6659_FD93);
    product as u64 ^ (product >> 64) as u64
}

#[inline(always)]
fn words(bytes: &[u8], at: usize) -> [u64; 2] {
    let both: &[u8; 16] = block(bytes, at);
    [0, 8].map(|offset| u64::from_le_bytes(*block(both, offset)))
}

#[inline(always)]
fn key(bytes: &[u8], start: usize, end: usize) -> [u64; 2] {
    /// Read from offset `16 - n`, this keeps the first `n` bytes.
    static KEEP: [u8; 32] =
        *b"\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";
    if let Some(unused) = INLINE_BYTES.checked_sub(end - start) {
        let (all, keep) = (words(bytes, start), words(&KEEP, unused));
        return [all[0] & keep[0], all[1] & keep[1]];
    }
    let parts = (start..end - INLINE_BYTES).step_by(INLINE_BYTES).map(|at| words(bytes, at));
    [parts.fold(mix(words(bytes, end - INLINE_BYTES)), |digest, [low, high]| mix([low ^ digest, high])), 0]
}
