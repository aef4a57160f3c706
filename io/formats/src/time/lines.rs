//! The quick way to find the first time in a line. It agrees with [`TimeReader::search`], which tries each word.
//!
//! Vector masks show the few places where a time can start, and a template reads what is there. Every recognised
//! form has a clock like `0:00:00`, so the first such clock in a line belongs to its first time, if to any.

use std::num::NonZero;

use super::forms::{self, Doubtful, Place};
use super::outline::DIGITS;
use super::pattern::Pattern;
use super::reader::{EPOCH_DIGITS, Found, first_word};
use super::template::{Misses, Template};
use super::{Spelling, Stamp, TimeFormat, TimeReader, numbers};
use crate::scan::classes::{ByteSet, joined};
use crate::scan::{Scanner, block};

/// No time of a recognised form starts further before its clock.
const LONGEST_DATE: usize = 32;

/// What the times in earlier lines looked like.
#[derive(Clone, Default)]
pub(super) struct RecentLines {
    /// By the length of the time.
    templates: [LineTemplate; 8],
    /// The one that fitted last.
    newest: LineTemplate,
    /// Where it did.
    place: Position,
    misses: Misses,
}

/// Where a time is sure to be the first of its line.
#[derive(Clone, Copy, Default)]
enum Position {
    LineStart,
    /// Around the first clock, in a log that has only dates of the recognised forms.
    FirstClock,
    #[default]
    Other,
}

/// The default fits no line.
#[derive(Clone, Copy, Default)]
struct LineTemplate {
    template: Template,
    /// The byte before the time, if that alone shows that no earlier time has the same clock.
    previous: Option<u8>,
    /// The bytes that could make it longer if they come second after it. The first is part of the template.
    doubtful: Doubtful,
    /// Whether a year after it would be part of it.
    awaits_year: bool,
    /// The offset of the first colon of its first clock.
    clock: usize,
}

impl LineTemplate {
    /// The time at `start` in a line of `length` bytes, if it fits and does not go on.
    #[inline(always)]
    fn read(&self, padded: &[u8], start: usize, length: usize) -> Option<Stamp> {
        let text: &[u8; 72] = block(padded, start);
        let stamp = self.template.read_start(block(text, 0))?;
        let end = start + self.template.length;
        // The remainder spares a check of bounds.
        let is_doubtful = self.doubtful.includes(text[self.template.length % 64 + 1]);
        (end <= length && (!is_doubtful || forms::surely_ends(&padded[end..length], self.awaits_year))).then_some(stamp)
    }

    /// The time around the first clock of a line, and its start.
    #[inline(always)]
    fn read_around(&self, padded: &[u8], clock: usize, length: usize) -> Option<(Stamp, usize)> {
        let start = clock.checked_sub(self.clock)?;
        let before = padded.get(..start)?;
        // Only a weekday makes an earlier time that has the same clock.
        if before.last().copied() != self.previous && (!forms::may_start(before) || forms::ends_with_weekday(before)) {
            return None;
        }
        Some((self.read(padded, start, length)?, start))
    }
}

/// Reads the times of lines that are like an earlier one, as most are.
pub(crate) struct FamiliarLines<'f> {
    template: &'f LineTemplate,
    starts_line: bool,
}

impl FamiliarLines<'_> {
    /// The time of a line of `length` bytes. `padded` is the line and what follows it in its chunk.
    #[inline(always)]
    pub(crate) fn read(&self, scanner: impl Scanner, padded: &[u8], length: usize) -> Option<Stamp> {
        if self.starts_line {
            return self.template.read(padded, 0, length);
        }
        // No clock comes before the first two colons that are this far apart.
        let text: &[u8; 64] = block(padded, 0);
        let colons = joined(scanner.matches(block(text, 0), b':'), scanner.matches(block(text, 32), b':'));
        let clock = NonZero::new(colons & colons >> 3)?.trailing_zeros() as usize;
        Some(self.template.read_around(padded, clock, length)?.0)
    }
}

