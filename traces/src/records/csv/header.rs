//! Finds the header below any title, and what each of its columns is for.

use tessla_ir::Type;
use tessla_ir::graph::Stream;

use super::cells::{Quoting, split, unquoted};
use crate::Sightings;
use crate::chunks::without_debris;
use crate::parse::scalars::Kind;
use crate::parse::{Complaint, is_idle};
use crate::records::cell::{DecimalMark, Numerals};
use crate::records::{Format, Reading, TIME_NAMES, TimeSource, field_of};

/// The lines that may stand above the header, beside comments and empty ones.
const MOST_TITLE_LINES: usize = 50;

/// What the specification and the options ask of a file.
pub(super) struct Wanted {
    /// Each input's name, column and type.
    pub(super) inputs: Vec<(String, String, Type)>,
    pub(super) key: Option<String>,
    time: TimeSource,
    allows_literals: bool,
    decimal_mark: Option<DecimalMark>,
    rejects_undeclared: bool,
}

pub(super) struct Header {
    pub(super) line: String,
    pub(super) separator: u8,
    pub(super) columns: Vec<Column>,
    pub(super) time: Option<usize>,
    /// A column that completes the time, should that be only a time of day.
    pub(super) date: Option<usize>,
    pub(super) key: Option<usize>,
    pub(super) numerals: Numerals,
    /// Whether a cell may be a value as in a trace. A writer that quotes the header quotes by habit, and means none.
    pub(super) has_literals: bool,
}

pub(super) struct Column {
    pub(super) streams: Vec<u32>,
    /// What the quick reader does with its cells.
    pub(super) kind: Kind,
}

/// The search for the header, which on a pipe may take several chunks.
#[derive(Clone, Default)]
pub(super) struct Search {
    titles: usize,
    /// The last line with text, and whether it could be a header although it names nothing that is wanted.
    last: Option<(String, bool)>,
}

/// How much of a chunk a search has passed over, and what it has found.
pub(super) struct Progress {
    pub(super) bytes: usize,
    pub(super) lines: usize,
    pub(super) outcome: Option<Outcome>,
}

pub(super) struct Outcome {
    /// Without a line, the header of an earlier file goes on.
    pub(super) line: Option<String>,
    pub(super) is_header: bool,
}

impl Wanted {
    pub(super) fn new(inputs: &[Stream], reading: &Reading) -> Wanted {
        Wanted {
            inputs: inputs
                .iter()
                .map(|input| (input.name.clone(), field_of(input).to_owned(), input.ty.clone()))
                .collect(),
            key: reading.key.clone(),
            time: reading.time.clone(),
            allows_literals: reading.format == Format::TraceCsv,
            decimal_mark: reading.decimal_mark,
            rejects_undeclared: reading.rejects_undeclared,
        }
    }

    pub(super) fn missing_header(&self) -> String {
        let fields: Vec<&str> = ["time"].into_iter().chain(self.fields()).take(4).collect();
        format!("expected a header that names the columns, like `{}`", fields.join(","))
    }

    fn fields(&self) -> impl Iterator<Item = &str> {
        self.key.iter().chain(self.inputs.iter().map(|(_, field, _)| field)).map(String::as_str)
    }

    fn time_names(&self) -> Vec<&str> {
        match &self.time {
            TimeSource::Usual => TIME_NAMES.to_vec(),
            TimeSource::Named(name) => vec![name],
            TimeSource::Arrival => Vec::new(),
        }
    }

    /// How many wanted names a line has, its separator, and its names.
    fn assess(&self, line: &str) -> (usize, u8, Vec<String>) {
        let with = |separator: u8| {
            let cells = split(line.trim_start_matches(['#', ' ']), separator, |_| Quoting::default());
            let name = |cell: &&str| unquoted(cell).as_deref().unwrap_or(cell).trim().to_owned();
            let names: Vec<String> = cells.iter().map(name).collect();
            let folded: foldhash::HashSet<String> = names.iter().map(|name| name.to_lowercase()).collect();
            let has = |name: &&str| folded.contains(&name.to_lowercase());
            let is_wide = names.iter().filter(|name| !name.is_empty()).count() > 1
                || self.time == TimeSource::Arrival
                || names.len() > 1 && names[0].is_empty();
            let score = self.fields().filter(has).count() + usize::from(self.time_names().iter().any(has));
            (if is_wide { score } else { 0 }, separator, names)
        };
        let all = [b'|', b'\t', b';', b','].map(with).into_iter();
        all.max_by_key(|(score, _, names)| (*score, names.len())).unwrap_or_default()
    }
}

