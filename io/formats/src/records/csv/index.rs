//! Finds where the cells and rows of a stretch of text end, in one pass with vector instructions.

use super::quotes::{Quoted, Quotes, before_first};
use crate::scan::{Job, Padded, Scanner};

/// So much text and its index stay in the nearest cache until the cells are read.
const STRETCH_BYTES: usize = 1 << 13;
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

/// The ends of some regular rows and of their cells, as offsets in the chunk.
#[derive(Clone, Default)]
pub(super) struct Index {
    /// The first is that of the byte before the first row, so that each cell starts after the one before.
    pub(super) cell_ends: Vec<u32>,
    pub(super) row_ends: Vec<u32>,
    /// How many of the cell ends and of the row ends count.
    pub(super) cells: usize,
    pub(super) rows: usize,
    /// Whether any quoted cell has a line break.
    pub(super) has_inner_feeds: bool,
    /// Whether the row after these is irregular, or not closed.
    pub(super) is_cut_short: bool,
    /// A little more than the number of cells that ended in a block of the last stretch.
    cells_per_block: usize,
}

/// Replaces the index by that of some rows from `start` on.
pub(super) struct Indexing<'i> {
    pub(super) index: &'i mut Index,
    pub(super) syntax: Syntax,
    pub(super) text: Padded<'i>,
    pub(super) start: usize,
    pub(super) end: usize,
}

impl Job for Indexing<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, scanner: impl Scanner) {
        let Indexing { index, syntax, text, start, end } = self;
        let mut quotes = Quotes::START;
        let mut cells = 1;
        let mut rows = 0;
        let mut inner_feeds = 0;
        let mut at = start;
        let usual_cells = index.cells_per_block;
        index.is_cut_short = loop {
            let block = text.block(at);
            let feeds = scanner.wide_matches(block, b'\n');
            let borders = feeds | scanner.wide_matches(block, syntax.separator);
            let Quoted { inside, mut irregular } = quotes.next(scanner, block, borders, syntax.has_escapes);
            if syntax.may_nest {
                // `()` holds nothing together.
                let parentheses = scanner.wide_matches(block, b'(') & !scanner.wide_matches(text.block(at + 1), b')');
                irregular |= (parentheses | scanner.wide_matches(block, b'{')) & !inside;
            }
            if end - at < 64 {
                irregular |= u64::MAX << (end - at);
            }
            let outside = !inside & before_first(irregular);
            inner_feeds |= feeds & inside;
            cells += write_offsets::<GROUP>(&mut index.cell_ends, cells, borders & outside, at, usual_cells);
            rows += write_offsets::<2>(&mut index.row_ends, rows, feeds & outside, at, 0);
            at += 64;
            if irregular != 0 {
                break true;
            } else if at - start >= STRETCH_BYTES && feeds & outside != 0 {
                break false;
            }
        };
        index.cell_ends[0] = (start as u32).wrapping_sub(1);
        index.cells = cells;
        index.rows = rows;
        index.has_inner_feeds = inner_feeds != 0;
        index.cells_per_block = (cells * 64 / (at - start) + 2).min(64);
    }
}

/// Writes the offset of each byte in the mask of the block at `at`, from `first` on, and gives their number.
///
/// It writes whole groups and at least `usual` offsets, of which only some count. That spares a branch that cannot
/// be predicted.
#[inline(always)]
fn write_offsets<const N: usize>(
    offsets: &mut Vec<u32>,
    first: usize,
    mut mask: u64,
    at: usize,
    usual: usize,
) -> usize {
    if offsets.len() < first + 64 {
        offsets.resize(2 * first + 64, 0);
    }
    let count = mask.count_ones() as usize;
    let least = count.max(usual);
    let space = &mut offsets[first..first + 64];
    let mut written = 0;
    loop {
        for offset in &mut space[written % 64..][..N] {
            *offset = at as u32 + mask.trailing_zeros();
            mask &= mask.wrapping_sub(1);
        }
        written += N;
        if written >= least {
            return count;
        }
    }
}
