//! Reads the wanted cells of some rows a column at a time, so that each kind of value has a tight loop of its own.

use tessla_ir::batch::Batch;
use tessla_ir::{Value, word};

use super::content::Content;
use super::header::Header;
use super::is_null;
use crate::parse::scalars::Kind;
use crate::records::Record;
use crate::records::cell::quick::{Marks, Piece, UNREAD};
use crate::records::row::Rows;
use crate::scan::{Job, Padded, Processor, Scanner};

/// In place of a payload: the cell is empty.
pub(super) const EMPTY: i64 = UNREAD + 1;

/// Rows that have one cell for each column.
#[derive(Clone, Copy)]
pub(super) struct Table<'t> {
    pub(super) header: &'t Header,
    pub(super) text: Padded<'t>,
    /// The offset before the first row, and the end of each cell.
    pub(super) cell_ends: &'t [u32],
    pub(super) rows: usize,
}

/// For each wanted cell of a table its payload, or [`EMPTY`] or [`UNREAD`].
#[derive(Clone, Default)]
pub(super) struct Columns {
    /// All are unread unless the times count ticks.
    pub(super) ticks: Vec<i64>,
    /// Without a column for them, all are [`Record::NO_KEY`].
    pub(super) keys: Vec<i64>,
    /// The column of each of [`Header::inputs`], one after the other.
    pub(super) inputs: Vec<i64>,
    /// Whether each cell of the inputs and keys has a payload.
    pub(super) is_complete: bool,
    /// The content of a cell with doubled quotes.
    scratch: Vec<u8>,
}

impl Columns {
    pub(super) fn read<P: Processor>(&mut self, table: Table, rows: &mut Rows) {
        let header = table.header;
        let chunk = rows.text;
        let batch = &mut rows.out.batch;
        let scratch = &mut self.scratch;
        let mut is_complete = true;
        self.ticks.clear();
        self.ticks.resize(table.rows, UNREAD);
        if let Some(position) = header.time.filter(|_| rows.times.counts_ticks() && header.date.is_none()) {
            table.read::<P>(position, &mut self.ticks, Ticks);
        }
        self.keys.clear();
        self.keys.resize(table.rows, Record::NO_KEY);
        if let Some(position) = header.key {
            is_complete =
                table.read::<P>(position, &mut self.keys, Strings { chunk, batch, scratch, has_literals: false });
        }
        self.inputs.resize(table.rows * header.inputs.len(), UNREAD);
        for (input, payloads) in header.inputs.iter().zip(self.inputs.chunks_exact_mut(table.rows)) {
            let position = input.position;
            is_complete &= match input.kind {
                Kind::Int => table.read::<P>(position, payloads, Integers),
                Kind::Float => table.read::<P>(position, payloads, Floats(Marks::of(header.numerals))),
                Kind::Bool => table.read::<P>(position, payloads, Booleans),
                Kind::String if !input.is_option => table.read::<P>(
                    position,
                    payloads,
                    Strings { chunk, batch, scratch, has_literals: header.has_literals },
                ),
                Kind::Unit if !input.is_option => table.read::<P>(position, payloads, Units { chunk }),
                _ => {
                    payloads.fill(UNREAD);
                    false
                }
            };
            if input.is_option {
                for payload in payloads.iter_mut().filter(|payload| word::is_plain(**payload)) {
                    *payload = store_some(*payload, input.kind, batch);
                }
            }
        }
        self.is_complete = is_complete;
    }
}

impl Table<'_> {
    /// Reads one column, and tells whether each cell has a payload.
    fn read<P: Processor>(self, position: usize, payloads: &mut [i64], reader: impl CellReader) -> bool {
        P::run(Column { table: self, position, payloads, reader })
    }
}

