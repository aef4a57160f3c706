//! Turns masks into a list of offsets.

/// A list that takes offsets without a branch on whether there is one, which could not be predicted.
pub(crate) struct Offsets<'b> {
    /// The offsets, and then space. It keeps its length from one use to the next.
    buffer: &'b mut Vec<u32>,
    count: usize,
}

impl<'b> Offsets<'b> {
    #[inline(always)]
    pub(crate) fn new(buffer: &'b mut Vec<u32>) -> Offsets<'b> {
        Offsets { buffer, count: 0 }
    }

    /// Adds the bytes in the mask of the block at `start`. Up to `USUAL` of them need no branch.
    #[inline(always)]
    pub(crate) fn add<const USUAL: usize>(&mut self, start: usize, mut mask: u64) {
        let space = loop {
            match self.buffer.get_mut(self.count..self.count + 64) {
                Some(space) => break space,
                None => grow(self.buffer),
            }
        };
        let count = mask.count_ones() as usize;
        for offset in &mut space[..USUAL] {
            *offset = start as u32 + mask.trailing_zeros();
            mask &= mask.wrapping_sub(1);
        }
        let mut next = USUAL;
        while mask != 0 {
            space[next % 64] = start as u32 + mask.trailing_zeros();
            mask &= mask - 1;
            next += 1;
        }
        self.count += count;
    }

    /// The offsets below `end`. The last block of a text reaches beyond that.
    #[inline(always)]
    pub(crate) fn below(self, end: usize) -> &'b [u32] {
        let all = &self.buffer[..self.count];
        &all[..all.iter().rposition(|offset| (*offset as usize) < end).map_or(0, |last| last + 1)]
    }
}

#[cold]
fn grow(buffer: &mut Vec<u32>) {
    buffer.resize(2 * buffer.len() + 64, 0);
}
