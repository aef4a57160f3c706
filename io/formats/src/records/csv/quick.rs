//! Reads rows that have a cell for each column, touching only the wanted cells. It gives up on any other row.

use super::cells::{cell_length, row_extent};
use super::header::{Header, Wanted};
use super::index::{Index, Indexing, Syntax};
use super::record::IndexedRow;
use crate::records::row::Rows;
use crate::scan::{Job, Padded, Processor, Scanner};

#[derive(Clone, Default)]
pub(super) struct Quick {
    index: Index,
    /// No row of the index before this one is still to be read.
    next_row: usize,
    /// Which of the cell ends comes before that row.
    next_cell: usize,
    /// The content of a cell with doubled quotes.
    scratch: Vec<u8>,
}

impl Quick {
    pub(super) fn begin_chunk(&mut self) {
        self.index.rows = 0;
        self.index.is_cut_short = false;
    }

    /// Reads the rows from `start` on, and gives the start of the first that it cannot read, or the chunk's end.
    pub(super) fn read<P: Processor>(
        &mut self,
        wanted: &Wanted,
        header: &Header,
        rows: &mut Rows,
        start: usize,
    ) -> usize {
        // The index has offsets of 32 bits.
        if u32::try_from(rows.padded.len()).is_err() {
            return start;
        }
        P::run(Table { quick: self, wanted, header, rows, start })
    }

    /// Whether the index has a row at `start`. Passes over those before it.
    fn seek(&mut self, start: usize) -> bool {
        let Index { cell_ends, row_ends, rows, .. } = &self.index;
        while self.next_row < *rows && (row_ends[self.next_row] as usize) < start {
            while cell_ends[self.next_cell] != row_ends[self.next_row] {
                self.next_cell += 1;
            }
            self.next_row += 1;
        }
        self.next_row < *rows && cell_ends[self.next_cell].wrapping_add(1) as usize == start
    }

    /// Makes an index of the one row at `start`, as the careful reader would split it.
    fn index_irregular_row(&mut self, wanted: &Wanted, header: &Header, text: &str, start: usize) {
        let (length, lines) = row_extent(&text.as_bytes()[start..], wanted.has_escapes);
        let row = &text[start..start + length];
        let ends = &mut self.index.cell_ends;
        ends.clear();
        ends.push((start as u32).wrapping_sub(1));
        let mut at = 0;
        while at <= length {
            at += cell_length(&row[at..], header.separator, header.quoting(ends.len() - 1));
            ends.push((start + at) as u32);
            at += 1;
        }
        self.index.cells = ends.len();
        self.index.row_ends[0] = (start + length) as u32;
        self.index.rows = 1;
        self.index.has_inner_feeds = lines > 1;
    }
}

/// Reads the rows of a chunk from `start` on.
struct Table<'t, 'r> {
    quick: &'t mut Quick,
    wanted: &'t Wanted,
    header: &'t Header,
    rows: &'t mut Rows<'r>,
    start: usize,
}

impl Job for Table<'_, '_> {
    type Output = usize;

    #[inline(always)]
    fn run(self, scanner: impl Scanner) -> usize {
        let Table { quick, wanted, header, rows, mut start } = self;
        let text = Padded::new(rows.padded);
        let end = rows.text.len();
        let columns = header.columns.len();
        let syntax = Syntax {
            separator: header.separator,
            has_escapes: wanted.has_escapes || header.may_nest,
            may_nest: header.may_nest,
        };
        while start < end {
            if !quick.seek(start) {
                if std::mem::take(&mut quick.index.is_cut_short) {
                    quick.index_irregular_row(wanted, header, rows.text, start);
                } else {
                    scanner.call(Indexing { index: &mut quick.index, syntax, text, start, end });
                }
                quick.next_row = 0;
                quick.next_cell = 0;
            }
            let index = &quick.index;
            let mut cell_ends = &index.cell_ends[quick.next_cell..index.cells];
            for &row_end in &index.row_ends[quick.next_row..index.rows] {
                let Some(ends) = cell_ends.get(..=columns).filter(|ends| ends[columns] == row_end) else {
                    return start;
                };
                let row = IndexedRow { wanted, header, text, start, end: row_end as usize, cell_ends: ends };
                if row.add_record(scanner, index.has_inner_feeds, &mut quick.scratch, rows).is_none() {
                    return start;
                }
                cell_ends = &cell_ends[columns..];
                start = row_end as usize + 1;
            }
            quick.next_row = index.rows;
        }
        start
    }
}
