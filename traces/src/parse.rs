//! Parses chunks of a trace or CSV file into batches.
//!
//! Each format has a careful reader, which defines it and words the errors, and a quick one for
//! plain lines. The quick one gives up on anything else, and the careful one takes that line.

mod conform;
mod csv;
mod expression;
mod labels;
mod scalars;
mod trace;

use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use tessla_ir::batch::{Batch, Event};
use tessla_ir::graph::Stream;
use tessla_ir::{Timestamp, Type};

use crate::Chunk;
use crate::scan::{self, Job, Processor, Scanner};

const MOST_UNDECLARED_NAMES: usize = 32;

/// How events are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// `12: x = 5`
    Trace,
    /// A column for the time and one for each stream.
    Csv,
}

/// Turns text into the events of a specification's inputs.
#[derive(Clone)]
pub struct Parser {
    inputs: Inputs,
    reader: Reader,
    line_ends: Vec<u32>,
}

#[derive(Clone)]
enum Reader {
    Trace(trace::Trace),
    Csv(csv::Csv),
}

/// The streams that events can name.
#[derive(Clone)]
struct Inputs {
    types: Arc<[Type]>,
    positions: Arc<HashMap<String, u32>>,
    rejects_undeclared: bool,
    sightings: Sightings,
    /// The entries of the current batch that are no events.
    time_marks: usize,
}

/// The names that have occurred.
#[derive(Clone, Debug, Default)]
pub struct Sightings {
    /// For each input, whether it has.
    pub declared: Vec<bool>,
    /// The first few others.
    pub undeclared: Vec<String>,
}

/// What parsing a chunk found beside the events.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Parsed {
    /// The lines in the chunk.
    pub lines: usize,
    /// The events in the batch, without the signs that time has moved on.
    pub events: usize,
    /// The line at which it stopped. The batch has the events before it.
    pub bad_line: Option<BadLine>,
}

/// A line that cannot be read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BadLine {
    /// The number of lines before it.
    pub index: u64,
    /// The line itself.
    pub text: String,
    /// The bytes of the text that are wrong.
    pub place: Range<usize>,
    /// What is wrong.
    pub message: String,
    /// Whether its timestamp could be read. If so, the batch ends with it.
    pub has_time: bool,
}

/// What is wrong with a line, and at which of its bytes.
struct Complaint(Range<usize>, String);

/// One line for a quick reader: `bytes[start..end]`, with padding after it.
#[derive(Clone, Copy)]
struct Line<'b> {
    bytes: &'b [u8],
    start: usize,
    end: usize,
    index: u32,
}

/// One line for a careful reader.
struct Text<'t> {
    text: &'t str,
    /// Whether the text is what the file holds, and has nothing replaced.
    is_utf8: bool,
    index: u32,
    /// Set as soon as it has been read.
    time: Option<Timestamp>,
}

trait LineReader {
    /// Adds the line's events, or gives up and adds none.
    fn quickly(&self, scanner: impl Scanner, line: Line, batch: &mut Batch) -> Option<()>;

    fn carefully(&mut self, line: &mut Text, inputs: &mut Inputs, batch: &mut Batch) -> Result<(), Complaint>;
}

impl Parser {
    /// A parser for these inputs. Events of other streams are errors, or only move the time.
    pub fn new(inputs: &[Stream], format: Format, rejects_undeclared: bool) -> Parser {
        let reader = match format {
            Format::Trace => Reader::Trace(trace::Trace::new(inputs.len())),
            Format::Csv => Reader::Csv(csv::Csv::default()),
        };
        let inputs = Inputs {
            types: inputs.iter().map(|input| input.ty.clone()).collect(),
            positions: Arc::new(inputs.iter().map(|input| input.name.clone()).zip(0..).collect()),
            rejects_undeclared,
            sightings: Sightings { declared: vec![false; inputs.len()], undeclared: Vec::new() },
            time_marks: 0,
        };
        Parser { inputs, reader, line_ends: Vec::new() }
    }

    /// Replaces the content of `batch` by the events in `chunk`.
    pub fn parse(&mut self, chunk: &Chunk, batch: &mut Batch) -> Parsed {
        self.parse_with::<scan::Fastest>(chunk, batch)
    }

    fn parse_with<P: Processor>(&mut self, chunk: &Chunk, batch: &mut Batch) -> Parsed {
        let (Parser { inputs, reader, line_ends }, bytes) = (self, chunk.padded());
        let lines = P::run(scan::LineEnds { bytes, len: chunk.len(), ends: line_ends });
        batch.clear();
        let outcome = match reader {
            Reader::Trace(trace) => read_lines::<P>(trace, bytes, &line_ends[..lines], inputs, batch),
            Reader::Csv(csv) => read_lines::<P>(csv, bytes, &line_ends[..lines], inputs, batch),
        };
        Parsed { lines, events: batch.events.len() - std::mem::take(&mut inputs.time_marks), bad_line: outcome.err() }
    }

    /// Whether a copy can parse later chunks; a CSV file's header has to come first.
    pub(crate) fn can_be_shared(&self) -> bool {
        !matches!(&self.reader, Reader::Csv(csv) if !csv.has_header())
    }

    pub(crate) fn sightings(&self) -> &Sightings {
        &self.inputs.sightings
    }
}

/// Reads lines from the one at `first` on, and gives the position of one that needs care.
struct QuickRun<'q, R> {
    reader: &'q R,
    bytes: &'q [u8],
    ends: &'q [u32],
    first: usize,
    batch: &'q mut Batch,
}

