//! Reads chunks of any format into records: a time as it was written, a key, and the events.
//!
//! Once a reader has settled on the input's [`Layout`], a chunk's records depend on no other chunk, and
//! copies of the reader can work on several at once.

mod cell;
mod csv;
mod json;
mod log;
mod reader;
mod row;
mod trace;

use std::borrow::Cow;

pub use cell::DecimalMark;
pub(crate) use csv::whole_rows;
use reader::Reader;
pub use reader::Readers;
use row::{Row, Rows};
pub use tessla_ir::ConfigError;
use tessla_ir::encoding::decode_mixed;
use tessla_ir::graph::Stream;
pub use tessla_ir::records::{Content, Record, Records};

use crate::time::{Spelling, TimeFormat, TimeReader};
use crate::{Chunk, Framing, SeenStreams};

/// The fields that hold the time unless another is named.
const TIME_NAMES: [&str; 4] = ["time", "timestamp", "ts", "@timestamp"];

/// How records are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// `12: x = 5`
    Trace,
    /// A header, and a row for each record.
    Csv,
    /// CSV whose cells may also be values as in a trace, with their escapes and expressions.
    TraceCsv,
    /// A JSON object on each line.
    JsonLines,
    /// Lines of text, which `@Match` picks from.
    Log,
}

/// Where a record has its time.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum TimeSource {
    /// In the usual place of its format.
    #[default]
    Usual,
    /// In this column, at this path, or where this regex is found.
    Named(String),
    /// Nowhere; the caller knows when it came.
    Arrival,
}

/// How to read an input.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
pub struct Reading {
    pub format: Format,
    pub time: TimeSource,
    /// Without one, a trace counts ticks, and any other format is recognised.
    pub time_format: Option<TimeFormat>,
    /// The column, path or group that holds the key.
    pub key: Option<String>,
    pub decimal_mark: Option<DecimalMark>,
    /// Whether an unknown stream or column is an error.
    pub rejects_undeclared: bool,
}

/// What a reader has learnt from the start of its input.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[allow(missing_docs)]
pub struct Layout {
    pub header: Option<String>,
    pub spelling: Option<Spelling>,
}

/// Turns chunks into records.
#[derive(Clone)]
pub struct RecordReader {
    reader: Box<dyn Reader>,
    times: TimeReader,
    seen: SeenStreams,
}

impl RecordReader {
    /// A reader for these inputs, if their format is among the `readers`.
    pub fn new(inputs: &[Stream], reading: &Reading, readers: Readers) -> Result<RecordReader, ConfigError> {
        let reader = readers.open(inputs, reading)?;
        let spelling = match (&reading.time_format, reading.format) {
            _ if reading.time == TimeSource::Arrival => Some(Spelling::Dates),
            (None, Format::Trace) => Some(Spelling::Ticks),
            (None, _) => None,
            (Some(_), _) => Some(Spelling::Seconds).filter(|_| !matches!(reading.time_format, Some(TimeFormat::Auto))),
        };
        let times = TimeReader::new(reading.time_format.clone().unwrap_or_default(), spelling);
        Ok(RecordReader { reader, times, seen: SeenStreams::new(inputs.len()) })
    }

    /// Where its chunks may end.
    pub fn framing(&self) -> Framing {
        self.reader.framing()
    }

    /// Whether copies can read later chunks.
    pub fn is_settled(&self) -> bool {
        self.times.spelling.is_some() && !self.reader.is_seeking()
    }

    /// What a reader needs to go on in the middle of this input.
    pub fn layout(&self) -> Layout {
        Layout { header: self.reader.header().map(str::to_owned), spelling: self.times.spelling }
    }

    /// Goes on in the middle of an input.
    pub fn resume(&mut self, layout: &Layout) {
        self.times.spelling = self.times.spelling.or(layout.spelling);
        if let Some(header) = &layout.header {
            self.reader.resume(header, &mut self.seen);
        }
    }

    /// Another file of the same log begins, which may have a header of its own.
    pub fn begin_file(&mut self) {
        self.reader.begin_file();
    }

    /// The names that have occurred.
    pub fn seen(&self) -> &SeenStreams {
        &self.seen
    }

    /// Replaces `out` by the records in `chunk`. An empty chunk is the end of the input.
    pub fn read(&mut self, chunk: &Chunk, out: &mut Records) {
        let bytes = &chunk.padded()[..chunk.len()];
        let (text, recoded) = match simdutf8::basic::from_utf8(bytes) {
            Ok(text) => (Cow::Borrowed(text), None),
            Err(_) => {
                let text = decode_mixed(bytes);
                let recoded = Chunk::of(text.as_bytes());
                (text, Some(recoded))
            }
        };
        self.seen.has_latin1 |= recoded.is_some();
        let padded = recoded.as_ref().unwrap_or(chunk).padded();
        if self.times.spelling.is_none() {
            let mut trial = self.clone();
            trial.read_text(&text, padded, out);
            self.times.spelling = Spelling::of(out.records.iter().map(|record| record.stamp));
            if self.times.spelling.is_none() {
                // Nothing has been learnt, so a second reading would give the same.
                *self = trial;
                return;
            }
        }
        self.read_text(&text, padded, out);
    }

    fn read_text(&mut self, text: &str, padded: &[u8], out: &mut Records) {
        out.clear();
        self.reader.read_text(&mut Rows { text, padded, times: &mut self.times, seen: &mut self.seen, out });
        out.resolution = self.times.resolution;
    }
}

/// The column or path that feeds an input.
fn field_of(input: &Stream) -> &str {
    input.annotations_named("Field").find_map(|annotation| annotation.text()).unwrap_or(&input.name)
}

#[cfg(test)]
mod tests;
