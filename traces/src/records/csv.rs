//! CSV: a header, then a row for each record.
//!
//! A cell may be a value like `List(1, 2)`, whose comma separates nothing, and no CSV crate knows that.
//! The careful reader defines the format and words the errors. The quick one gives up on anything unusual.

mod cells;
mod header;

use std::sync::Arc;

pub(super) use cells::row_extent;
pub(crate) use cells::whole_rows;
use cells::{Quoting, split, unquoted};
use header::{Header, Search, Wanted};
use tessla_ir::Type;
use tessla_ir::graph::Stream;

use super::cell::{self, DecimalMark};
use super::{Reader, Reading, Records, Row};
use crate::Sightings;
use crate::parse::scalars::{self, Kind};
use crate::parse::{self, Complaint, is_idle};
use crate::scan::{self, Fastest, Job, Processor, Scanner};
use crate::time::Stamp;

#[derive(Clone)]
pub(super) struct Csv {
    wanted: Arc<Wanted>,
    /// Without one, the header was refused, or is still sought.
    header: Option<Arc<Header>>,
    search: Option<Search>,
}

impl Csv {
    pub(super) fn new(inputs: &[Stream], reading: &Reading) -> Csv {
        Csv { wanted: Arc::new(Wanted::new(inputs, reading)), header: None, search: Some(Search::default()) }
    }

    fn carefully(&self, header: &Header, row: &mut Row) -> Result<(), Complaint> {
        let text = row.text;
        let is_comment = is_idle(text) && (header.time == Some(0) || !text.contains(char::from(header.separator)));
        if is_comment || text.trim_matches([',', ';', '\t', ' ', '"']).is_empty() || text == header.line {
            return Ok(());
        }
        let cells = split(text, header.separator, |position| header.quoting(position));
        let content = |cell| {
            let unclosed = || Complaint::about(text, cell, "a quote in this cell is not closed, or not doubled");
            unquoted(cell).ok_or_else(unclosed)
        };
        let cell_at = |position: Option<usize>| position.and_then(|position| cells.get(position).copied());
        if let Some(cell) = cell_at(header.time) {
            let (time, date) = (content(cell)?, cell_at(header.date).map(content).transpose()?);
            row.read_time(time.trim(), cell).or_else(|complaint| match date {
                Some(date) => row.read_time(&format!("{} {}", date.trim(), time.trim()), text),
                None => Err(complaint),
            })?;
            if header.date.is_some() && matches!(row.stamp, Stamp::Dateless(_)) {
                let message = "the pattern leaves out the column with the date; put that first, like `%F %T`";
                return Err(row.complain(cell, message.to_owned()));
            }
        }
        if let Some(extra) = cells.iter().skip(header.columns.len()).find(|cell| !matches!(**cell, "" | "\"\"")) {
            return Err(
                row.complain(extra, format!("this row has more cells than the header's {}", header.columns.len()))
            );
        }
        for (cell, column) in cells.iter().zip(&header.columns) {
            for stream in &column.streams {
                let (name, _, ty) = &self.wanted.inputs[*stream as usize];
                let as_literal = || parse::literal(cell, ty).ok().filter(|_| header.has_literals);
                let literal = (*ty == Type::String && cell.starts_with('"')).then(as_literal).flatten();
                let payload = match (literal, content(cell)) {
                    (Some(value), _) => row.out.batch.store(value),
                    (_, Err(complaint)) => return Err(complaint),
                    (_, Ok(text)) if text.is_empty() || *ty != Type::String && is_null(text.trim()) => continue,
                    (_, Ok(text)) => cell::payload(&text, name, ty, header.numerals, &mut row.out.batch)
                        .or_else(|message| Ok(row.out.batch.store(as_literal().ok_or(message)?)))
                        .map_err(|message: String| row.complain(cell, message))?,
                };
                row.add_event(*stream, payload);
            }
        }
        let key = cell_at(header.key).map(content).transpose()?;
        row.add_keyed_record(self.wanted.key.as_deref(), key.as_deref())
    }
}

impl Reader for Csv {
    fn has_rows(&self) -> bool {
        true
    }

    fn is_seeking(&self) -> bool {
        self.search.is_some()
    }

    fn header(&self) -> Option<&str> {
        self.header.as_ref().map(|header| header.line.as_str())
    }

    fn resume(&mut self, line: &str, sightings: &mut Sightings) {
        self.header = Header::read(line, &self.wanted, sightings, &mut Vec::new()).ok().map(Arc::new);
        self.search.take_if(|_| self.header.is_some());
    }

    fn begin_file(&mut self) {
        self.search = Some(Search::default());
    }