impl RecentLines {
    /// Notes the template of the time at `start`, which had to be parsed.
    fn learn(&mut self, line: &[u8], padded: &[u8], start: usize, template: Template, awaits_year: bool) {
        let (time, after) = line[start..].split_at(template.length);
        if forms::surely_ends(after, awaits_year) {
            let clock = forms::first_clock(time).unwrap_or(0);
            let previous = line[..start].last().copied().filter(|byte| b"[\"(|\t".contains(byte));
            let doubtful = Doubtful::after(padded[start + time.len()], awaits_year);
            self.newest = LineTemplate { template, previous, doubtful, awaits_year, clock };
            self.templates[template.length % self.templates.len()] = self.newest;
            self.place = if start == 0 { Position::LineStart } else { Position::Other };
        }
    }

    /// Tries each template that is not the newest, and makes it that if it fits.
    fn read_with_any(&mut self, read: impl Fn(&LineTemplate) -> Option<(Stamp, usize)>) -> Option<(Stamp, i64)> {
        let is_other = |other: &&LineTemplate| ![0, self.newest.template.length].contains(&other.template.length);
        let mut others = self.templates.iter().filter(is_other);
        let (template, (stamp, start)) = others.find_map(|template| Some((template, read(template)?)))?;
        self.newest = *template;
        self.place = if start == 0 { Position::LineStart } else { Position::Other };
        self.misses.reset();
        Some((stamp, template.template.resolution))
    }

    /// Parses the first time of a line by a pattern.
    #[inline(never)]
    fn search_by_pattern<'l>(&mut self, pattern: &Pattern, line: &'l str, padded: &[u8], start: usize) -> Found<'l> {
        let bytes = line.as_bytes();
        if let Some((stamp, _)) =
            self.read_with_any(|template| Some((template.read(padded, start, line.len())?, start)))
        {
            return Ok(stamp);
        }
        let (stamp, place) = pattern.search(line)?;
        if let Some(place) = place
            && self.misses.should_learn()
            && let time = &bytes[place.clone()]
            && let Some(template) = Template::new(
                time,
                &pattern.outline.clock_digits(time),
                stamp,
                pattern.resolution(),
                Some(padded[place.end]),
            )
        {
            self.learn(bytes, padded, place.start, template, false);
        }
        Ok(stamp)
    }
}

