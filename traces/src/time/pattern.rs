//! Times in the form of a strptime pattern.

use std::str::FromStr;

use jiff::fmt::strtime::{self, BrokenDownTime};

use super::forms::{Days, LEAP_YEAR, LONE_OFFSET, Written};
use super::{DAY, HAS_CALENDARS, NO_CALENDARS, OUT_OF_RANGE, SECOND, Stamp};

/// A strptime pattern that can be read.
#[derive(Clone, Debug)]
pub struct Pattern {
    text: String,
    /// The bytes of plain text before its first field.
    lead: usize,
    resolution: i64,
}

impl FromStr for Pattern {
    type Err = String;

    /// A pattern is good if it reads what it writes.
    fn from_str(text: &str) -> Result<Pattern, String> {
        const SAMPLE: i64 = 1_700_000_000 * SECOND + 123_456_789;
        if !HAS_CALENDARS {
            return Err(NO_CALENDARS.into());
        }
        let sample = jiff::Timestamp::constant(SAMPLE / SECOND, (SAMPLE % SECOND) as i32)
            .to_zoned_datetime(jiff::tz::TimeZone::UTC);
        let written = strtime::format(text, &sample).map_err(|error| error.to_string())?;
        let kept = match BrokenDownTime::parse(text, &written).map_err(|error| error.to_string()).and_then(stamp)? {
            Stamp::Instant(time) | Stamp::Local(time) | Stamp::Yearless(time) | Stamp::Dateless(time) => time,
            _ => 0,
        };
        let units = [DAY, 3600 * SECOND, 60 * SECOND, SECOND];
        // How many digits a fraction will have is not known, and few logs have less than three.
        let resolution = units.into_iter().find(|unit| kept % unit == 0).unwrap_or(SECOND / 1000);
        Ok(Pattern { text: text.to_owned(), lead: text.find('%').unwrap_or(0), resolution })
    }
}

impl Pattern {
    pub(super) fn resolution(&self) -> i64 {
        self.resolution
    }

    pub(super) fn field(&self, text: &str) -> Result<Stamp, String> {
        if !HAS_CALENDARS {
            return Err(NO_CALENDARS.into());
        }
        let misfit = |error| format!("this time does not fit `{}`: {error}", self.text);
        stamp(BrokenDownTime::parse(&self.text, text).map_err(misfit)?)
    }

    /// The time whose first field is at `start` in a line, and its length from there.
    pub(super) fn prefix(&self, line: &[u8], start: usize) -> Option<(Result<Stamp, String>, usize)> {
        let rest = &line[start.checked_sub(self.lead).filter(|_| HAS_CALENDARS)?..];
        let (parts, length) = BrokenDownTime::parse_prefix(&self.text, rest).ok()?;
        Some((stamp(parts), length.checked_sub(self.lead)?))
    }
}

fn stamp(mut parts: BrokenDownTime) -> Result<Stamp, String> {
    if let Some(instant) = parts.timestamp() {
        let nanoseconds = instant.as_nanosecond() + i128::from(parts.subsec_nanosecond().unwrap_or(0));
        return nanoseconds.try_into().map(Stamp::Instant).map_err(|_| OUT_OF_RANGE.to_owned());
    }
    if parts.offset().is_none() && parts.iana_time_zone().is_some_and(|zone| zone != "UTC" || parts.year().is_some()) {
        let offset = parts.to_zoned_datetime().map_err(|error| error.to_string())?.offset();
        parts.set_offset(Some(offset));
    }
    let time = parts.to_time().map_err(|error| error.to_string())?;
    let has_year = parts.year().is_some() || parts.iso_week_year().is_some();
    if !has_year && parts.month().is_none() && parts.day().is_none() && parts.day_of_year().is_none() {
        if parts.offset().is_some_and(|offset| offset.seconds() != 0) {
            return Err(LONE_OFFSET.to_owned());
        }
        return Ok(Stamp::Dateless(time.duration_since(jiff::civil::Time::MIN).as_nanos() as i64));
    } else if !has_year {
        parts.set_weekday(None);
        parts.set_year(Some(LEAP_YEAR)).map_err(|error| error.to_string())?;
    }
    let date = parts.to_date().map_err(|error| error.to_string())?;
    let written = Written {
        year: has_year.then_some(date.year()),
        month: date.month(),
        day: date.day(),
        clock: [time.hour(), time.minute(), time.second()].map(i64::from),
        nanosecond: time.subsec_nanosecond().into(),
        offset: parts.offset().map(|offset| offset.seconds().into()),
        ..Written::default()
    };
    written.stamp(&mut Days::default())
}