impl<R: LineReader> Job for QuickRun<'_, R> {
    type Output = usize;

    #[inline(always)]
    fn run(self, scanner: impl Scanner) -> usize {
        let QuickRun { reader, bytes, ends, first, batch } = self;
        let (mut start, mut index) = (line_start(ends, first), first);
        while let Some(&feed) = ends.get(index) {
            let line = Line { bytes, start: start as usize, end: line_end(bytes, feed), index: index as u32 };
            if reader.quickly(scanner, line, batch).is_none() {
                break;
            }
            (start, index) = (feed + 1, index + 1);
        }
        index
    }
}

fn line_start(ends: &[u32], index: usize) -> u32 {
    index.checked_sub(1).map_or(0, |before| ends[before] + 1)
}

#[inline(always)]
fn line_end(bytes: &[u8], feed: u32) -> usize {
    match bytes.get((feed as usize).wrapping_sub(1)) {
        Some(b'\r') => (feed - 1) as usize,
        _ => feed as usize,
    }
}

fn read_lines<P: Processor>(
    reader: &mut impl LineReader,
    bytes: &[u8],
    ends: &[u32],
    inputs: &mut Inputs,
    batch: &mut Batch,
) -> Result<(), BadLine> {
    let mut first = 0;
    loop {
        let index = P::run(QuickRun { reader, bytes, ends, first, batch });
        let Some(feed) = ends.get(index) else { return Ok(()) };
        read_carefully(
            reader,
            &bytes[line_start(ends, index) as usize..line_end(bytes, *feed)],
            index as u32,
            inputs,
            batch,
        )?;
        first = index + 1;
    }
}

fn read_carefully(
    reader: &mut impl LineReader,
    bytes: &[u8],
    index: u32,
    inputs: &mut Inputs,
    batch: &mut Batch,
) -> Result<(), BadLine> {
    let (text, earlier_events) = (String::from_utf8_lossy(bytes), batch.events.len());
    let mut line = Text { text: &text, is_utf8: text.as_bytes() == bytes, index, time: None };
    let outcome = match text.trim_end().find('\r') {
        Some(at) => Err(Complaint(at..at + 1, "a line must end with LF or CRLF, not with CR alone".to_owned())),
        None => reader.carefully(&mut line, inputs, batch),
    };
    let outcome = outcome.map_err(|Complaint(place, message)| {
        batch.events.truncate(earlier_events);
        batch.events.extend(line.time.map(|time| Event { time, payload: 0, stream: Event::TIME_REACHED, line: index }));
        BadLine { index: index.into(), text: text.to_string(), place, message, has_time: line.time.is_some() }
    });
    inputs.time_marks += batch.events[earlier_events..].iter().filter(|event| event.stream > Event::UNDECLARED).count();
    outcome
}

impl Inputs {
    /// The input of this name, or [`Event::UNDECLARED`]. `name` is a part of `line`.
    fn stream(&mut self, name: &str, line: &Text) -> Result<u32, Complaint> {
        match self.positions.get(name) {
            Some(position) => {
                self.sightings.declared[*position as usize] = true;
                Ok(*position)
            }
            None if self.rejects_undeclared => {
                Err(line.complain(name, format!("the specification has no input `{name}`")))
            }
            None => {
                self.sightings.note_undeclared(name);
                Ok(Event::UNDECLARED)
            }
        }
    }
}

impl Sightings {
    fn note_undeclared(&mut self, name: &str) {
        if self.undeclared.len() < MOST_UNDECLARED_NAMES && !self.undeclared.iter().any(|known| known == name) {
            self.undeclared.push(name.to_owned());
        }
    }

    pub(crate) fn include(&mut self, other: &Sightings) {
        self.declared.resize(other.declared.len(), false);
        self.declared.iter_mut().zip(&other.declared).for_each(|(own, other)| *own |= other);
        other.undeclared.iter().for_each(|name| self.note_undeclared(name));
    }
}

impl Text<'_> {
    /// A complaint about `part`, which is a slice of this line.
    fn complain(&self, part: &str, message: impl Into<String>) -> Complaint {
        let start = (part.as_ptr().addr().saturating_sub(self.text.as_ptr().addr())).min(self.text.len());
        Complaint(start..(start + part.len()).min(self.text.len()), message.into())
    }

    fn timestamp(&mut self, digits: &str) -> Result<Timestamp, Complaint> {
        if digits.is_empty() || !digits.bytes().all(|digit| digit.is_ascii_digit()) {
            return Err(self.complain(digits, "expected a timestamp, which is a whole number from 0"));
        }
        let time = digits
            .parse()
            .map_err(|_| self.complain(digits, format!("a timestamp can be at most {}", Timestamp::MAX)))?;
        Ok(*self.time.insert(time))
    }

    /// The payload for the value of the input `name` that is written in `part`.
    fn payload(&self, part: &str, name: &str, ty: &Type, batch: &mut Batch) -> Result<i64, Complaint> {
        let wanted = |detail: String| format!("`{name}` takes a value of type {ty}, but {detail}");
        let (literal, written) =
            expression::evaluate(part).map_err(|(rest, detail)| self.complain(rest, wanted(detail)))?;
        self.require_utf8(written)?;
        Ok(batch.store(conform::to_value(literal, ty).map_err(|detail| self.complain(written, wanted(detail)))?))
    }

    fn require_utf8(&self, part: &str) -> Result<(), Complaint> {
        match !self.is_utf8 && part.contains(char::REPLACEMENT_CHARACTER) {
            true => Err(self.complain(part, "this is not UTF-8; save the file in that encoding")),
            false => Ok(()),
        }
    }
}

/// Whether the rest of a line is blank or a comment.
fn is_idle(rest: &str) -> bool {
    let rest = rest.trim_start();
    rest.is_empty() || rest.starts_with('#') || rest.starts_with("--")
}

#[cfg(test)]
mod tests;