/// The payload for `Some` of a number or Boolean.
fn store_some(payload: i64, kind: Kind, batch: &mut Batch) -> i64 {
    let content = match kind {
        Kind::Float => Value::Float(word::to_float(payload)),
        Kind::Bool => Value::Bool(payload != 0),
        _ => Value::Int(payload),
    };
    batch.store(Value::option(Some(content)))
}

/// The cell between two ends, without the CR of a CRLF.
#[inline(always)]
pub(super) fn cell(text: Padded, before: u32, end: u32, is_last: bool) -> Piece {
    let start = before.wrapping_add(1) as usize;
    let mut end = end as usize;
    if is_last && start < end && text.byte(end - 1) == b'\r' {
        end -= 1;
    }
    Piece { text, start, end }
}

/// Reads one column.
struct Column<'c, R> {
    table: Table<'c>,
    position: usize,
    payloads: &'c mut [i64],
    reader: R,
}

impl<R: CellReader> Job for Column<'_, R> {
    type Output = bool;

    #[inline(always)]
    fn run(self, scanner: impl Scanner) -> bool {
        let Column { table, position, payloads, mut reader } = self;
        let width = table.header.columns.len();
        let is_last = position + 1 == width;
        let mut index = position;
        let mut is_complete = true;
        for payload in payloads {
            let end = table.cell_ends[index + 1];
            let found = match Content::of(cell(table.text, table.cell_ends[index], end, is_last)) {
                Some(content) if content.piece.len() > 0 => reader.payload(scanner, content).ok_or(UNREAD),
                // In a trace, `""` is a value.
                Some(content) if !content.is_quoted || !table.header.has_literals => Err(EMPTY),
                _ => Err(UNREAD),
            };
            *payload = found.unwrap_or_else(|instead| {
                is_complete = false;
                instead
            });
            index += width;
        }
        is_complete
    }
}

/// Reads the plain spellings of one kind of value.
trait CellReader {
    fn payload(&mut self, scanner: impl Scanner, content: Content) -> Option<i64>;
}

struct Ticks;

impl CellReader for Ticks {
    #[inline(always)]
    fn payload(&mut self, scanner: impl Scanner, content: Content) -> Option<i64> {
        content.piece.natural(scanner)
    }
}

struct Integers;

impl CellReader for Integers {
    #[inline(always)]
    fn payload(&mut self, scanner: impl Scanner, content: Content) -> Option<i64> {
        content.piece.integer(scanner)
    }
}

struct Floats(Marks);

impl CellReader for Floats {
    #[inline(always)]
    fn payload(&mut self, scanner: impl Scanner, content: Content) -> Option<i64> {
        content.piece.float(scanner, self.0)
    }
}

struct Booleans;

impl CellReader for Booleans {
    #[inline(always)]
    fn payload(&mut self, _: impl Scanner, content: Content) -> Option<i64> {
        content.piece.boolean()
    }
}

struct Strings<'s> {
    chunk: &'s str,
    batch: &'s mut Batch,
    scratch: &'s mut Vec<u8>,
    /// Whether a quoted cell may be a string as in a trace.
    has_literals: bool,
}

impl CellReader for Strings<'_> {
    #[inline(always)]
    fn payload(&mut self, scanner: impl Scanner, content: Content) -> Option<i64> {
        if content.is_quoted && self.has_literals && content.piece.contains(scanner, *b"\\$\r") {
            return None;
        }
        // Whether the empty string, whose payload is 0, is an event depends on how it is written.
        content.store(scanner, self.chunk, self.scratch, self.batch).filter(|payload| *payload != 0)
    }
}

struct Units<'u> {
    chunk: &'u str,
}

impl CellReader for Units<'_> {
    #[inline(always)]
    fn payload(&mut self, scanner: impl Scanner, content: Content) -> Option<i64> {
        let plain = content.plain(scanner, self.chunk)?;
        let may_be_null = !plain.is_trimmed() || plain.first().eq_ignore_ascii_case(&b'n');
        (!may_be_null || !is_null(self.chunk[plain.start..plain.end].trim())).then_some(0)
    }
}