impl TimeReader {
    /// A reader for lines whose time is like that of the last one, which has set the resolution for them all.
    #[inline(always)]
    pub(crate) fn familiar_lines(&self) -> Option<FamiliarLines<'_>> {
        let is_current = self.resolution == self.lines.newest.template.resolution;
        let starts_line = match self.lines.place {
            Position::LineStart => true,
            Position::FirstClock => false,
            Position::Other => return None,
        };
        is_current.then_some(FamiliarLines { template: &self.lines.newest, starts_line })
    }

    /// Notes that such a reader has been of use.
    #[inline(always)]
    pub(crate) fn note_familiar_lines(&mut self) {
        self.lines.misses.reset();
    }

    /// [`TimeReader::search`] for a caller that has the line and what follows it in its chunk.
    #[inline(always)]
    pub(crate) fn search_padded<'l>(&mut self, scanner: impl Scanner, line: &'l str, padded: &[u8]) -> Found<'l> {
        let bytes = line.as_bytes();
        match (&self.format, self.spelling) {
            (TimeFormat::Auto, Some(Spelling::Dates)) => self.first_date(scanner, line, padded),
            (TimeFormat::Auto, spelling) => {
                let Some(first) = first_word(bytes) else { return Ok(Stamp::Missing) };
                if spelling == Some(Spelling::Seconds) {
                    return self.seconds_at(scanner, line, padded, first);
                }
                let is_number = bytes[first].is_ascii_digit();
                match is_number.then(|| self.search_in(line, first..first + 1)) {
                    None | Some(Ok(Stamp::Missing)) => self.first_date(scanner, line, padded),
                    Some(found) => found,
                }
            }
            (TimeFormat::Unix(power), _) => self.first_number(scanner, line, padded, *power),
            (TimeFormat::Pattern(pattern), _) if pattern.starts_with_space() => self.search(line),
            (TimeFormat::Pattern(pattern), _) => {
                self.resolution = pattern.resolution();
                let mut starts = Starts::new(&pattern.outline.first_bytes, !pattern.has_lead());
                while let Some(start) = starts.next(scanner, bytes, padded) {
                    if let Some(stamp) = self.lines.newest.read(padded, start, line.len()) {
                        self.lines.place = if start == 0 { Position::LineStart } else { Position::Other };
                        return Ok(self.fitted(stamp));
                    } else if pattern.outline.fits(&bytes[start..]) {
                        return self.lines.search_by_pattern(pattern, line, padded, start);
                    }
                }
                Ok(Stamp::Missing)
            }
        }
    }

    /// Notes that the newest template has read a time.
    #[inline(always)]
    fn fitted(&mut self, stamp: Stamp) -> Stamp {
        self.resolution = self.lines.newest.template.resolution;
        self.lines.misses.reset();
        stamp
    }

    #[inline(always)]
    fn first_date<'l>(&mut self, scanner: impl Scanner, line: &'l str, padded: &[u8]) -> Found<'l> {
        let Some(mut clock) = next_clock(scanner, padded, 0, line.len()) else { return Ok(Stamp::Missing) };
        if let Some((stamp, start)) = self.lines.newest.read_around(padded, clock, line.len()) {
            self.lines.place = match self.spelling {
                _ if start == 0 => Position::LineStart,
                Some(Spelling::Dates) => Position::FirstClock,
                _ => Position::Other,
            };
            return Ok(self.fitted(stamp));
        }
        let mut tried = 0;
        loop {
            match self.unfamiliar_date(line, padded, tried, clock) {
                Ok(Stamp::Missing) => tried = clock,
                found => return found,
            }
            let Some(next) = next_clock(scanner, padded, clock, line.len()) else { return Ok(Stamp::Missing) };
            clock = next;
        }
    }

    /// The first time that starts before this clock, given that none starts before `tried`.
    #[inline(never)]
    fn unfamiliar_date<'l>(&mut self, line: &'l str, padded: &[u8], tried: usize, clock: usize) -> Found<'l> {
        let bytes = line.as_bytes();
        if tried == 0
            && let Some((stamp, resolution)) =
                self.lines.read_with_any(|template| template.read_around(padded, clock, line.len()))
        {
            self.resolution = resolution;
            return Ok(stamp);
        }
        let Some((start, found)) = self.first_in(line, tried.max(clock.saturating_sub(LONGEST_DATE))..clock) else {
            return Ok(Stamp::Missing);
        };
        if let Ok(stamp) = found
            && self.lines.misses.should_learn()
            && let Some((written, length)) = forms::read(&bytes[start..], Place::Line)
            && let digits = written.clock_digits(bytes.len() - start)
            && let Some(template) = Template::new(
                &bytes[start..][..length],
                &digits,
                stamp,
                written.resolution,
                Some(padded[start + length]),
            )
        {
            self.lines.learn(bytes, padded, start, template, written.awaits_year);
        }
        found
    }

    /// The time at the first word of a log that counts seconds.
    #[inline(always)]
    fn seconds_at<'l>(&mut self, scanner: impl Scanner, line: &'l str, padded: &[u8], first: usize) -> Found<'l> {
        let (whole, length) = number_at(scanner, padded, first);
        // A few digits without a fraction may start a date.
        if (length > whole || whole > 4)
            && let Some(stamp) = self.plain_number(&line.as_bytes()[first..], whole, length, 9)
        {
            return Ok(stamp);
        } else if whole == 0 && next_clock(scanner, padded, first, line.len().min(first + LONGEST_DATE)).is_none() {
            return Ok(Stamp::Missing);
        }
        self.search_in(line, first..first + 1)
    }

    #[inline(always)]
    fn first_number<'l>(&mut self, scanner: impl Scanner, line: &'l str, padded: &[u8], power: u32) -> Found<'l> {
        let bytes = line.as_bytes();
        let first = first_word(bytes);
        let mut starts = Starts::new(&DIGITS, true);
        while let Some(start) = starts.next(scanner, bytes, padded) {
            let (whole, length) = number_at(scanner, padded, start);
            if length < EPOCH_DIGITS && Some(start) != first {
                continue;
            } else if let Some(stamp) = self.plain_number(&bytes[start..], whole, length, power) {
                return Ok(stamp);
            }
            match self.search_in(line, start..start + 1) {
                Ok(Stamp::Missing) => {}
                found => return found,
            }
        }
        Ok(Stamp::Missing)
    }

    /// The number of `length` bytes that `text` starts with, if it stands by itself and is of a usual size.
    #[inline(always)]
    fn plain_number(&mut self, text: &[u8], whole: usize, length: usize, power: u32) -> Option<Stamp> {
        let (number, _) = text.split_at_checked(length).filter(|(_, after)| forms::may_end(after))?;
        let fraction = number.get(whole + 1..).unwrap_or_default();
        let (nanoseconds, resolution) = numbers::plainly_scaled(&number[..whole], fraction, power)?;
        self.resolution = resolution;
        Some(Stamp::Seconds(nanoseconds))
    }
}

