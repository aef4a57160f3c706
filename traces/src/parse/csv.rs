//! CSV: a header, then a row for each timestamp with the time in its first cell.
//!
//! Cells are values as in a trace, so a separator inside `List(1, 2)` or after `\"` separates
//! nothing, which no CSV crate knows. Cells quoted as spreadsheets do it are read as well.

use std::borrow::Cow;

use tessla_ir::Type;
use tessla_ir::batch::{Batch, Event};

use super::scalars::{self, Kind};
use super::{Complaint, Inputs, Line, LineReader, Text, is_idle};
use crate::scan::{self, Scanner};

#[derive(Clone, Default)]
pub(super) struct Csv {
    /// Known once the header has been read.
    separator: Option<u8>,
    /// The columns after the time.
    columns: Vec<Column>,
}

#[derive(Clone)]
struct Column {
    name: String,
    stream: u32,
    kind: Kind,
}

impl Csv {
    pub(super) fn has_header(&self) -> bool {
        self.separator.is_some()
    }

    fn read_header(&mut self, line: &Text, inputs: &mut Inputs) -> Result<(), Complaint> {
        let separator = line.text.bytes().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
        let cells = split(line.text, separator, |_| false);
        if cells[0].bytes().all(|digit| digit.is_ascii_digit()) && !cells[0].is_empty()
            || cells.len() == 1 && !inputs.types.is_empty()
        {
            return Err(line.complain(line.text, "expected a header that names the columns, like `time,x,y`"));
        }
        for cell in &cells[1..] {
            let name = unquoted(cell).unwrap_or(Cow::Borrowed(cell)).trim().to_owned();
            line.require_utf8(cell)?;
            if inputs.positions.contains_key(&name) && self.columns.iter().any(|column| column.name == name) {
                return Err(line.complain(cell, format!("two columns are named `{name}`")));
            }
            let stream = if name.is_empty() { Ok(Event::UNDECLARED) } else { inputs.stream(&name, line) };
            let stream = stream.map_err(|Complaint(_, message)| line.complain(cell, message))?;
            self.columns.push(Column {
                name,
                stream,
                kind: inputs.types.get(stream as usize).map_or(Kind::Ignored, Kind::of),
            });
        }
        self.separator = Some(separator);
        Ok(())
    }

    #[inline(always)]
    fn quick_cells(
        &self,
        scanner: impl Scanner,
        Line { bytes, start, end, index }: Line,
        batch: &mut Batch,
    ) -> Option<()> {
        let (separator, earlier_events) = (self.separator?, batch.events.len());
        let (time, mut at) = scalars::natural(scanner, bytes, start)?;
        for column in &self.columns {
            if bytes[at] != separator {
                return None;
            }
            let start = at + 1 + usize::from(bytes[at + 1] == b' ');
            at = scan::find(scanner, bytes, start, end, separator);
            let payload = match column.kind {
                _ if start == at => continue,
                Kind::String | Kind::Ignored if bytes[start] != b'"' => {
                    bare_payload(scanner, column.kind, bytes, start, at, batch)?
                }
                Kind::Ignored => {
                    Kind::String.payload(scanner, bytes, start, at, batch).filter(|_| at > start + 2).map(|_| 0)?
                }
                kind => kind.payload(scanner, bytes, start, at, batch)?,
            };
            batch.events.push(Event { time, payload, stream: column.stream, line: index });
        }
        (at == end && batch.events.len() > earlier_events).then_some(())
    }
}

impl LineReader for Csv {
    #[inline(always)]
    fn quickly(&self, scanner: impl Scanner, line: Line, batch: &mut Batch) -> Option<()> {
        let earlier_events = batch.events.len();
        let outcome = self.quick_cells(scanner, line, batch);
        if outcome.is_none() {
            batch.events.truncate(earlier_events);
        }
        outcome
    }

