//! Compares a short text with a range for each of its bytes. It needs neither padding nor a scanner.

use crate::scan::block;

/// A range of values for each byte of a text of 8 to 48 bytes.
#[derive(Clone, Copy, Default)]
pub(crate) struct ByteRanges {
    /// The [`blocks`] of the lowest values.
    lowest: [[u8; 16]; 3],
    /// How much greater each byte may be.
    spans: [[u8; 16]; 3],
}

impl ByteRanges {
    pub(crate) const LONGEST: usize = 48;

    /// Both have the length of the text.
    pub(crate) fn new(lowest: &[u8], spans: &[u8]) -> Option<ByteRanges> {
        let all = |text: &[u8]| blocks(text).map(|blocks| blocks.map(|block| *block)).or(Some([halves(text)?; 3]));
        (lowest.len() <= Self::LONGEST).then_some(ByteRanges { lowest: all(lowest)?, spans: all(spans)? })
    }

    /// The ranges for the start of a longer text, which [`ByteRanges::contain_start`] tests.
    pub(crate) fn for_start(lowest: &[u8], spans: &[u8]) -> Option<ByteRanges> {
        let mut ranges = ByteRanges { lowest: [[0; 16]; 3], spans: [[0xFF; 16]; 3] };
        ranges.lowest.as_flattened_mut().get_mut(..lowest.len())?.copy_from_slice(lowest);
        ranges.spans.as_flattened_mut().get_mut(..spans.len())?.copy_from_slice(spans);
        Some(ranges)
    }

    #[inline(always)]
    pub(crate) fn contain_start(&self, text: &[u8; Self::LONGEST]) -> bool {
        self.contain_blocks([block(text, 0), block(text, 16), block(text, 32)])
    }

    /// Whether each byte is in its range. The text has the length that the ranges were made for.
    #[inline(always)]
    pub(crate) fn contain(&self, text: &[u8]) -> bool {
        match blocks(text) {
            Some(blocks) => self.contain_blocks(blocks),
            None => halves(text).is_some_and(|block| self.contain_blocks([&block])),
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    fn contain_blocks<const N: usize>(&self, blocks: [&[u8; 16]; N]) -> bool {
        use std::arch::x86_64::*;
        // SAFETY: every x86-64 processor has SSE2, and each load covers exactly its array.
        unsafe {
            let load = |block: &[u8; 16]| _mm_loadu_si128(block.as_ptr().cast());
            let mut excess = _mm_setzero_si128();
            for (index, block) in blocks.into_iter().enumerate() {
                let above_lowest = _mm_sub_epi8(load(block), load(&self.lowest[index]));
                excess = _mm_or_si128(excess, _mm_subs_epu8(above_lowest, load(&self.spans[index])));
            }
            _mm_movemask_epi8(_mm_cmpeq_epi8(excess, _mm_setzero_si128())) == 0xFFFF
        }
    }

    #[cfg(not(target_arch = "x86_64"))]
    #[inline(always)]
    fn contain_blocks<const N: usize>(&self, blocks: [&[u8; 16]; N]) -> bool {
        let mut excess = 0;
        for ((block, lowest), spans) in blocks.into_iter().zip(&self.lowest).zip(&self.spans) {
            for ((byte, lowest), span) in block.iter().zip(lowest).zip(spans) {
                excess |= byte.wrapping_sub(*lowest).saturating_sub(*span);
            }
        }
        excess == 0
    }
}

/// Three blocks that cover a text of 16 to 48 bytes. They overlap, so that no byte beyond the text is loaded.
#[inline(always)]
fn blocks(text: &[u8]) -> Option<[&[u8; 16]; 3]> {
    let last = text.last_chunk()?;
    Some([text.first_chunk()?, text[..text.len().min(32)].last_chunk()?, last])
}

/// One block that covers a text of 8 to 16 bytes.
#[inline(always)]
fn halves(text: &[u8]) -> Option<[u8; 16]> {
    let half = |bytes: &[u8; 8]| u128::from(u64::from_le_bytes(*bytes));
    Some((half(text.first_chunk()?) | half(text.last_chunk()?) << 64).to_le_bytes())
}
