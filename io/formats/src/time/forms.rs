//! Recognises the usual ways to write a date. Trying a list of patterns at each word of a line would take
//! many times as long as all else that is done with it.

use jiff::civil::Date;
use tessla_ir::time::LEAP_YEAR;

use super::template::ClockDigits;
use super::{DAY, OUT_OF_RANGE, SECOND, Stamp};

const MONTHS: [[u8; 3]; 12] =
    [*b"jan", *b"feb", *b"mar", *b"apr", *b"may", *b"jun", *b"jul", *b"aug", *b"sep", *b"oct", *b"nov", *b"dec"];
const WEEKDAYS: [[u8; 3]; 7] = [*b"mon", *b"tue", *b"wed", *b"thu", *b"fri", *b"sat", *b"sun"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    /// Known to be a time, so it may lack its seconds, or be a date alone.
    Field,
    /// Among other text.
    Line,
}

/// The parts of a time, which may not exist in the calendar.
#[derive(Clone, Copy, Default)]
pub(super) struct Written {
    pub(super) year: Option<i16>,
    pub(super) month: i8,
    pub(super) day: i8,
    pub(super) clock: [i64; 3],
    pub(super) nanosecond: i64,
    /// Seconds ahead of UTC.
    pub(super) offset: Option<i64>,
    pub(super) resolution: i64,
    /// The length of all the text from its minutes on, if it has a clock.
    pub(super) from_minutes: Option<usize>,
    /// Whether its hour has two digits, and neither AM nor PM.
    pub(super) has_plain_hour: bool,
    /// Whether it has a weekday and no year, so that one may still follow.
    pub(super) awaits_year: bool,
}

/// The date that was seen last and its day since 1970, since a log stays on one for long.
#[derive(Clone, Default)]
pub(super) struct Days(Option<((i16, i8, i8), i64)>);

#[derive(Clone, Copy)]
struct Cursor<'t> {
    rest: &'t [u8],
    place: Place,
}

