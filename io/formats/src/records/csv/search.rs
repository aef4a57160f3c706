//! Finds the header below any title. On a pipe, that may take several chunks.

use super::cells::{is_blank, row_extent};
use super::header::{Assessment, Wanted};
use crate::chunks::without_debris;
use crate::parse::is_idle;
use crate::records::TimeSource;

/// The lines that may stand above the header, beside comments and empty ones.
const MOST_TITLE_LINES: usize = 50;

#[derive(Clone, Default)]
pub(super) struct Search {
    titles: usize,
    /// The last line with text, and whether it could be a header although it names nothing that is wanted.
    last: Option<(String, bool)>,
}

/// How much of a chunk has been passed over.
#[derive(Clone, Copy, Default)]
pub(super) struct Passed {
    pub(super) bytes: usize,
    pub(super) lines: usize,
}

pub(super) enum Outcome {
    Found(String),
    /// The header of an earlier file goes on.
    Earlier,
    /// This line, at the latest, had to be the header. At the end of the input, it is empty.
    Missing(String),
}

/// A row near the top of a file.
struct Candidate<'t> {
    text: &'t str,
    assessment: Assessment,
    end: Passed,
}

impl Search {
    /// The header is the line that names the most of what is wanted. If none names anything, it is the line above the
    /// first row.
    pub(super) fn advance(&mut self, text: &str, wanted: &Wanted, has_earlier: bool) -> (Passed, Option<Outcome>) {
        let candidates = self.candidates(text, wanted);
        let least = if has_earlier { 1 + usize::from(wanted.time != TimeSource::Arrival) } else { 1 };
        if let Some(header) = best(&candidates, least) {
            return (header.end, Some(Outcome::Found(header.text.to_owned())));
        }
        let mut passed = Passed::default();
        for line in candidates.iter().filter(|line| !is_idle(line.text)) {
            match self.last.replace((line.text.to_owned(), line.may_be_header())) {
                _ if has_earlier => return (passed, Some(Outcome::Earlier)),
                Some((above, true)) if line.has_numbers() => return (passed, Some(Outcome::Found(above))),
                _ if self.titles == MOST_TITLE_LINES => {
                    return (line.end, Some(Outcome::Missing(line.text.to_owned())));
                }
                _ => (passed, self.titles) = (line.end, self.titles + 1),
            }
        }
        let at_end = self.last.take_if(|_| text.is_empty()).map(|(line, may_be_header)| {
            if may_be_header || wanted.inputs.is_empty() {
                Outcome::Found(line)
            } else {
                Outcome::Missing(String::new())
            }
        });
        (Passed { bytes: text.len(), lines: text.matches('\n').count() }, at_end)
    }

    fn candidates<'t>(&self, text: &'t str, wanted: &Wanted) -> Vec<Candidate<'t>> {
        let (mut candidates, mut end, mut titles) = (Vec::new(), Passed::default(), self.titles);
        while end.bytes < text.len() && titles <= MOST_TITLE_LINES {
            let rest = &text[end.bytes..];
            let (length, lines) = row_extent(rest.as_bytes(), wanted.has_escapes);
            let text = &rest[without_debris(&rest.as_bytes()[..length])];
            end = Passed { bytes: end.bytes + length + 1, lines: end.lines + lines };
            if !is_blank(text) {
                titles += usize::from(!is_idle(text));
                candidates.push(Candidate { text, assessment: wanted.assess(text), end });
            }
        }
        candidates
    }
}

/// Of equal ones, the first that is no comment and stands above a row.
fn best<'c>(candidates: &'c [Candidate], least_score: usize) -> Option<&'c Candidate<'c>> {
    let with_next = candidates.iter().enumerate().map(|(at, line)| (line, candidates.get(at + 1)));
    let mut fitting = with_next.filter(|(line, _)| line.assessment.score >= least_score);
    let (best, _) = fitting.clone().rev().max_by_key(|(line, next)| {
        (line.assessment.score, !is_idle(line.text), next.is_some_and(Candidate::has_numbers))
    })?;
    // A table that starts again with more columns must not make a title of its first rows.
    let starts_same_table = |line: &Candidate, next: &Candidate| {
        line.first() == best.first() && line.may_be_header() && !is_idle(line.text) && is_number(next.first())
    };
    let first = fitting.find(|(line, next)| {
        line.end.bytes == best.end.bytes || next.is_some_and(|next| starts_same_table(line, next))
    });
    first.map(|(line, _)| line)
}

impl Candidate<'_> {
    fn first(&self) -> &str {
        self.assessment.names.first().map_or("", String::as_str)
    }

    fn has_numbers(&self) -> bool {
        let cells = &self.assessment.names;
        cells.len() > 1 && cells.iter().any(|cell| is_number(cell))
    }

    fn may_be_header(&self) -> bool {
        !self.has_numbers() && self.assessment.names.iter().filter(|name| !name.is_empty()).count() > 1
    }
}

/// Or a date, or a time of day.
fn is_number(cell: &str) -> bool {
    cell.starts_with(|first: char| first.is_ascii_digit())
}
