//! Makes a record of a row, once it is known where its cells end.

use tessla_ir::batch::{Batch, Event};
use tessla_ir::{Value, word};

use super::cells::{MOST_LINES_IN_ROW, is_blank};
use super::header::{Header, InputColumn, Wanted};
use super::{is_null, read_cell};
use crate::chunks::without_debris;
use crate::parse::is_idle;
use crate::parse::scalars::Kind;
use crate::records::Record;
use crate::records::cell::quick::Piece;
use crate::records::row::Rows;
use crate::scan::{Job, Padded, Scanner};
use crate::time::Stamp;

/// A row that has one cell for each column.
#[derive(Clone, Copy)]
pub(super) struct IndexedRow<'r> {
    pub(super) wanted: &'r Wanted,
    pub(super) header: &'r Header,
    pub(super) text: Padded<'r>,
    pub(super) start: usize,
    /// The offset of its last line feed.
    pub(super) end: usize,
    /// The offset before the row, and the end of each cell.
    pub(super) cell_ends: &'r [u32],
}

/// A cell without the spaces before it, and without its quotes.
#[derive(Clone, Copy)]
struct Content<'c> {
    piece: Piece<'c>,
    is_quoted: bool,
}

impl<'r> IndexedRow<'r> {
    /// `None` if something is unusual about the row. Some of its events may have been added by then.
    #[inline(always)]
    pub(super) fn add_record(
        mut self,
        scanner: impl Scanner,
        may_have_inner_feeds: bool,
        scratch: &mut Vec<u8>,
        rows: &mut Rows,
    ) -> Option<()> {
        let header = self.header;
        let lines = if may_have_inner_feeds { self.lines(scanner)? } else { 1 };
        let last = self.text.byte(self.end.checked_sub(1)?);
        if last < b' ' {
            self.end -= usize::from(last == b'\r');
            if matches!(self.text.byte(self.end.checked_sub(1)?), b'\r' | 0 | 0x1A) {
                return None;
            }
        }
        let starts_plainly = matches!(self.text.byte(self.start), b'"' | b'.'..=b'~');
        if (!starts_plainly || header.time.is_none()) && !is_data(&rows.text[self.start..self.end], header) {
            return None;
        }
        let stamp = match header.time {
            Some(position) => self.stamp(scanner, position, rows)?,
            None => Stamp::Missing,
        };
        let line = rows.out.lines as u32;
        for input in &header.inputs {
            let cell = self.cell(input.position as usize);
            if cell.start == cell.end {
                continue;
            }
            match self.payload(scanner, cell, input, scratch, rows) {
                Some(payload) => rows.out.batch.events.push(Event { time: 0, payload, stream: input.stream, line }),
                None => {
                    let cell = rows.text[cell.start..cell.end].trim();
                    let mut row = rows.row(self.start, self.end - self.start);
                    read_cell(cell, input.stream, self.wanted, header, &mut row).ok()?;
                }
            }
        }
        let mut key = Record::NO_KEY;
        if let Some(position) = header.key {
            key = Content::of(self.cell(position))?.store(scanner, rows.text, scratch, &mut rows.out.batch)?;
            if key == Record::NO_KEY && rows.has_events() {
                return None;
            }
        }
        rows.out.add(stamp, key, line);
        rows.out.lines += lines;
        Some(())
    }

    #[inline(always)]
    fn lines(self, scanner: impl Scanner) -> Option<usize> {
        let mut lines = 1;
        let mut at = self.start;
        loop {
            let feeds = scanner.wide_matches(self.text.block(at), b'\n');
            if self.end - at < 64 {
                lines += (feeds & !(u64::MAX << (self.end - at))).count_ones() as usize;
                return (lines <= MOST_LINES_IN_ROW).then_some(lines);
            }
            lines += feeds.count_ones() as usize;
            at += 64;
        }
    }

