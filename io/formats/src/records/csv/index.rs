//! Finds where the cells and rows of a stretch of text end, in one pass with vector instructions.

use super::quotes::{Quotes, before_first};
use crate::scan::{Job, Padded, Scanner};

/// So much text and its index stay in the nearest cache until the cells are read.
const STRETCH_BYTES: usize = 1 << 13;
/// Long rows make a longer stretch, so that reading a column is still worth starting.
const FEWEST_ROWS: usize = 16;
/// Offsets are written in groups of this many.
const GROUP: usize = 4;

/// What ends a cell, and what keeps a row out of the index.
#[derive(Clone, Copy)]
pub(super) struct Syntax {
    pub(super) separator: u8,
    /// Whether `\"` may be an escape.
    pub(super) has_escapes: bool,
    /// Whether brackets may hold a cell together.
    pub(super) may_nest: bool,
}

/// The ends of the cells of some regular rows, as offsets in the chunk.
#[derive(Clone, Default)]
pub(super) struct Index {
    /// Beyond the first `count`, they mean nothing.
    offsets: Vec<u32>,
    count: usize,
    pub(super) rows: usize,
    /// Whether any quoted cell may have a line break.
    pub(super) has_inner_feeds: bool,
    /// Whether the row after these is irregular, or the chunk ends.
    pub(super) is_cut_short: bool,
    /// How many groups of offsets most blocks of the last stretch needed at most.
    usual_groups: usize,
}

impl Index {
    /// The offset before the first row, and then the end of each cell. So each cell starts after the offset before.
    pub(super) fn cell_ends(&self) -> &[u32] {
        &self.offsets[..self.count]
    }

    /// Replaces the index by that of one row of any kind, whose cells end at these offsets.
    pub(super) fn set_row(&mut self, start: usize, cell_ends: impl Iterator<Item = usize>) {
        self.count = 0;
        for end in std::iter::once(start.wrapping_sub(1)).chain(cell_ends) {
            self.offsets.resize(self.offsets.len().max(self.count + 1), 0);
            self.offsets[self.count] = end as u32;
            self.count += 1;
        }
        self.rows = 1;
        self.is_cut_short = false;
    }
}

/// Replaces the index by that of some rows from `start` on. Where `IS_PLAIN`, the text has no quotes or brackets.
pub(super) struct Indexing<'i, const IS_PLAIN: bool> {
    pub(super) index: &'i mut Index,
    pub(super) syntax: Syntax,
    pub(super) text: Padded<'i>,
    pub(super) start: usize,
    pub(super) end: usize,
}

impl<const IS_PLAIN: bool> Job for Indexing<'_, IS_PLAIN> {
    type Output = ();

    #[inline(always)]
    fn run(self, scanner: impl Scanner) {
        let Indexing { index, syntax, text, start, end } = self;
        let usual_groups = index.usual_groups;
        let mut quotes = Quotes::START;
        let mut count = 1;
        let mut rows = 0;
        let mut inner_feeds = 0;
        let mut at = start;
        let mut irregular = 0;
        while irregular == 0 && rows < FEWEST_ROWS {
            let stop = at + STRETCH_BYTES;
            index.offsets.resize(index.offsets.len().max(count + STRETCH_BYTES), 0);
            let offsets = index.offsets.as_mut_slice();
            while irregular == 0 && at < stop {
                let block = text.block(at);
                let mut feeds = scanner.wide_matches(block, b'\n');
                let mut borders = feeds | scanner.wide_matches(block, syntax.separator);
                if !IS_PLAIN {
                    let quoted = quotes.next(scanner, block, borders, syntax.has_escapes);
                    irregular = quoted.irregular;
                    if syntax.may_nest {
                        irregular |= brackets(scanner, text, at) & !quoted.inside;
                    }
                    inner_feeds |= feeds & quoted.inside;
                    borders &= !quoted.inside;
                    feeds &= borders;
                }
                if irregular != 0 || at + 64 > end {
                    std::hint::cold_path();
                    irregular |= u64::MAX.unbounded_shl((end - at) as u32);
                    borders &= before_first(irregular);
                    feeds &= borders;
                }
                let space = &mut offsets[count..count + 64];
                match usual_groups {
                    ..=1 => write_offsets::<1>(space, borders, at as u32),
                    2 => write_offsets::<2>(space, borders, at as u32),
                    3 => write_offsets::<3>(space, borders, at as u32),
                    _ => write_offsets::<4>(space, borders, at as u32),
                }
                count += borders.count_ones() as usize;
                rows += feeds.count_ones() as usize;
                at += 64;
            }
        }
        index.usual_groups = (count * 64 / (at - start) + 2).div_ceil(GROUP);
        index.offsets[0] = (start as u32).wrapping_sub(1);
        while count > 1 && text.byte(index.offsets[count - 1] as usize) != b'\n' {
            count -= 1;
        }
        index.count = count;
        index.rows = rows;
        index.has_inner_feeds = inner_feeds != 0;
        index.is_cut_short = irregular != 0;
    }
}

/// The brackets that may hold a cell together, which `()` does not.
#[inline(always)]
fn brackets(scanner: impl Scanner, text: Padded, at: usize) -> u64 {
    let block = text.block(at);
    scanner.wide_matches(block, b'(') & !scanner.wide_matches(text.block(at + 1), b')')
        | scanner.wide_matches(block, b'{')
}

/// Writes the offset of each byte in the mask of the block at `at`.
///
/// It writes at least the usual number of groups, even if fewer offsets count. That spares a branch that cannot be
/// predicted.
#[inline(always)]
fn write_offsets<const USUAL_GROUPS: usize>(space: &mut [u32], mut mask: u64, at: u32) {
    let write_group = |group: &mut [u32; GROUP], mask: &mut u64| {
        for offset in group {
            *offset = at + mask.trailing_zeros();
            *mask &= mask.wrapping_sub(1);
        }
    };
    let mut groups = space.as_chunks_mut::<GROUP>().0.iter_mut();
    for group in groups.by_ref().take(USUAL_GROUPS) {
        write_group(group, &mut mask);
    }
    while mask != 0
        && let Some(group) = groups.next()
    {
        write_group(group, &mut mask);
    }
}
