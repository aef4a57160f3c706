//! Times as logs write them.
//!
//! A [`TimeReader`] turns text into a [`Stamp`] without looking at other lines, so any thread can do it.
//! A [`Calendar`] then takes the stamps in order, and supplies what they leave out: the zone and the year.

mod calendar;
mod forms;
mod numbers;
mod pattern;
mod recent;
mod span;

use std::fmt;
use std::str::FromStr;

pub use calendar::{Bearings, Calendar, Zone};
use forms::{Days, Place};
use pattern::Pattern;
use recent::RecentMinute;
pub use span::Span;
use tessla_ir::Timestamp;

const SECOND: i64 = 1_000_000_000;
const DAY: i64 = 86_400 * SECOND;
/// Where this is false, the code for zones and patterns is not linked.
const HAS_CALENDARS: bool = cfg!(feature = "calendars");
const NO_CALENDARS: &str =
    "this monitor has no time zones or patterns; any `--with` gives it those when it is compiled";
const OUT_OF_RANGE: &str = "a time must lie between 1970 and 2262";

/// A time as far as one record tells it. All but ticks are in nanoseconds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Stamp {
    /// The record has none.
    #[default]
    Missing,
    /// A plain count.
    Ticks(Timestamp),
    /// Since 1970 in UTC, from a number.
    Seconds(i64),
    /// Since 1970 in UTC, from a date.
    Instant(i64),
    /// Since 1970 on the clocks of a zone that is not named.
    Local(i64),
    /// Since the start of a leap year, on such clocks.
    Yearless(i64),
    /// Since midnight, on such clocks.
    Dateless(i64),
}

/// What timestamps count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timescale {
    /// Ticks from the start of a trace.
    Ticks,
    /// Ticks of this many nanoseconds since 1970.
    Calendar(i64),
}

/// How times are spelt.
#[derive(Clone, Debug, Default)]
pub enum TimeFormat {
    /// In any form that is recognised.
    #[default]
    Auto,
    /// As a number of 10^n nanoseconds since 1970.
    Unix(u32),
    /// By a strptime pattern.
    Pattern(Pattern),
}

/// The family of spellings that an input turned out to use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// Whole numbers.
    Ticks,
    /// Numbers, some of them with a fraction.
    Seconds,
    /// Dates.
    Dates,
}

/// Reads the times of one input.
#[derive(Clone)]
pub(crate) struct TimeReader {
    format: TimeFormat,
    /// Until it is known, a time may be of any family.
    pub(crate) spelling: Option<Spelling>,
    /// The nanoseconds that the last digit of the newest calendar time stands for.
    pub(crate) resolution: i64,
    days: Days,
    minute: RecentMinute,
}

impl FromStr for TimeFormat {
    type Err = String;

    fn from_str(text: &str) -> Result<TimeFormat, String> {
        Ok(match text {
            "auto" => TimeFormat::Auto,
            "unix" => TimeFormat::Unix(9),
            "unix-ms" => TimeFormat::Unix(6),
            "unix-us" => TimeFormat::Unix(3),
            "unix-ns" => TimeFormat::Unix(0),
            _ if text.contains('%') => TimeFormat::Pattern(text.parse()?),
            _ => return Err("expected `unix`, `unix-ms`, `unix-us`, `unix-ns`, `auto` or a strptime pattern".into()),
        })
    }
}

impl Timescale {
    /// The timestamp as outputs and messages give it.
    pub fn show(self, time: Timestamp) -> impl fmt::Display {
        fmt::from_fn(move |f| match self.instant(time) {
            Some(instant) => write!(f, "{instant}"),
            None => write!(f, "{time}"),
        })
    }

    pub(crate) fn instant(self, time: Timestamp) -> Option<jiff::Timestamp> {
        let Timescale::Calendar(tick) = self else { return None };
        let nanoseconds = time.saturating_mul(tick);
        jiff::Timestamp::new(nanoseconds / SECOND, (nanoseconds % SECOND) as i32).ok()
    }
}

impl Stamp {
    /// The stamp of a time on its own, such as an option's value.
    pub fn parse(text: &str, format: &TimeFormat) -> Result<Stamp, String> {
        let read = |format: &TimeFormat| TimeReader::new(format.clone(), None).field(text);
        read(format).or_else(|_| read(&TimeFormat::Auto))
    }
}