    #[inline(always)]
    fn cell(self, position: usize) -> Piece<'r> {
        let end = self.end.min(self.cell_ends[position + 1] as usize);
        Piece { text: self.text, start: self.cell_ends[position].wrapping_add(1) as usize, end }
    }

    #[inline(always)]
    fn stamp(self, scanner: impl Scanner, position: usize, rows: &mut Rows) -> Option<Stamp> {
        // The careful reader refuses a date whose quotes are wrong even if it has no use for it.
        if let Some(date) = self.header.date {
            Content::of(self.cell(date))?.plain(scanner, rows.text)?;
        }
        let content = Content::of(self.cell(position))?;
        if rows.times.counts_ticks()
            && let Some(ticks) = content.piece.natural(scanner)
        {
            return Some(Stamp::Ticks(ticks));
        }
        let time = content.plain(scanner, rows.text)?;
        let text = &rows.text[time.start..time.end];
        match rows.times.field(if content.is_quoted && !time.is_trimmed() { text.trim() } else { text }).ok()? {
            Stamp::Missing => None,
            Stamp::Dateless(_) if self.header.date.is_some() => None,
            _ if rows.times.has_read_date_alone() && self.header.clock.is_some() => None,
            stamp => Some(stamp),
        }
    }

    /// `None` if the careful reader must read the cell.
    #[inline(always)]
    fn payload(
        self,
        scanner: impl Scanner,
        cell: Piece,
        input: &InputColumn,
        scratch: &mut Vec<u8>,
        rows: &mut Rows,
    ) -> Option<i64> {
        let content = Content::of(cell)?;
        let piece = content.piece;
        let batch = &mut rows.out.batch;
        let payload = match input.kind {
            Kind::Float => piece.float(scanner, self.header.numerals)?,
            Kind::Int => piece.integer(scanner)?,
            Kind::Bool => piece.boolean()?,
            Kind::String if !input.is_option => {
                if content.is_quoted && self.header.has_literals && piece.contains(scanner, *b"\\$\r") {
                    return None;
                }
                // The empty string has the payload 0, and is no event.
                return content.store(scanner, rows.text, scratch, batch).filter(|payload| *payload != 0);
            }
            Kind::Unit if !input.is_option => {
                let plain = content.plain(scanner, rows.text)?;
                let may_be_null = !plain.is_trimmed() || plain.first() | 0x20 == b'n';
                return (!may_be_null || !is_null(rows.text[plain.start..plain.end].trim())).then_some(0);
            }
            _ => return None,
        };
        Some(if input.is_option { store_option(payload, input.kind, batch) } else { payload })
    }
}

/// Whether a row is surely no comment, blank row or repeated header, and has no debris at its ends.
fn is_data(row: &str, header: &Header) -> bool {
    let is_clean = without_debris(row.as_bytes()).len() == row.len();
    is_clean && !is_idle(row) && !is_blank(row) && row != header.line
}

/// The payload for `Some` of a number or Boolean.
fn store_option(payload: i64, kind: Kind, batch: &mut Batch) -> i64 {
    let content = match kind {
        Kind::Float => Value::Float(word::to_float(payload)),
        Kind::Bool => Value::Bool(payload != 0),
        _ => Value::Int(payload),
    };
    batch.store(Value::option(Some(content)))
}

impl<'c> Content<'c> {
    /// `None` if a quote opens the cell and none ends it.
    #[inline(always)]
    fn of(mut cell: Piece<'c>) -> Option<Content<'c>> {
        // The byte after a cell is neither a space nor a quote.
        if cell.first() <= b'"' {
            while cell.first() == b' ' {
                cell.start += 1;
            }
            if cell.first() == b'"' {
                let is_closed = cell.len() >= 2 && cell.text.byte(cell.end - 1) == b'"';
                return is_closed.then_some(Content { piece: cell.inner(), is_quoted: true });
            }
        }
        Some(Content { piece: cell, is_quoted: false })
    }

    /// The text, if it stands in the chunk as it is.
    #[inline(always)]
    fn plain(self, scanner: impl Scanner, chunk: &str) -> Option<Piece<'c>> {
        let piece = self.piece;
        if self.is_quoted {
            return (!piece.contains(scanner, *b"\"\r")).then_some(piece);
        } else if piece.is_trimmed() {
            return Some(piece);
        }
        let rest = chunk[piece.start..piece.end].trim_start();
        let start = piece.end - rest.len();
        (!rest.starts_with('"')).then(|| Piece { start, end: start + rest.trim_end().len(), ..piece })
    }

    /// The payload for the text.
    #[inline(always)]
    fn store(self, scanner: impl Scanner, chunk: &str, scratch: &mut Vec<u8>, batch: &mut Batch) -> Option<i64> {
        match self.plain(scanner, chunk) {
            Some(piece) => Some(piece.store(batch)),
            None if self.is_quoted => {
                let length = scanner.call(Unquote { content: self.piece, target: scratch })?;
                Some(batch.store_text(&scratch[..length]))
            }
            None => None,
        }
    }
}

/// Copies the content of a quoted cell with `""` as `"` and CRLF as LF, and gives its length.
struct Unquote<'u> {
    content: Piece<'u>,
    target: &'u mut Vec<u8>,
}

impl Job for Unquote<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run(self, scanner: impl Scanner) -> Option<usize> {
        let Unquote { content: Piece { text, start: mut at, end }, target } = self;
        if target.len() < end - at + 32 {
            target.resize(end - at + 32, 0);
        }
        let mut length = 0;
        loop {
            let block: &[u8; 32] = text.block(at);
            target[length..length + 32].copy_from_slice(block);
            let plain = (scanner.matches(block, b'"') | scanner.matches(block, b'\r')).trailing_zeros() as usize;
            if at + plain >= end {
                return Some(length + end - at);
            }
            at += plain;
            length += plain;
            if plain < 32 {
                let (byte, read) = match *text.block(at) {
                    [b'"', b'"'] if at + 1 < end => (b'"', 2),
                    [b'\r', b'\n'] => (b'\n', 2),
                    [b'\r', _] => (b'\r', 1),
                    _ => return None,
                };
                target[length] = byte;
                at += read;
                length += 1;
            }
        }
    }
}
