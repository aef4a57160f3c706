//! Times in the form of a strptime pattern.

use std::ops::Range;
use std::str::FromStr;

use jiff::fmt::strtime::{self, BrokenDownTime};
use jiff::tz::{Offset, TimeZone};
use tessla_ir::time::LEAP_YEAR;

use super::forms::{self, Days, LONE_OFFSET, Written};
use super::outline::Outline;
use super::{DAY, HAS_CALENDARS, NO_CALENDARS, OUT_OF_RANGE, SECOND, Stamp};

/// A strptime pattern that can be read.
#[derive(Clone, Debug)]
pub struct Pattern {
    text: String,
    /// The same with each other way to write its offset. jiff takes only one, unlike strptime in C and Python.
    respellings: Vec<String>,
    /// The bytes of plain text before its first field.
    lead: usize,
    resolution: i64,
    pub(super) outline: Box<Outline>,
}

/// A time, and its place in the line if it has one.
type Located = (Stamp, Option<Range<usize>>);

/// The parts of a time, and the length of its text.
type Parsed = (BrokenDownTime, usize);

impl FromStr for Pattern {
    type Err = String;

    /// A pattern is good if it reads what it writes.
    fn from_str(text: &str) -> Result<Pattern, String> {
        const SAMPLE: i64 = 1_700_000_000 * SECOND + 123_456_789;
        if !HAS_CALENDARS {
            return Err(NO_CALENDARS.into());
        } else if text.replace("%%", "").contains("%Z") {
            return Err("`%Z` may mean several zones; write the letters as they are, and give `--time-zone`".into());
        }
        let sample =
            jiff::Timestamp::constant(SAMPLE / SECOND, (SAMPLE % SECOND) as i32).to_zoned_datetime(TimeZone::UTC);
        let written = strtime::format(text, &sample).map_err(|error| error.to_string())?;
        let kept = match BrokenDownTime::parse(text, &written).map_err(|error| error.to_string()).and_then(stamp)? {
            Stamp::Instant(time) | Stamp::Local(time) | Stamp::Yearless(time) | Stamp::Dateless(time) => time,
            _ => 0,
        };
        let units = [DAY, 3600 * SECOND, 60 * SECOND, SECOND];
        // How many digits a fraction will have is not known, and few logs have less than three.
        let resolution = units.into_iter().find(|unit| kept % unit == 0).unwrap_or(SECOND / 1000);
        let respelt = |own| ["%z", "%:z", "Z"].map(|other| text.replace(own, other));
        let respellings = ["%z", "%:z"].into_iter().flat_map(respelt).filter(|other| other != text).collect();
        let outline = Box::new(Outline::new(text));
        Ok(Pattern { text: text.to_owned(), respellings, lead: text.find('%').unwrap_or(0), resolution, outline })
    }
}

impl Pattern {
    pub(super) fn resolution(&self) -> i64 {
        self.resolution
    }

    /// Whether it starts with plain text, which a time then needs in place of the start of a word.
    pub(super) fn has_lead(&self) -> bool {
        self.lead > 0
    }

    pub(super) fn starts_with_space(&self) -> bool {
        self.has_lead() && self.text.starts_with(char::is_whitespace)
    }

    pub(super) fn field(&self, text: &str) -> Result<Stamp, String> {
        if !HAS_CALENDARS {
            return Err(NO_CALENDARS.into());
        }
        let misfit = |error| format!("this time does not fit `{}`: {error}", self.text);
        stamp(self.parse(|pattern| Ok((BrokenDownTime::parse(pattern, text)?, text.len()))).map_err(misfit)?.0)
    }

    /// The first time in a line that stands by itself, and its place. With an error comes the text that is to blame.
    pub(super) fn search<'l>(&self, line: &'l str) -> Result<Located, (&'l str, String)> {
        let text = |place: Range<usize>| line.get(place).unwrap_or(line);
        if !HAS_CALENDARS {
            return Err((line, NO_CALENDARS.into()));
        } else if let Some((parts, place)) = self.find(line.as_bytes()) {
            let stamp = stamp(parts).map_err(|message| (text(place.clone()), message))?;
            return Ok((stamp, Some(place)));
        }
        // A time in month 13 must not pass for a line without one. With ones as its digits, any time is valid.
        let ones: Vec<u8> = line.bytes().map(|byte| if byte.is_ascii_digit() { b'1' } else { byte }).collect();
        let alike = self.find(&ones).filter(|(parts, _)| parts.month().is_some() && parts.hour().is_some());
        let Some(time) = alike.map(|(_, place)| text(place)) else { return Ok((Stamp::Missing, None)) };
        Ok((self.field(time).map_err(|why| (time, why))?, None))
    }

    fn find(&self, line: &[u8]) -> Option<(BrokenDownTime, Range<usize>)> {
        let has_lead = !self.text[..self.lead].trim().is_empty();
        let may_start = |at: &usize| line[*at].is_ascii_alphanumeric() && (has_lead || forms::may_start(&line[..*at]));
        (self.lead..line.len()).filter(may_start).find_map(|first_field| {
            let start = first_field - self.lead;
            let (parts, length) = self.parse(|pattern| BrokenDownTime::parse_prefix(pattern, &line[start..])).ok()?;
            let end = Some(start + length).filter(|end| *end > first_field)?;
            (!line[end - 1].is_ascii_alphanumeric() || forms::may_end(&line[end..])).then_some((parts, start..end))
        })
    }

    /// What `parse` makes of the first spelling that fits, or else the error for the pattern as it was given.
    fn parse(&self, parse: impl Fn(&str) -> Result<Parsed, jiff::Error>) -> Result<Parsed, jiff::Error> {
        parse(&self.text).or_else(|error| {
            let (mut parts, length) = self.respellings.iter().find_map(|other| parse(other).ok()).ok_or(error)?;
            parts.set_offset(parts.offset().or(Some(Offset::UTC)));
            Ok((parts, length))
        })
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