/// The time that `text` starts with, and its length.
#[inline]
pub(super) fn read(text: &[u8], place: Place) -> Option<(Written, usize)> {
    let mut cursor = Cursor { rest: text, place };
    let written = match text {
        [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', b'-' | b'/', ..] => cursor.year_first(),
        [b'0'..=b'9', ..] => cursor.day_first(),
        _ => cursor.name_first(),
    }?;
    Some((written, text.len() - cursor.rest.len()))
}

/// Whether a time after this text is no part of a name.
#[inline]
pub(super) fn may_start(before: &[u8]) -> bool {
    match before {
        // The end of a terminal's colour code.
        [.., b'0'..=b'9' | b'[', b'm'] => before.iter().rev().take(16).any(|byte| *byte == 0x1B),
        [.., last] => !last.is_ascii_alphanumeric() && !matches!(last, b'.' | b'_' | b'-' | b'/' | b'\\' | b'+'),
        [] => true,
    }
}

/// Whether a time before this text is no part of a name.
#[inline]
pub(super) fn may_end(after: &[u8]) -> bool {
    match after {
        [b'.' | b'-', next, ..] => !next.is_ascii_alphanumeric(),
        [first, ..] => !first.is_ascii_alphanumeric() && !matches!(first, b'_' | b'/' | b'\\'),
        [] => true,
    }
}

/// Whether a time before this text stands by itself, and would take in none of it. In doubt it is false.
#[inline(never)]
pub(super) fn surely_ends(after: &[u8], awaits_year: bool) -> bool {
    match after {
        [b' ' | b',', b' ' | b'0'..=b'9' | b'A'..=b'Z', ..] if awaits_year => false,
        [b' ', b'A' | b'P' | b'a' | b'p', b'M' | b'm', ..] | [b' ', b'+' | b'-', b'0'..=b'9', ..] => false,
        [b' ', b'U', b'T', b'C', ..] | [b' ', b'G', b'M', b'T', ..] => false,
        [b',' | b':' | b'+', b'0'..=b'9', ..] | [0x80..=0xFF, ..] => false,
        _ => may_end(after),
    }
}

/// The bytes that may make [`surely_ends`] false if they come second.
#[derive(Clone, Copy)]
pub(super) struct Doubtful(&'static [bool; 256]);

impl Doubtful {
    const AFTER_SPACE: [bool; 256] = {
        let mut table = [false; 256];
        let mut byte = 0;
        while byte < table.len() {
            table[byte] = matches!(byte as u8, b'A' | b'P' | b'a' | b'p' | b'+' | b'-' | b'U' | b'G');
            byte += 1;
        }
        table
    };

    pub(super) fn after(first: u8, awaits_year: bool) -> Doubtful {
        match first {
            b' ' if !awaits_year => Doubtful(&Doubtful::AFTER_SPACE),
            b']' | b'"' | b')' | b'|' | b'\t' | b'\r' | b'\n' => Doubtful(&[false; 256]),
            _ => Doubtful::default(),
        }
    }

    #[inline(always)]
    pub(super) fn includes(self, byte: u8) -> bool {
        self.0[usize::from(byte)]
    }
}

impl Default for Doubtful {
    fn default() -> Doubtful {
        Doubtful(&[true; 256])
    }
}

/// Whether a text may end like `Sun, `.
#[inline(always)]
pub(super) fn ends_with_weekday(text: &[u8]) -> bool {
    let ([rest @ .., b' ', b' '] | [rest @ .., b' ']) = text else { return false };
    let name = rest.strip_suffix(b",").unwrap_or(rest).last_chunk::<3>();
    name.is_some_and(|name| WEEKDAYS.contains(&name.map(|letter| letter | 0x20)))
}

/// The offset of the first colon of the first `0:00:00`.
pub(super) fn first_clock(text: &[u8]) -> Option<usize> {
    let fits = |(byte, model): (&u8, &u8)| byte == model || *model == b'0' && byte.is_ascii_digit();
    text.windows(7).position(|window| window.iter().zip(b"0:00:00").all(fits)).map(|start| start + 1)
}

/// Whether a line starts like `2026-03-01 10:00:00,500-INFO`. The name of a file would have no space.
#[cold]
pub(super) fn is_joined_by_dash(line: &[u8], length: usize) -> bool {
    line[..length].contains(&b' ') && matches!(line[length..], [b'-', b'A'..=b'Z' | b'a'..=b'z', ..])
}

/// Whether a text starts with hours and minutes.
pub(crate) fn starts_with_clock(text: &str) -> bool {
    Cursor { rest: text.as_bytes(), place: Place::Field }.clock(&mut Written::default()).is_some()
}

/// Whether a word of a line starts with hours, minutes and seconds.
pub fn has_clock(line: &str) -> bool {
    let is_clock = |rest| Cursor { rest, place: Place::Line }.clock(&mut Written::default()).is_some();
    line.as_bytes().split(|byte| b" \t[(\"".contains(byte)).any(is_clock)
}

/// What Java and Go write after an offset: `[Europe/Berlin]` and ` CET`.
fn is_zone_name(text: &[u8]) -> bool {
    match text {
        [b'[', .., b']'] => true,
        [b' ', name @ ..] => (3..=5).contains(&name.len()) && name.iter().all(u8::is_ascii_uppercase),
        _ => false,
    }
}

pub(super) const LONE_OFFSET: &str =
    "this time has an offset but no year; leave the offset out of `--time-format`, and give `--time-zone`";

fn days_since_1970(date: Date) -> i64 {
    date.duration_since(Date::constant(1970, 1, 1)).as_hours() / 24
}

impl Written {
    /// Where its clock is, given the length of all the text that it was read from.
    pub(super) fn clock_digits(&self, text_length: usize) -> ClockDigits {
        let Some(from_minutes) = self.from_minutes else { return ClockDigits::default() };
        let minute = text_length - from_minutes;
        let hour = self.has_plain_hour.then(|| minute - 3);
        let second = (self.resolution <= SECOND).then_some(minute + 3);
        let decimals = (SECOND / self.resolution).checked_ilog10().unwrap_or(0) as usize;
        ClockDigits {
            pairs: [hour, Some(minute), second],
            number: minute + 6..minute + 6 + decimals,
            unit: self.resolution,
        }
    }

    pub(super) fn stamp(self, days: &mut Days) -> Result<Stamp, String> {
        let (parts, [hour, minute, second]) = ((self.year.unwrap_or(LEAP_YEAR), self.month, self.day), self.clock);
        let day = match days.0 {
            Some((known, day)) if known == parts => day,
            _ => {
                let date = Date::new(parts.0, parts.1, parts.2).map_err(|_| "there is no such date")?;
                days.0.insert((parts, days_since_1970(date))).1
            }
        };
        if hour > 23 || minute > 59 || second > 60 {
            return Err("there is no such time of day".to_owned());
        }
        // A leap second has no count of its own, and must come after the second before it.
        let fraction = if second == 60 { -1 } else { self.nanosecond };
        let in_day = (hour * 3600 + minute * 60 + second) * SECOND + fraction;
        let since = |first_day: i64, offset: i64| {
            let time = (day - first_day).checked_mul(DAY).and_then(|day| day.checked_add(in_day - offset * SECOND));
            time.ok_or(OUT_OF_RANGE)
        };
        Ok(match (self.year, self.offset) {
            (None, Some(..=-1 | 1..)) => return Err(LONE_OFFSET.to_owned()),
            (None, _) => Stamp::Yearless(since(2 * 365, 0)?),
            (_, None) => Stamp::Local(since(0, 0)?),
            (_, Some(offset)) => Stamp::Instant(since(0, offset)?),
        })
    }
}

impl Cursor<'_> {
    /// `2026-03-01T10:00:00.5+01:00`, also with a space, a comma or slashes.
    #[inline]
    fn year_first(&mut self) -> Option<Written> {
        let (year, separator) = (self.number(4, 4)? as i16, self.one_of(b"-/")?);
        let month = self.number(1, 2)? as i8;
        self.one_of(&[separator])?;
        let date = Written { year: Some(year), month, day: self.number(1, 2)? as i8, ..Written::default() };
        self.time_after(date, b"Tt \t")
    }

    /// Apache's `01/Mar/2026:10:00:00 +0100`, also with spaces or dashes, and `01.03.2026 10:00:00`.
    fn day_first(&mut self) -> Option<Written> {
        let (day, separator) = (self.number(1, 2)? as i8, self.one_of(b"/- .")?);
        let month = if separator == b'.' { self.number(1, 2)? as i8 } else { self.name(&MONTHS)? };
        self.one_of(&[separator])?;
        let date = Written { year: Some(self.number(4, 4)? as i16), month, day, ..Written::default() };
        self.time_after(date, b": ")
    }

    /// Syslog's `Mar  1 10:00:00`, and Apache's `Sun Mar 01 10:00:00.5 2026`.
    fn name_first(&mut self) -> Option<Written> {
        let has_weekday = self.name(&WEEKDAYS).is_some();
        if has_weekday {
            self.one_of(b",");
            self.spaces()?;
            if self.rest.first()?.is_ascii_digit() {
                return self.day_first();
            }
        }
        let month = self.name(&MONTHS)?;
        self.spaces()?;
        let day = self.number(1, 2)? as i8;
        let mut written = Written { month, day, year: self.attempt(Cursor::year), ..Written::default() };
        self.spaces()?;
        self.clock(&mut written)?;
        if has_weekday || written.year.is_some() {
            written.offset = self.attempt(Cursor::offset);
            written.year =
                written.year.or_else(|| self.attempt(Cursor::year).or_else(|| self.attempt(Cursor::zone_and_year)));
        }
        written.awaits_year = has_weekday && written.year.is_none();
        Some(written)
    }

    /// As `date` ends: `CET 2026`. The letters may mean several zones, so they are passed over.
    fn zone_and_year(&mut self) -> Option<i16> {
        self.spaces()?;
        let letters = self.rest.iter().take_while(|byte| byte.is_ascii_uppercase()).count();
        self.rest = &self.rest[letters..];
        (3..=4).contains(&letters).then(|| self.year()).flatten()
    }

    #[inline]
    fn time_after(&mut self, mut written: Written, separators: &[u8]) -> Option<Written> {
        if self.place == Place::Field && self.rest.is_empty() {
            return Some(Written { resolution: DAY, ..written });
        }
        self.one_of(separators)?;
        self.spaces();
        self.clock(&mut written)?;
        let offset = self.attempt(Cursor::offset);
        if self.place == Place::Field && offset.is_some() && is_zone_name(self.rest) {
            self.rest = &[];
        }
        Some(Written { offset, ..written })
    }

    #[inline]
    fn clock(&mut self, written: &mut Written) -> Option<()> {
        let from_hour = self.rest.len();
        let hour = self.number(1, 2)?;
        written.has_plain_hour = from_hour - self.rest.len() == 2;
        written.from_minutes = self.rest.len().checked_sub(1);
        let (minute, second) = (self.sixtieths()?, self.attempt(Cursor::sixtieths));
        if second.is_none() && self.place == Place::Line {
            return None;
        }
        written.clock = [hour, minute, second.unwrap_or(0)];
        (written.nanosecond, written.resolution) = match second {
            Some(_) => self.attempt(Cursor::fraction).unwrap_or((0, SECOND)),
            None => (0, 60 * SECOND),
        };
        let half_of_day = self.attempt(Cursor::half_of_day);
        written.has_plain_hour &= half_of_day.is_none();
        if let Some(is_afternoon) = half_of_day.filter(|_| (1..=12).contains(&hour)) {
            written.clock[0] = hour % 12 + 12 * i64::from(is_afternoon);
        }
        Some(())
    }

    #[inline]
    fn sixtieths(&mut self) -> Option<i64> {
        self.one_of(b":")?;
        self.number(2, 2)
    }

    /// The nanoseconds, and what the last digit stands for.
    #[inline]
    fn fraction(&mut self) -> Option<(i64, i64)> {
        let mark = self.one_of(b".,:")?;
        let (digits, rest) = self.rest.split_at(self.rest.iter().take_while(|byte| byte.is_ascii_digit()).count());
        let is_next_field = match mark {
            b',' => digits.len() % 3 != 0 && matches!(rest, [b',' | b'.', ..]),
            b':' => digits.len() != 3 || matches!(rest, [b':' | b'.', b'0'..=b'9', ..]),
            _ => false,
        };
        self.rest = rest;
        let add = |(sum, unit): (i64, i64), digit: &u8| (sum + unit / 10 * i64::from(digit - b'0'), unit / 10);
        (!digits.is_empty() && !is_next_field).then(|| digits.iter().take(9).fold((0, SECOND), add))
    }

    #[inline]
    fn half_of_day(&mut self) -> Option<bool> {
        let word =
            [" ", "\u{202F}", "\u{A0}"].into_iter().find_map(|space| self.rest.strip_prefix(space.as_bytes()))?;
        let [half @ (b'A' | b'P' | b'a' | b'p'), b'M' | b'm', rest @ ..] = word else { return None };
        self.rest = rest;
        may_end(rest).then_some(half.eq_ignore_ascii_case(&b'P'))
    }

    #[inline]
    fn offset(&mut self) -> Option<i64> {
        if self.one_of(b"Zz").is_some() {
            return Some(0);
        }
        let is_apart = self.one_of(b" ").is_some();
        let named = self.rest.strip_prefix(b"UTC").or(self.rest.strip_prefix(b"GMT"));
        self.rest = named.unwrap_or(self.rest);
        let Some(sign) = self.one_of(b"+-") else { return named.filter(|rest| may_end(rest)).map(|_| 0) };
        let hours = self.attempt(|cursor| cursor.digits(2)).or_else(|| named.and_then(|_| self.digits(1)))?;
        let minutes = self.attempt(Cursor::sixtieths).or_else(|| self.number(2, 2));
        // After a space, it could be a number of the message.
        let is_plausible = match is_apart && named.is_none() && self.place == Place::Line {
            true => hours <= 14 && minutes.is_some_and(|minutes| minutes % 15 == 0) && may_end(self.rest),
            false => hours <= 23,
        };
        let minutes = Some(minutes.unwrap_or(0)).filter(|minutes| *minutes < 60 && is_plausible)?;
        Some((hours * 3600 + minutes * 60) * if sign == b'-' { -1 } else { 1 })
    }

    fn year(&mut self) -> Option<i16> {
        self.one_of(b",");
        self.spaces()?;
        Some(self.number(4, 4)? as i16)
    }

    /// The position, from 1, of a name of three letters.
    fn name(&mut self, names: &[[u8; 3]]) -> Option<i8> {
        let (name, rest) = self.rest.split_first_chunk::<3>()?;
        let position = names.iter().position(|known| *known == name.map(|letter| letter | 0x20))?;
        self.rest = rest;
        Some(position as i8 + 1)
    }

    /// All the digits that come next, if there are that many.
    #[inline(always)]
    fn number(&mut self, fewest: usize, most: usize) -> Option<i64> {
        let count = self.rest.iter().take(most + 1).take_while(|byte| byte.is_ascii_digit()).count();
        (fewest..=most).contains(&count).then(|| self.digits(count))?
    }

    #[inline(always)]
    fn digits(&mut self, count: usize) -> Option<i64> {
        let (digits, rest) = self.rest.split_at_checked(count)?;
        let append = |number: i64, digit: &u8| digit.is_ascii_digit().then(|| number * 10 + i64::from(digit - b'0'));
        let number = digits.iter().try_fold(0, append)?;
        self.rest = rest;
        Some(number)
    }

    #[inline(always)]
    fn one_of(&mut self, bytes: &[u8]) -> Option<u8> {
        let (first, rest) = self.rest.split_first().filter(|(first, _)| bytes.iter().any(|byte| byte == *first))?;
        self.rest = rest;
        Some(*first)
    }

    #[inline]
    fn spaces(&mut self) -> Option<()> {
        self.one_of(b" ")?;
        self.one_of(b" ");
        Some(())
    }

    /// Takes nothing unless `read` succeeds.
    #[inline(always)]
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut copy = *self;
        let value = read(&mut copy)?;
        *self = copy;
        Some(value)
    }
}