/// The digits before the point of the number at `start`, and its length. Each part is cut off at 32 digits.
#[inline(always)]
fn number_at(scanner: impl Scanner, padded: &[u8], start: usize) -> (usize, usize) {
    let whole = scanner.non_digits(block(padded, start)).trailing_zeros() as usize;
    if padded[start + whole] != b'.' {
        return (whole, whole);
    }
    let decimals = scanner.non_digits(block(padded, start + whole + 1)).trailing_zeros() as usize;
    (whole, whole + usize::from(decimals > 0) + decimals)
}

/// The first colon of the first `0:00:00` that starts at `from` or later, if it lies before `end`.
#[inline(always)]
fn next_clock(scanner: impl Scanner, padded: &[u8], mut from: usize, end: usize) -> Option<usize> {
    const CLOCK_BYTES: usize = 7;
    while from < end {
        let bytes: &[u8; 64] = block(padded, from);
        let (low, high) = (block(bytes, 0), block(bytes, 32));
        let colons = joined(scanner.matches(low, b':'), scanner.matches(high, b':'));
        let digits = !joined(scanner.non_digits(low), scanner.non_digits(high));
        let sixtieths = colons & digits >> 1 & digits >> 2;
        let clocks = digits << 1 & sixtieths & sixtieths >> 3;
        if clocks != 0 {
            return Some(from + clocks.trailing_zeros() as usize).filter(|clock| *clock < end);
        }
        from += 64 - (CLOCK_BYTES - 1);
    }
    None
}

/// The places in a line that have one of some bytes.
struct Starts<'s> {
    first_bytes: &'s ByteSet,
    /// Whether to leave out those within a name.
    must_start_word: bool,
    /// The end of the block that `mask` is for.
    scanned: usize,
    mask: u32,
}

impl<'s> Starts<'s> {
    /// Most of the bytes after which [`forms::may_start`] is false. An `m` may end a colour code.
    const IN_NAME: ByteSet =
        DIGITS.with_range(b'A', b'Z').with_range(b'a', b'l').with_range(b'n', b'z').with_range(b'-', b'/').with(b'_');

    #[inline(always)]
    fn new(first_bytes: &'s ByteSet, must_start_word: bool) -> Starts<'s> {
        Starts { first_bytes, must_start_word, scanned: 0, mask: 0 }
    }

    #[inline(always)]
    fn next(&mut self, scanner: impl Scanner, line: &[u8], padded: &[u8]) -> Option<usize> {
        loop {
            while self.mask == 0 {
                if self.scanned >= line.len() {
                    return None;
                }
                let bytes = block(padded, self.scanned);
                self.mask = scanner.members(bytes, self.first_bytes);
                if self.must_start_word {
                    self.mask &= !(scanner.members(bytes, &Self::IN_NAME) << 1);
                }
                self.scanned += 32;
            }
            let start = self.scanned - 32 + self.mask.trailing_zeros() as usize;
            self.mask &= self.mask - 1;
            if start >= line.len() {
                return None;
            } else if !self.must_start_word || forms::may_start(&line[..start]) {
                return Some(start);
            }
        }
    }
}