impl Search {
    /// The header is the line that names the most of what is wanted, and of several the first above a row. If none
    /// names anything, it is the line above the first row.
    pub(super) fn advance(&mut self, text: &str, wanted: &Wanted, has_earlier_header: bool) -> Progress {
        let ends = text.split_inclusive('\n').scan(0, |end, line| {
            *end += line.len();
            Some((&line[without_debris(&line.as_bytes()[..line.len() - 1])], *end))
        });
        let lines = ends.zip(1..).filter(|((line, _), _)| !line.trim_matches([',', ';', '\t', ' ', '"']).is_empty());
        let mut titles = self.titles..=MOST_TITLE_LINES;
        let lines: Vec<_> = lines.take_while(|((line, _), _)| is_idle(line) || titles.next().is_some()).collect();
        let done = |bytes, lines, line: Option<&str>, is_header| Progress {
            bytes,
            lines,
            outcome: Some(Outcome { line: line.map(str::to_owned), is_header }),
        };
        let is_above_row = |at: usize| lines.get(at + 1).is_some_and(|next| is_row(&wanted.assess(next.0.0).2));
        let scores = lines.iter().enumerate().rev().map(|(at, line)| (wanted.assess(line.0.0).0, at, line));
        let least = if has_earlier_header { 1 + usize::from(wanted.time != TimeSource::Arrival) } else { 1 };
        let candidates = scores.filter(|(score, ..)| *score >= least);
        let best = candidates.max_by_key(|(score, at, line)| (*score, !is_idle(line.0.0), is_above_row(*at)));
        if let Some((.., ((line, end), count))) = best {
            return done(*end, *count, Some(line), true);
        }
        let (mut bytes, mut passed) = (0, 0);
        for ((line, end), count) in lines.into_iter().filter(|((line, _), _)| !is_idle(line)) {
            let names = wanted.assess(line).2;
            let is_row = is_row(&names);
            match &self.last {
                _ if has_earlier_header => return done(bytes, passed, None, false),
                Some((above, true)) if is_row => return done(bytes, passed, Some(above), true),
                _ if self.titles == MOST_TITLE_LINES => return done(end, count, Some(line), false),
                _ => {
                    self.last =
                        Some((line.to_owned(), !is_row && names.iter().filter(|name| !name.is_empty()).count() > 1))
                }
            }
            (bytes, passed, self.titles) = (end, count, self.titles + 1);
        }
        match self.last.take_if(|_| text.is_empty()) {
            Some((line, is_header)) => done(0, 0, Some(&line), is_header || wanted.inputs.is_empty()),
            None => Progress { bytes: text.len(), lines: text.matches('\n').count(), outcome: None },
        }
    }
}

impl Header {
    pub(super) fn read(
        line: &str,
        wanted: &Wanted,
        sightings: &mut Sightings,
        warnings: &mut Vec<(String, String)>,
    ) -> Result<Header, Complaint> {
        let (_, separator, names) = wanted.assess(line);
        let complain = |message: String| Complaint::about(line, line, message);
        let find = |field: &str| position(&names, field).map_err(complain);
        let require = |field: &str, role: &str| {
            find(field)?.ok_or_else(|| complain(format!("the header has no column `{field}` for the {role}")))
        };
        let (mut streams, mut missing) = (vec![Vec::new(); names.len()], Vec::new());
        for ((_, field, _), stream) in wanted.inputs.iter().zip(0..) {
            match find(field)? {
                Some(column) => streams[column].push(stream),
                None => missing.push(field.as_str()),
            }
            sightings.declared[stream as usize] = true;
        }
        let key = wanted.key.as_ref().map(|key| require(key, "key")).transpose()?;
        let is_taken = |column: usize| !streams[column].is_empty() || key == Some(column);
        let time = match &wanted.time {
            TimeSource::Arrival => None,
            TimeSource::Named(name) => Some(require(name, "time")?),
            TimeSource::Usual => {
                let is_named = |column: &usize| TIME_NAMES.iter().any(|name| names[*column].eq_ignore_ascii_case(name));
                let named = (0..names.len()).filter(is_named).min_by_key(|column| is_taken(*column));
                let column = named.filter(|column| !is_taken(*column) || is_taken(0)).unwrap_or(0);
                if is_taken(column) && named.is_none() {
                    let help = "name its column with `--time`, or give `--time arrival`";
                    return Err(complain(format!(
                        "no column is called time, and the first holds `{}`; {help}",
                        names[0]
                    )));
                }
                Some(column)
            }
        };
        let mut spare = (0..names.len()).filter(|at| !is_taken(*at) && time != Some(*at) && !names[*at].is_empty());
        if let Some(column) = spare.next().filter(|_| wanted.rejects_undeclared) {
            return Err(complain(format!("the specification has no input `{}`", names[column])));
        } else if !missing.is_empty() {
            let title = format!("the header has no column `{}`, so that input never occurs", missing.join("`, `"));
            warnings.push((title, format!("it has `{}`; `@Field` names an input's column", names.join("`, `"))));
        }
        let column = |streams: Vec<u32>| {
            let kind = match streams[..] {
                [] => Kind::Ignored,
                [only] => Kind::of(&wanted.inputs[only as usize].2),
                _ => Kind::Compound,
            };
            Column { streams, kind }
        };
        Ok(Header {
            line: line.to_owned(),
            separator,
            columns: streams.into_iter().map(column).collect(),
            time,
            date: names.iter().position(|name| name.eq_ignore_ascii_case("date")).filter(|date| time != Some(*date)),
            key,
            numerals: Numerals { mark: wanted.decimal_mark, expects_commas: separator == b';' },
            has_literals: wanted.allows_literals && !line.contains('"'),
        })
    }
}

fn is_row(cells: &[String]) -> bool {
    cells.len() > 1 && cells.iter().any(|cell| cell.starts_with(|first: char| first.is_ascii_digit()))
}

/// The column of this name, or else of this name in other letter case.
fn position(names: &[String], field: &str) -> Result<Option<usize>, String> {
    let all = |is_same: &dyn Fn(&str) -> bool| (0..names.len()).filter(|at| is_same(&names[*at])).collect::<Vec<_>>();
    let (exact, folded) = (all(&|name| name == field), field.to_lowercase());
    match (if exact.is_empty() { all(&|name| name.to_lowercase() == folded) } else { exact })[..] {
        [] => Ok(None),
        [only] => Ok(Some(only)),
        _ => Err(format!("two columns are named `{field}`")),
    }
}
