//! The second pass over a chunk: the time of each line.

use std::ops::Range;

use super::Time;
use super::filter::Hit;
use super::index::Index;
use crate::chunks::without_debris;
use crate::scan::{Job, Scanner};
use crate::time::{Stamp, TimeReader};

/// A line without its debris, which is not empty.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub(super) stamp: Stamp,
    pub(super) start: u32,
    pub(super) end: u32,
    pub(super) number: u32,
}

impl Line {
    #[inline(always)]
    pub(super) fn place(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// Fills [`Index::lines`], and gives the number of line feeds. A wrong time is left to the careful reader to report.
pub(super) struct ReadTimes<'r> {
    pub(super) time: &'r mut Time,
    pub(super) times: &'r mut TimeReader,
    pub(super) text: &'r str,
    pub(super) padded: &'r [u8],
    pub(super) index: &'r mut Index,
}

impl Job for ReadTimes<'_> {
    type Output = u32;

    #[inline(always)]
    fn run(self, scanner: impl Scanner) -> u32 {
        let ReadTimes { time, times, text, padded, index } = self;
        let has_rare_characters = index.has_rare_characters;
        match time {
            Time::Search => add_lines(
                index,
                padded,
                #[inline(always)]
                |place| {
                    let padded = &padded[place.start..];
                    match times.familiar_line(scanner, padded, place.len()) {
                        Some(stamp) => Some(stamp),
                        None => {
                            let times = &mut *times;
                            scanner.out_of_line(
                                #[inline(always)]
                                move || times.search_padded(scanner, &text[place], padded).ok(),
                            )
                        }
                    }
                },
            ),
            Time::Group(matcher, group) => add_lines(
                index,
                padded,
                #[inline(always)]
                |place| {
                    let line = &text[place.clone()];
                    let is_found = match has_rare_characters && !line.is_ascii() {
                        true => matcher.search_carefully(line),
                        false => matcher.search(scanner, line, &padded[place.start..], None),
                    };
                    match matcher.text(line, *group) {
                        Some(time) if is_found => times.field(trimmed(time)).ok(),
                        _ => Some(Stamp::Missing),
                    }
                },
            ),
            Time::Arrival => add_lines(index, padded, |_| Some(Stamp::Missing)),
        }
    }
}

/// `time_of` must be inlined, and gives `None` for a wrong time.
#[inline(always)]
fn add_lines(index: &mut Index, padded: &[u8], mut time_of: impl FnMut(Range<usize>) -> Option<Stamp>) -> u32 {
    let mut lines = std::mem::take(&mut index.lines);
    lines.clear();
    let mut next_start = 0;
    let mut next_number = 0;
    for end in index.ends[..index.line_count].iter().map(|end| *end as usize) {
        let mut place = std::mem::replace(&mut next_start, end + 1)..end;
        let number = next_number;
        next_number += 1;
        // Most lines show at once that they have no debris.
        if !matches!(padded[place.start..end + 1], [0x01..0xEF, .., 0x1B..=0xFF, b'\n']) {
            next_number -= u32::from(padded[end] != b'\n');
            let clean = without_debris(&padded[place.clone()]);
            place = place.start + clean.start..place.start + clean.end;
            if place.is_empty() {
                continue;
            }
        }
        let mut line = Line { stamp: Stamp::Missing, start: place.start as u32, end: place.end as u32, number };
        match time_of(place) {
            Some(stamp) => line.stamp = stamp,
            None => index.hits.push(Hit::for_careful_reader(line.start)),
        }
        lines.push(line);
    }
    index.lines = lines;
    next_number
}

/// [`str::trim`], which most times do not need.
#[inline(always)]
fn trimmed(text: &str) -> &str {
    if let [b'!'..=b'~', .., b'!'..=b'~'] = text.as_bytes() { text } else { text.trim() }
}
