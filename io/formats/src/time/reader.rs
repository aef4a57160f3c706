//! Turns the text of a time into a stamp, in a field of its own or somewhere in a line.

use std::ops::Range;

use tessla_ir::Timestamp;

use super::fields::RecentFields;
use super::forms::{self, Days, Place};
use super::lines::RecentLines;
use super::{DAY, OUT_OF_RANGE, SECOND, Spelling, Stamp, TimeFormat, numbers};

/// A number within a line is taken for a time from this length on.
pub(super) const EPOCH_DIGITS: usize = 9;

/// The time of a line. With an error comes the text that is to blame.
pub(super) type Found<'l> = Result<Stamp, (&'l str, String)>;

/// Reads the times of one input.
#[derive(Clone)]
pub(crate) struct TimeReader {
    pub(super) format: TimeFormat,
    /// Until it is known, a time may be of any family.
    pub(crate) spelling: Option<Spelling>,
    /// The nanoseconds that the last digit of the newest calendar time stands for.
    pub(crate) resolution: i64,
    days: Days,
    fields: RecentFields,
    pub(super) lines: RecentLines,
}

impl TimeReader {
    pub(crate) fn new(format: TimeFormat, spelling: Option<Spelling>) -> TimeReader {
        TimeReader {
            format,
            spelling,
            resolution: SECOND,
            days: Days::default(),
            fields: RecentFields::default(),
            lines: RecentLines::default(),
        }
    }

    pub(crate) fn counts_ticks(&self) -> bool {
        self.spelling == Some(Spelling::Ticks)
    }

    #[inline]
    pub(crate) fn has_read_date_alone(&self) -> bool {
        self.resolution == DAY
    }

    /// The time that fills `text`.
    #[inline(always)]
    pub(crate) fn field(&mut self, text: &str) -> Result<Stamp, String> {
        match self.familiar_field(text.as_bytes()) {
            Stamp::Missing => self.unfamiliar_field(text),
            stamp => Ok(stamp),
        }
    }

    /// A time that is a plain number or like an earlier date. Any other is `Missing` here.
    #[inline(always)]
    fn familiar_field(&mut self, text: &[u8]) -> Stamp {
        if self.counts_ticks() && matches!(self.format, TimeFormat::Auto) {
            return numbers::natural(text).map_or(Stamp::Missing, Stamp::Ticks);
        }
        let stamp;
        (stamp, self.resolution) = if let Some(date) = self.fields.date(text) {
            date
        } else if let Some((nanoseconds, resolution)) = self.fields.number(text, &self.format, self.spelling) {
            (Stamp::Seconds(nanoseconds), resolution)
        } else {
            return Stamp::Missing;
        };
        stamp
    }

    /// The careful twin of [`TimeReader::familiar_field`], which defines the forms and words the errors.
    #[inline(never)]
    pub(super) fn unfamiliar_field(&mut self, text: &str) -> Result<Stamp, String> {
        const HELP: &str = "give its form with `--time-format`";
        let bytes = text.as_bytes();
        match &self.format {
            _ if text.is_empty() => return Ok(Stamp::Missing),
            TimeFormat::Unix(power) => {
                return self.number(bytes, *power).unwrap_or(Err("expected a number as the time".into()));
            }
            TimeFormat::Pattern(pattern) => {
                self.resolution = pattern.resolution();
                let stamp = pattern.field(text)?;
                self.fields.learn(bytes, stamp, self.resolution, || pattern.outline.clock_digits(bytes));
                return Ok(stamp);
            }
            TimeFormat::Auto => {}
        }
        let is_whole = bytes.iter().all(u8::is_ascii_digit);
        let stamp = match self.spelling {
            None | Some(Spelling::Ticks) if is_whole => {
                let too_large = |_| format!("a timestamp can be at most {}", Timestamp::MAX);
                return text.parse().map(Stamp::Ticks).map_err(too_large);
            }
            Some(Spelling::Ticks) => {
                return Err("expected a timestamp, which here is a whole number from 0; for seconds with a fraction \
                            give `--time-format unix`, and for dates `--time-format auto`"
                    .to_owned());
            }
            Some(Spelling::Dates) if is_whole => return Err(format!("other times are dates, but not this; {HELP}")),
            _ => match forms::read(bytes, Place::Field).filter(|(_, length)| *length == bytes.len()) {
                Some((written, _)) => Some(self.date(written).inspect(|stamp| {
                    self.fields.learn(bytes, *stamp, written.resolution, || written.clock_digits(bytes.len()));
                })),
                None => self.number(bytes, 9),
            },
        };
        stamp.unwrap_or_else(|| {
            Err(match bytes {
                [b'-', b'0'..=b'9', ..] => "a time cannot be negative".to_owned(),
                _ if forms::starts_with_clock(text) => format!("this time has no date; {HELP}, like `%T%.f`"),
                _ => format!("this is no time that is recognised; {HELP}"),
            })
        })
    }

