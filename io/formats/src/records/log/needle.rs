//! Short texts to search for, in which a byte may also be a letter in either case or any digit.

use std::cmp::Reverse;

use crate::scan::classes::Bits;
use crate::scan::{Scanner, block};

/// A search reads this far ahead, which the padding of a chunk must cover.
pub(super) const LONGEST_NEEDLE: usize = 128;

pub(super) type Needle = Vec<Bits>;

/// How rare such bytes are in logs, roughly in halves of a bit.
pub(super) fn rarity(bits: &Bits) -> u32 {
    match (bits.mask, bits.value) {
        (0xFF, b' ') => 5,
        (0xFF, b'0'..=b'2' | b'.' | b':' | b'/' | b'-') => 7,
        (0xFF, b'A'..=b'Z') => 12,
        (0xFF, b'a'..=b'z') | (0xDF, b'A'..=b'Z') if b"aeinorst".contains(&(bits.value | 0x20)) => 8,
        // Text in another script starts most characters with the same few bytes.
        (_, 0xC0..) => 3,
        (0xFF | 0xDF, _) => 10,
        _ => 3,
    }
}

/// Up to 32 bytes of a needle, to compare at once.
pub(super) struct Piece {
    masks: [u8; 32],
    values: [u8; 32],
    pub(super) length: usize,
}

impl Piece {
    pub(super) const LONGEST: usize = 32;

    pub(super) fn new(bytes: &[Bits]) -> Piece {
        let bits = |at: usize| bytes.get(at).copied().unwrap_or_default();
        let masks = std::array::from_fn(|at| bits(at).mask);
        Piece { masks, values: std::array::from_fn(|at| bits(at).value), length: bytes.len() }
    }

    pub(super) fn bytes(&self) -> impl Iterator<Item = Bits> {
        self.masks.into_iter().zip(self.values).take(self.length).map(|(mask, value)| Bits { mask, value })
    }

    #[inline(always)]
    pub(super) fn is_at(&self, scanner: impl Scanner, padded: &[u8], at: usize) -> bool {
        scanner.fitting(block(padded, at), &self.masks, &self.values) == u32::MAX
    }
}

/// Three rare bytes of a needle. Few places have them all, and one step tests 32 places.
#[derive(Clone, Copy)]
pub(super) struct Probes {
    offsets: [u8; 3],
    bits: [Bits; 3],
}

impl Probes {
    /// The needle is not empty.
    pub(super) fn new(needle: &[Bits]) -> Probes {
        let mut chosen: Vec<usize> = Vec::new();
        for _ in 0..3 {
            // Bytes that lie apart are less likely to come together in other words.
            let distance = |at: usize| chosen.iter().map(|other| other.abs_diff(at)).min().unwrap_or(0);
            let merit = |at: &usize| (!chosen.contains(at), rarity(&needle[*at]), distance(*at), Reverse(*at));
            chosen.extend((0..needle.len().min(LONGEST_NEEDLE)).max_by_key(merit));
        }
        Probes {
            offsets: [0, 1, 2].map(|probe| chosen[probe] as u8),
            bits: [0, 1, 2].map(|probe| needle[chosen[probe]]),
        }
    }

    /// The places among the first 32 at which the needle may start.
    #[inline(always)]
    pub(super) fn candidates(&self, scanner: impl Scanner, text: &[u8; LONGEST_NEEDLE + 32]) -> u32 {
        let [first, second, third] = self.offsets;
        let offset = |offset: u8| usize::from(offset) % LONGEST_NEEDLE;
        scanner.all_fitting(
            [block(text, offset(first)), block(text, offset(second)), block(text, offset(third))],
            self.bits,
        )
    }
}
