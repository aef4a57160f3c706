//! Reads event logs into a replay. Events count in the order of the file.

mod records;
mod xes;

use std::io::{Cursor, Read};

use tessla_formats::records::Format as RecordFormat;
use tessla_formats::{BadLine, Decoded, Source};

use crate::Problem;
use crate::formats::first_sign;
use crate::replay::Replay;

const FIELD_HELP: &str = "`--case` and `--activity` name the fields";

/// How a log is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Format {
    Xes,
    Csv,
    JsonLines,
}

/// Where a log has its cases and activities.
pub struct Fields {
    /// The column, path or attribute that names the case.
    pub case: String,
    /// Those that make the activity, joined by `+`.
    pub activity: Vec<String>,
}

/// Why a log was not read to its end.
#[derive(Debug)]
pub enum Failure {
    /// A line of CSV or JSON.
    Line(BadLine),
    /// Anything else in the log.
    Problem(Problem),
    /// The results have nowhere to go.
    OutputClosed,
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Failure {
        Failure::Problem(problem)
    }
}

/// Feeds `replay`, whose findings are written whenever the log would keep it waiting. Without a format, the
/// first character decides.
pub fn read(
    source: Source,
    format: Option<Format>,
    fields: &Fields,
    replay: &mut Replay,
    warnings: &mut Vec<Problem>,
) -> Result<(), Failure> {
    const MOST_BLANK_BYTES: usize = 1 << 20;
    let (mut text, mut start, mut block) = (Decoded::new(source), Vec::new(), [0; 4096]);
    while first_sign(&start).is_none() && start.len() < MOST_BLANK_BYTES {
        match text.read(&mut block).map_err(Problem::unreadable)? {
            0 => {
                warnings.push(Problem::new("the log is empty"));
                return Ok(());
            }
            count => start.extend_from_slice(&block[..count]),
        }
    }
    let format = format.unwrap_or(match first_sign(&start) {
        Some(b'<') => Format::Xes,
        Some(b'{' | b'[') => Format::JsonLines,
        _ => Format::Csv,
    });
    let text = Decoded::plain(Box::new(Cursor::new(start).chain(text)));
    match format {
        Format::Xes => xes::read(text, fields, replay, warnings),
        Format::Csv => records::read(text, RecordFormat::Csv, fields, replay, warnings),
        Format::JsonLines => records::read(text, RecordFormat::JsonLines, fields, replay, warnings),
    }?;
    warnings.extend((replay.tally().events == 0).then(|| Problem::new("the log has no events")));
    Ok(())
}