    /// The first time in a line that stands by itself.
    pub(crate) fn search<'l>(&mut self, line: &'l str) -> Found<'l> {
        if let TimeFormat::Pattern(pattern) = &self.format {
            self.resolution = pattern.resolution();
            return pattern.search(line).map(|(stamp, _)| stamp);
        }
        self.search_in(line, 0..line.len())
    }

    /// The first date or number that stands by itself and starts at one of these offsets.
    pub(super) fn search_in<'l>(&mut self, line: &'l str, starts: Range<usize>) -> Found<'l> {
        self.first_in(line, starts).map_or(Ok(Stamp::Missing), |(_, found)| found)
    }

    /// [`TimeReader::search_in`], with the offset of what it finds.
    pub(super) fn first_in<'l>(&mut self, line: &'l str, starts: Range<usize>) -> Option<(usize, Found<'l>)> {
        let bytes = line.as_bytes();
        let first = first_word(bytes);
        let mut starts = starts.filter(|at| bytes[*at].is_ascii_alphanumeric() && forms::may_start(&bytes[..*at]));
        let (start, (stamp, length)) =
            starts.find_map(|start| Some((start, self.time_at(bytes, start, Some(start) == first)?)))?;
        Some((start, stamp.map_err(|message| (line.get(start..start + length).unwrap_or(line), message))))
    }

    /// The time that stands by itself at `start` in a line, and its length. A plain number is one only
    /// if it is first in the line, or so long that it is hardly anything else.
    #[inline]
    fn time_at(&mut self, line: &[u8], start: usize, is_first: bool) -> Option<(Result<Stamp, String>, usize)> {
        let (rest, counts_seconds) = (&line[start..], self.spelling == Some(Spelling::Seconds));
        let is_alone = |length: &usize| forms::may_end(&rest[*length..]);
        let (length, power) = match &self.format {
            TimeFormat::Unix(power) => {
                (numbers::length(rest).filter(|length| is_first || *length >= EPOCH_DIGITS)?, *power)
            }
            _ if counts_seconds && !is_first => return None,
            _ => match forms::read(rest, Place::Line) {
                Some((written, length)) => {
                    let is_time = is_alone(&length) || is_first && forms::is_joined_by_dash(rest, length);
                    return is_time.then(|| (self.date(written), length));
                }
                None if is_first && self.spelling != Some(Spelling::Dates) => {
                    (numbers::length(rest).filter(|length| counts_seconds || rest[..*length].contains(&b'.'))?, 9)
                }
                None => return None,
            },
        };
        Some((self.number(&rest[..Some(length).filter(is_alone)?], power)?, length))
    }

    fn date(&mut self, written: forms::Written) -> Result<Stamp, String> {
        self.resolution = written.resolution;
        written.stamp(&mut self.days)
    }

    /// `None` if the text is no number.
    fn number(&mut self, text: &[u8], power: u32) -> Option<Result<Stamp, String>> {
        let (nanoseconds, resolution) = numbers::scaled(text, power)?;
        self.resolution = resolution;
        Some(nanoseconds.map(Stamp::Seconds).ok_or_else(|| match power {
            9 => format!("{OUT_OF_RANGE}; if this is not in seconds, give `--time-format unix-ms` or the like"),
            _ => OUT_OF_RANGE.to_owned(),
        }))
    }
}

/// Where a line starts, after spaces and opening brackets.
#[inline]
pub(super) fn first_word(line: &[u8]) -> Option<usize> {
    line.iter().position(|byte| !matches!(byte, b' ' | b'[' | b'(' | b'<'))
}
