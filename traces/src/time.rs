//! Times as logs write them.
//!
//! A `TimeReader` turns text into a [`Stamp`] without looking at other lines, so any thread can do it.
//! A [`Calendar`] then takes the stamps in order, and supplies what they leave out: the zone and the year.

mod calendar;
mod forms;
mod numbers;
mod pattern;
mod reader;
mod recent;
mod span;

use std::fmt;
use std::str::FromStr;

pub use calendar::{Bearings, Calendar, Zone};
pub use forms::has_clock;
pub(crate) use forms::starts_with_clock;
use pattern::Pattern;
pub(crate) use reader::TimeReader;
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

#[cfg(test)]
mod tests;