impl Spelling {
    /// The family that most of the stamps belong to, if there is a stamp.
    pub(crate) fn of(stamps: impl Iterator<Item = Stamp>) -> Option<Spelling> {
        let (mut ticks, mut seconds, mut dates) = (0, 0, 0);
        stamps.for_each(|stamp| match stamp {
            Stamp::Missing => {}
            Stamp::Ticks(_) => ticks += 1,
            Stamp::Seconds(_) => seconds += 1,
            _ => dates += 1,
        });
        match (ticks + seconds, dates) {
            (0, 0) => None,
            (numbers, dates) if dates >= numbers => Some(Spelling::Dates),
            _ => Some(if seconds > 0 { Spelling::Seconds } else { Spelling::Ticks }),
        }
    }
}

impl TimeReader {
    pub(crate) fn new(format: TimeFormat, spelling: Option<Spelling>) -> TimeReader {
        TimeReader { format, spelling, resolution: SECOND, days: Days::default(), minute: RecentMinute::default() }
    }

    pub(crate) fn counts_ticks(&self) -> bool {
        self.spelling == Some(Spelling::Ticks)
    }

    /// The time that fills `text`.
    #[inline]
    pub(crate) fn field(&mut self, text: &str) -> Result<Stamp, String> {
        let Some((stamp, resolution)) = self.minute.read(text.as_bytes()) else { return self.unfamiliar_field(text) };
        self.resolution = resolution;
        Ok(stamp)
    }

    fn unfamiliar_field(&mut self, text: &str) -> Result<Stamp, String> {
        const HELP: &str = "give its form with `--time-format`";
        let bytes = text.as_bytes();
        match &self.format {
            _ if text.is_empty() => return Ok(Stamp::Missing),
            TimeFormat::Unix(power) => {
                return self.number(bytes, *power).unwrap_or(Err("expected a number as the time".into()));
            }
            TimeFormat::Pattern(pattern) => {
                self.resolution = pattern.resolution();
                return pattern.field(text);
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
                    written
                        .after_minutes
                        .into_iter()
                        .for_each(|rest| self.minute.note(bytes, bytes.len() - rest, *stamp))
                })),
                None => self.number(bytes, 9),
            },
        };
        stamp.unwrap_or_else(|| Err(format!("this is no time that is recognised; {HELP}")))
    }

    /// The first time in a line that stands by itself. With an error comes the text that is to blame.
    pub(crate) fn search<'l>(&mut self, line: &'l str) -> Result<Stamp, (&'l str, String)> {
        let bytes = line.as_bytes();
        let first = bytes.iter().position(|byte| !b" [(<".contains(byte));
        let mut starts =
            (0..bytes.len()).filter(|at| bytes[*at].is_ascii_alphanumeric() && forms::may_start(&bytes[..*at]));
        let found = starts.find_map(|start| Some((start, self.time_at(bytes, start, Some(start) == first)?)));
        let Some((start, (stamp, length))) = found else { return Ok(Stamp::Missing) };
        stamp.map_err(|message| (line.get(start..start + length).unwrap_or(line), message))
    }

    /// The time that stands by itself at `start` in a line, and its length. A plain number is one only
    /// if it is first in the line, or so long that it is hardly anything else.
    #[inline]
    fn time_at(&mut self, line: &[u8], start: usize, is_first: bool) -> Option<(Result<Stamp, String>, usize)> {
        const EPOCH_DIGITS: usize = 9;
        let (rest, counts_seconds) = (&line[start..], self.spelling == Some(Spelling::Seconds));
        let is_alone = |length: &usize| forms::may_end(&rest[*length..]);
        let (length, power) = match &self.format {
            TimeFormat::Pattern(pattern) => {
                self.resolution = pattern.resolution();
                let is_closed = |length: usize| !line[start + length - 1].is_ascii_alphanumeric();
                return pattern
                    .prefix(line, start)
                    .filter(|(_, length)| *length > 0 && (is_closed(*length) || is_alone(length)));
            }
            TimeFormat::Unix(power) => {
                (numbers::length(rest).filter(|length| is_first || *length >= EPOCH_DIGITS)?, *power)
            }
            TimeFormat::Auto if counts_seconds && !is_first => return None,
            TimeFormat::Auto => match forms::read(rest, Place::Line) {
                Some((written, length)) => return is_alone(&length).then(|| (self.date(written), length)),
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

#[cfg(test)]
mod tests;
