//! Turns masks into a list of offsets.

/// How far beyond the start of a block its mask may depend on.
pub(crate) const REACH: usize = 192;
const BLOCKS_AT_ONCE: usize = 63;
/// Enough for every byte of that many blocks, and a power of two.
const SPACE: usize = 4096;

/// The offsets among the first `length` bytes that `mask_of` marks, given 64 at a time with what follows them.
///
/// Up to `USUAL` marks in a block need no branch, which could not be predicted. `mask_of` must be inlined.
/// `buffer` is space to work in, which keeps its length from one use to the next.
#[inline(always)]
pub(crate) fn offsets<'b, const USUAL: usize>(
    padded: &[u8],
    length: usize,
    buffer: &'b mut Vec<u32>,
    mut mask_of: impl FnMut(&[u8; REACH]) -> u64,
) -> &'b [u32] {
    let mut total = 0;
    for first in (0..length).step_by(64 * BLOCKS_AT_ONCE) {
        if buffer.len() < total + SPACE + USUAL {
            buffer.resize(total + 2 * SPACE, 0);
        }
        let space = &mut buffer[total..][..SPACE + USUAL];
        let mut count = 0;
        let mut start = first as u32;
        let mut rest = &padded[first..length.min(first + 64 * BLOCKS_AT_ONCE) + REACH - 1];
        while let Some(text) = rest.first_chunk() {
            let mut mask = mask_of(text);
            let mut next = count % SPACE;
            count = next + mask.count_ones() as usize;
            for offset in &mut space[next..next + USUAL] {
                *offset = start + mask.trailing_zeros();
                mask &= mask.wrapping_sub(1);
            }
            while mask != 0 {
                space[next + USUAL] = start + mask.trailing_zeros();
                mask &= mask - 1;
                next += 1;
            }
            start += 64;
            rest = &rest[64..];
        }
        total += count;
    }
    // The last block reaches beyond the text.
    let last = buffer[..total].iter().rposition(|offset| (*offset as usize) < length);
    &buffer[..last.map_or(0, |last| last + 1)]
}

/// The mask of 64 bytes, given that of each half.
#[inline(always)]
pub(crate) fn joined(low: u32, high: u32) -> u64 {
    u64::from(low) | u64::from(high) << 32
}
