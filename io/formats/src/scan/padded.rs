//! Text with room after it, from which a block can be loaded with one comparison.

const WIDEST_BLOCK: usize = 64;

/// The bytes of a chunk, with their padding.
#[derive(Clone, Copy)]
pub(crate) struct Padded<'b> {
    /// The widest block can be loaded from any offset up to `last`.
    bytes: &'b [u8],
    last: usize,
}

impl<'b> Padded<'b> {
    #[inline(always)]
    pub(crate) fn new(bytes: &'b [u8]) -> Padded<'b> {
        Padded { bytes, last: bytes.len().checked_sub(WIDEST_BLOCK).expect("a chunk has padding") }
    }

    /// The block at an offset in or near the text.
    #[inline(always)]
    pub(crate) fn block<const N: usize>(self, at: usize) -> &'b [u8; N] {
        const { assert!(N <= WIDEST_BLOCK) };
        assert!(at <= self.last, "the offset lies beyond the padding");
        // SAFETY: `at + N` is at most the length of the bytes.
        unsafe { &*self.bytes.as_ptr().add(at).cast() }
    }

    #[inline(always)]
    pub(crate) fn byte(self, at: usize) -> u8 {
        self.block::<1>(at)[0]
    }

    #[inline(always)]
    pub(crate) fn slice(self, start: usize, end: usize) -> &'b [u8] {
        &self.bytes[..self.last][start..end]
    }
}