    fn carefully(&mut self, line: &mut Text, inputs: &mut Inputs, batch: &mut Batch) -> Result<(), Complaint> {
        if is_idle(line.text) || line.text.trim_matches([',', ';', '\t', ' ']).is_empty() {
            return Ok(());
        }
        let Some(separator) = self.separator else { return self.read_header(line, inputs) };
        let may_nest = |position: usize| {
            self.columns.get(position.wrapping_sub(1)).is_some_and(|column| column.kind != Kind::String)
        };
        let (cells, earlier_events) = (split(line.text, separator, may_nest), batch.events.len());
        let time = line.timestamp(cells[0].trim_matches('"'))?;
        if let Some(extra) = cells.iter().skip(1 + self.columns.len()).find(|cell| !cell.is_empty()) {
            return Err(
                line.complain(extra, format!("this row has more cells than the header's {}", 1 + self.columns.len()))
            );
        }
        for (cell, Column { name, stream, .. }) in cells[1..].iter().zip(&self.columns) {
            let payload = match inputs.types.get(*stream as usize) {
                Some(Type::String) if !cell.is_empty() => string_payload(line, cell, name, batch)?,
                _ if matches!(*cell, "" | "\"\"") => continue,
                Some(ty) => match unquoted(cell) {
                    Some(inner) => line
                        .payload(&inner, name, ty, batch)
                        .map_err(|Complaint(_, message)| line.complain(cell, message))?,
                    None => line.payload(cell, name, ty, batch)?,
                },
                None => 0,
            };
            batch.events.push(Event { time, payload, stream: *stream, line: line.index });
        }
        if batch.events.len() == earlier_events {
            batch.events.push(Event { time, payload: 0, stream: Event::TIME_REACHED, line: line.index });
        }
        Ok(())
    }
}

#[inline(always)]
fn bare_payload(
    scanner: impl Scanner,
    kind: Kind,
    bytes: &[u8],
    start: usize,
    end: usize,
    batch: &mut Batch,
) -> Option<i64> {
    match kind {
        _ if !(bytes[start].is_ascii_graphic() && bytes[end - 1].is_ascii_graphic()) => None,
        Kind::String => scalars::plain_text(scanner, bytes, start, end, batch),
        _ => (!bytes[start..end].iter().any(|byte| b"({\"\r".contains(byte))).then_some(0),
    }
}

/// A bare string is its text. A quoted one is a literal as in a trace, or doubles its quotes.
fn string_payload(line: &Text, cell: &str, name: &str, batch: &mut Batch) -> Result<i64, Complaint> {
    line.require_utf8(cell)?;
    if !cell.starts_with('"') {
        return Ok(batch.store_text(cell.as_bytes()));
    }
    line.payload(cell, name, &Type::String, batch)
        .or_else(|complaint| Ok(batch.store_text(unquoted(cell).ok_or(complaint)?.as_bytes())))
}

/// The content of a cell that is quoted as in RFC 4180.
fn unquoted(cell: &str) -> Option<Cow<'_, str>> {
    let inner = cell.strip_prefix('"')?.strip_suffix('"')?;
    match inner.contains('"') {
        true => (!inner.replace("\"\"", "").contains('"')).then(|| inner.replace("\"\"", "\"").into()),
        false => Some(inner.into()),
    }
}

/// The trimmed cells of a row. `may_nest` says in which positions brackets hold a cell together.
fn split(mut row: &str, separator: u8, may_nest: impl Fn(usize) -> bool) -> Vec<&str> {
    let mut cells = Vec::new();
    loop {
        let is_quoted = row.trim_start_matches(' ').starts_with('"');
        let together = [true, false].into_iter().filter(|_| is_quoted || may_nest(cells.len()));
        let length = together.filter_map(|has_escapes| balanced_length(row.as_bytes(), separator, has_escapes)).next();
        let (cell, rest) = row.split_at(length.or_else(|| row.find(char::from(separator))).unwrap_or(row.len()));
        cells.push(cell.trim());
        match rest.get(1..) {
            Some(rest) => row = rest,
            None => return cells,
        }
    }
}

/// The length up to the first separator outside quotes and brackets, if those are all closed.
fn balanced_length(row: &[u8], separator: u8, has_escapes: bool) -> Option<usize> {
    let (mut depth, mut is_quoted, mut bytes) = (0_usize, false, row.iter().enumerate());
    while let Some((at, byte)) = bytes.next() {
        match *byte {
            b'\\' if is_quoted && has_escapes => _ = bytes.next(),
            b'"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            b'(' | b'{' => depth += 1,
            b')' | b'}' => depth = depth.saturating_sub(1),
            byte if byte == separator && depth == 0 => return Some(at),
            _ => {}
        }
    }
    (depth == 0 && !is_quoted).then_some(row.len())
}