    fn seek_header(&mut self, text: &str, sightings: &mut Sightings, out: &mut Records) -> usize {
        let Some(search) = &mut self.search else { return 0 };
        let progress = search.advance(text, &self.wanted, self.header.is_some());
        out.lines = progress.lines;
        let Some(outcome) = progress.outcome else { return progress.bytes };
        self.search = None;
        let Some(line) = outcome.line else { return progress.bytes };
        let header = match outcome.is_header {
            true => Header::read(&line, &self.wanted, sightings, &mut out.warnings),
            false => Err(Complaint::about(&line, &line, self.wanted.missing_header())),
        };
        let index = progress.lines.saturating_sub(1) as u32;
        let refuse =
            |complaint: Complaint| out.add_bad_line(Stamp::Missing, complaint.into_bad_line(&line, index, false));
        self.header = header.map_err(refuse).ok().map(Arc::new);
        progress.bytes
    }

    #[inline]
    fn read(&mut self, row: &mut Row) -> Result<(), Complaint> {
        let Some(header) = self.header.as_deref() else {
            return Err(row.complain(row.text, "this row cannot be read without a header"));
        };
        if Fastest::run(Quick { header, wanted: &self.wanted, row }).is_some() {
            return Ok(());
        }
        row.out.batch.events.truncate(row.first_event);
        row.stamp = Stamp::Missing;
        self.carefully(header, row)
    }
}

fn is_null(text: &str) -> bool {
    text.is_empty() || text.eq_ignore_ascii_case("null")
}

impl Header {
    fn quoting(&self, position: usize) -> Quoting {
        let may_nest = self.columns.get(position).is_some_and(|column| match column.kind {
            Kind::Compound => true,
            Kind::String => false,
            _ => self.has_literals,
        });
        Quoting { has_escapes: self.has_literals && position < self.columns.len() || may_nest, may_nest }
    }
}

struct Quick<'q, 'r> {
    header: &'q Header,
    wanted: &'q Wanted,
    row: &'q mut Row<'r>,
}

impl Job for Quick<'_, '_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run(self, scanner: impl Scanner) -> Option<()> {
        let Quick { header, wanted, row } = self;
        let (text, bytes, end) = (row.text, row.padded, row.text.len());
        let (mut next, mut key) = (0, None);
        for (position, column) in header.columns.iter().enumerate() {
            let mut start = next + usize::from(bytes[next] == b' ');
            if start > end {
                return None;
            }
            let mut stop = scan::find(scanner, bytes, start, end, header.separator);
            next = stop + 1;
            if start == stop {
                continue;
            } else if bytes[start] == b'"' {
                (start, stop) = (start + 1, stop - 1);
                (start < stop && scan::find(scanner, bytes, start, end, b'"') == stop).then_some(())?;
                let is_special = |byte: &u8| *byte == b'\r' || header.has_literals && matches!(byte, b'\\' | b'$');
                (!bytes[start..stop].iter().any(is_special)).then_some(())?;
            } else if header.has_literals && column.kind == Kind::Ignored && text[start..stop].contains(['(', '{', '"'])
            {
                return None;
            }
            (bytes[start].is_ascii_graphic() && bytes[stop - 1].is_ascii_graphic()).then_some(())?;
            if header.time == Some(position) {
                row.stamp = match row.times.counts_ticks() {
                    true => {
                        Stamp::Ticks(scalars::natural(scanner, bytes, start).filter(|(_, after)| *after == stop)?.0)
                    }
                    false => row.times.field(&text[start..stop]).ok()?,
                };
                (header.date.is_none() || !matches!(row.stamp, Stamp::Dateless(_))).then_some(())?;
            }
            if header.key == Some(position) {
                key = Some(&text[start..stop]);
            }
            let payload = match column.kind {
                Kind::Ignored => continue,
                Kind::String => row.out.batch.store_padded_text(&bytes[start..stop], scan::block(bytes, start)),
                Kind::Float if header.numerals.mark == Some(DecimalMark::Comma) => return None,
                kind => match kind.payload(scanner, bytes, start, stop, &mut row.out.batch) {
                    Some(payload) => payload,
                    None if kind == Kind::Compound || is_null(&text[start..stop]) => return None,
                    None => {
                        let (name, _, ty) = &wanted.inputs[column.streams[0] as usize];
                        cell::payload(&text[start..stop], name, ty, header.numerals, &mut row.out.batch).ok()?
                    }
                },
            };
            row.add_event(column.streams[0], payload);
        }
        // Without a time, only its text tells a repeated header from a row.
        let is_row = if header.time.is_some() { row.stamp != Stamp::Missing } else { text != header.line };
        let is_plain = next == end + 1 && is_row && !matches!(bytes[0], b'#' | b'-' | b' ');
        is_plain.then(|| row.add_keyed_record(wanted.key.as_deref(), key).ok())?
    }
}
