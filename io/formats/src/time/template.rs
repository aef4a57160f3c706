//! Reads a time by comparing it with an earlier one.
//!
//! The next time of an input most often differs from the last only in the digits of its clock. A template is
//! such a time with those digits left open, as in `2026-03-01T__:__:__.___Z`. A text that fits it needs no parser.

use std::ops::Range;

use super::numbers::{POWERS_OF_TEN, eight_digits};
use super::{SECOND, Stamp};

const SHORTEST: usize = 8;
const LONGEST: usize = 48;

/// Where a time has the two digits of its hour, minute and second, and its decimals. What is not named stays fixed.
#[derive(Clone, Default)]
pub(super) struct ClockDigits {
    pub(super) pairs: [Option<usize>; 3],
    pub(super) decimals: Range<usize>,
}

/// The default fits no text.
#[derive(Clone, Copy, Default)]
pub(super) struct Template {
    pub(super) length: usize,
    /// The [`blocks`] of the text, with `0` for each open digit.
    lowest: [[u8; 16]; 3],
    /// How much greater each byte may be.
    spans: [[u8; 16]; 3],
    /// The offsets of the hour, minute and second.
    pairs: [u8; 3],
    /// Selects the values of their open digits, when the pairs stand side by side.
    pair_mask: u64,
    decimals: u8,
    decimals_end: u8,
    /// Selects the values of the decimals among the eight bytes before their end.
    decimal_mask: u64,
    /// The time if all open digits are 0.
    base: Stamp,
    /// The nanoseconds that the last digit stands for.
    pub(super) resolution: i64,
}

impl Template {
    /// The template for a text that is known to mean `stamp`.
    pub(super) fn new(text: &[u8], digits: &ClockDigits, stamp: Stamp, resolution: i64) -> Option<Template> {
        let length = Some(text.len()).filter(|length| (SHORTEST..=LONGEST).contains(length))?;
        let mut template = Template { length, resolution, ..Template::default() };
        let mut spans = [0; LONGEST];
        for (index, (pair, highest_tens)) in digits.pairs.into_iter().zip([2, 5, 5]).enumerate() {
            let Some(at) = pair else { continue };
            spans[at..at + 2].copy_from_slice(&[highest_tens, 9]);
            template.pairs[index] = at as u8;
            template.pair_mask |= 0x0F0F << (16 * index);
        }
        if !digits.decimals.is_empty() && digits.decimals.end >= 8 {
            spans[digits.decimals.clone()].fill(9);
            template.decimals = digits.decimals.len() as u8;
            template.decimals_end = digits.decimals.end as u8;
            template.decimal_mask = 0x0F0F_0F0F_0F0F_0F0F << (8 * 8_usize.saturating_sub(digits.decimals.len()));
        }
        let mut lowest = [0; LONGEST];
        for ((lowest, byte), span) in lowest.iter_mut().zip(text).zip(spans) {
            *lowest = if span == 0 { *byte } else { b'0' };
        }
        template.lowest = blocks(&lowest[..length])?;
        template.spans = blocks(&spans[..length])?;
        template.base = moved(stamp, -template.open_nanoseconds(text)?)?;
        // A leap second does not fit its own template.
        template.read(text).map(|_| template)
    }

    /// The time that is all of `text`, if it fits.
    #[inline(always)]
    pub(super) fn read(&self, text: &[u8]) -> Option<Stamp> {
        if text.len() != self.length {
            return None;
        }
        let blocks = blocks(text)?;
        let excess = |block: usize, at: usize| {
            blocks[block][at].wrapping_sub(self.lowest[block][at]).saturating_sub(self.spans[block][at])
        };
        let excesses: [u8; 16] = std::array::from_fn(|at| excess(0, at) | excess(1, at) | excess(2, at));
        if excesses != [0; 16] {
            return None;
        }
        moved(self.base, self.open_nanoseconds(text)?)
    }

    /// What the open digits add to the base, unless the hour is beyond 23.
    #[inline(always)]
    fn open_nanoseconds(&self, text: &[u8]) -> Option<i64> {
        let pair = |index: usize| {
            let at = usize::from(self.pairs[index]);
            Some(u64::from(u16::from_le_bytes(*text.get(at..at + 2)?.as_array()?)) << (16 * index))
        };
        let digits = (pair(0)? | pair(1)? | pair(2)?) & self.pair_mask;
        let [_, hour, _, minute, _, second, ..] = (digits * (10 << 8 | 1)).to_le_bytes().map(i64::from);
        let mut nanoseconds = (hour * 3600 + minute * 60 + second) * SECOND;
        if self.decimals > 0 {
            let before_end = text.get(..usize::from(self.decimals_end))?;
            let last_eight = eight_digits(u64::from_le_bytes(*before_end.last_chunk()?) & self.decimal_mask);
            nanoseconds += match self.decimals {
                decimals @ ..9 => last_eight * POWERS_OF_TEN[usize::from(9 - decimals)],
                _ => last_eight + u64::from(before_end.last_chunk::<9>()?[0] & 0x0F) * POWERS_OF_TEN[8],
            } as i64;
        }
        (hour < 24).then_some(nanoseconds)
    }
}

/// Three blocks that cover a text of 8 to 48 bytes. They overlap, so that no byte beyond the text is loaded.
#[inline(always)]
fn blocks(text: &[u8]) -> Option<[[u8; 16]; 3]> {
    if let Some(last) = text.last_chunk() {
        return Some([*text.first_chunk()?, *text[(text.len() - 16) / 2..].first_chunk()?, *last]);
    }
    let halves: [[u8; 8]; 2] = [*text.first_chunk()?, *text.last_chunk()?];
    Some([*halves.as_flattened().as_array()?; 3])
}

#[inline(always)]
fn moved(mut stamp: Stamp, nanoseconds: i64) -> Option<Stamp> {
    let (Stamp::Instant(time) | Stamp::Local(time) | Stamp::Yearless(time) | Stamp::Dateless(time)) = &mut stamp else {
        return None;
    };
    *time = time.checked_add(nanoseconds)?;
    Some(stamp)
}

/// Counts the times in a row that fitted no template. Making one for each would slow an input that never repeats.
#[derive(Clone, Default)]
pub(super) struct Misses(u32);

impl Misses {
    #[inline(always)]
    pub(super) fn reset(&mut self) {
        self.0 = 0;
    }

    /// Counts one more, and says whether to make a template of this time.
    pub(super) fn should_learn(&mut self) -> bool {
        self.0 = self.0.wrapping_add(1);
        self.0 <= 4 || self.0.is_multiple_of(32)
    }
}
