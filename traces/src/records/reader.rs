//! What the formats have in common, and the choice of those that a program links.

use tessla_ir::graph::Stream;

use super::csv::{self, Csv};
use super::json::JsonLines;
use super::log::Log;
use super::trace::TraceLines;
use super::{Format, Misfit, Reading, Records, Row};
use crate::Sightings;
use crate::chunks::without_debris;
use crate::parse::Complaint;
use crate::time::{Stamp, TimeReader};

type Opener = fn(&[Stream], &Reading) -> Result<Box<dyn Reader>, Misfit>;

/// The formats that can be read. A program that never asks for one does not have its code.
#[derive(Clone, Copy)]
pub struct Readers {
    csv: Option<Opener>,
    json_lines: Option<Opener>,
    log: Option<Opener>,
}

/// The reader of one format. Only CSV has a header, and rows that may span lines.
pub(super) trait Reader: Duplicate + Send {
    fn read(&mut self, row: &mut Row) -> Result<(), Complaint>;

    fn has_rows(&self) -> bool {
        false
    }

    fn is_seeking(&self) -> bool {
        false
    }

    fn header(&self) -> Option<&str> {
        None
    }

    fn resume(&mut self, _header: &str, _: &mut Sightings) {}

    fn begin_file(&mut self) {}

    /// Passes over the header and all above it, and gives the offset of the rows.
    fn seek_header(&mut self, _text: &str, _: &mut Sightings, _: &mut Records) -> usize {
        0
    }

    /// Each format has its own copy of this loop, so that a line costs no indirect call.
    fn read_text(
        &mut self,
        text: &str,
        padded: &[u8],
        times: &mut TimeReader,
        sightings: &mut Sightings,
        out: &mut Records,
    ) {
        let mut start = self.seek_header(text, sightings, out);
        let may_span_lines = self.has_rows() && memchr::memchr(b'"', text.as_bytes()).is_some();
        while let Some(feed) = memchr::memchr(b'\n', &text.as_bytes()[start..]) {
            let (length, lines) = if may_span_lines { csv::row_extent(&text.as_bytes()[start..]) } else { (feed, 1) };
            let clean = without_debris(&text.as_bytes()[start..start + length]);
            let mut row = Row {
                text: &text[start..][clean.clone()],
                padded: &padded[start + clean.start..],
                line: out.lines as u32,
                stamp: Stamp::Missing,
                first_event: out.batch.events.len(),
                times,
                sightings,
                out,
            };
            if !row.text.is_empty()
                && let Err(complaint) = self.read(&mut row)
            {
                row.reject(complaint);
            }
            (start, out.lines) = (start + length + 1, out.lines + lines);
        }
    }
}

pub(super) trait Duplicate {
    fn duplicate(&self) -> Box<dyn Reader>;
}

impl<R: Reader + Clone + 'static> Duplicate for R {
    fn duplicate(&self) -> Box<dyn Reader> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Reader> {
    fn clone(&self) -> Self {
        (**self).duplicate()
    }
}

impl Readers {
    /// Traces alone.
    pub const TRACE: Readers = Readers { csv: None, json_lines: None, log: None };
    /// Every format.
    pub const ALL: Readers = Readers::TRACE.with_csv().with_jsonl().with_log();

    /// These and CSV.
    pub const fn with_csv(self) -> Readers {
        Readers { csv: Some(|inputs, reading| Ok(Box::new(Csv::new(inputs, reading)))), ..self }
    }

    /// These and JSON lines.
    pub const fn with_jsonl(self) -> Readers {
        Readers { json_lines: Some(|inputs, reading| Ok(Box::new(JsonLines::new(inputs, reading)))), ..self }
    }

    /// These and logs.
    pub const fn with_log(self) -> Readers {
        Readers { log: Some(|inputs, reading| Ok(Box::new(Log::new(inputs, reading)?))), ..self }
    }

    pub(super) fn open(self, inputs: &[Stream], reading: &Reading) -> Result<Box<dyn Reader>, Misfit> {
        let (opener, name) = match reading.format {
            Format::Trace => return Ok(Box::new(TraceLines::new(inputs, reading)?)),
            Format::Csv | Format::TraceCsv => (self.csv, "csv"),
            Format::JsonLines => (self.json_lines, "jsonl"),
            Format::Log => (self.log, "log"),
        };
        let missing = || Misfit {
            message: format!("this monitor has no reader for the format `{name}`"),
            site: None,
            help: Some(format!("compile it with `--with {name}`")),
        };
        opener.ok_or_else(missing)?(inputs, reading)
    }
}
