//! The quick reader of logs. It goes through the lines of a chunk, and tries only the patterns whose needles they have.

use std::ops::Range;

use tessla_ir::batch::Event;

use super::filter::{Hit, User};
use super::{Log, Time};
use crate::SeenStreams;
use crate::chunks::without_debris;
use crate::parse::Complaint;
use crate::records::{Reader, Record, Records, Row};
use crate::scan::{Job, Portable, Scanner, block};
use crate::time::{Stamp, TimeReader};

pub(super) struct ReadLines<'r> {
    pub(super) log: &'r mut Log,
    pub(super) text: &'r str,
    pub(super) padded: &'r [u8],
    /// The bytes that end the lines.
    pub(super) ends: &'r [u32],
    /// In order, and then one beyond the chunk.
    pub(super) hits: &'r [Hit],
    pub(super) times: &'r mut TimeReader,
    pub(super) seen: &'r mut SeenStreams,
    pub(super) out: &'r mut Records,
}

/// A line without its debris.
#[derive(Clone, Copy)]
struct Line {
    start: usize,
    end: usize,
    number: u32,
}

/// A pattern to try on a line, and the offset in the chunk at which its match is likely to start.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pattern: usize,
    likely_start: Option<u32>,
}

impl Candidate {
    #[inline(always)]
    fn new(user: &User, hit: &Hit) -> Candidate {
        Candidate { pattern: user.pattern, likely_start: user.starts_match.then_some(hit.at) }
    }

    #[inline(always)]
    fn likely_start_in(self, line: Line) -> Option<usize> {
        self.likely_start.map(|at| (at as usize).saturating_sub(line.start))
    }
}

#[derive(Clone, Copy)]
enum Candidates {
    None,
    One(Candidate),
    /// Several, or the line has a rare character.
    Unknown,
}

impl Job for ReadLines<'_> {
    type Output = ();

    #[inline(always)]
    fn run(mut self, scanner: impl Scanner) {
        let padded = self.padded;
        let without_hits = match self.log.filter.unfiltered[..] {
            [] => Candidates::None,
            [pattern] => Candidates::One(Candidate { pattern, likely_start: None }),
            _ => Candidates::Unknown,
        };
        let mut later_hits = self.hits;
        let mut next_start = 0;
        let mut number = self.out.lines as u32;
        for end in self.ends.iter().copied() {
            let place = clean_part(padded, next_start..end as usize);
            let line = Line { start: place.start, end: place.end, number };
            next_start = end as usize + 1;
            number += u32::from(padded[end as usize] == b'\n');
            let mut candidates = without_hits;
            let hits = later_hits;
            while let [hit, rest @ ..] = later_hits
                && hit.at <= end
            {
                candidates = self.with_hit(candidates, hit);
                later_hits = rest;
            }
            if !place.is_empty() && self.read_usual_line(scanner, line, candidates).is_none() {
                let hits = &hits[..hits.len() - later_hits.len()];
                let mut reader = self.borrowed();
                scanner.out_of_line(
                    #[inline(always)]
                    move || reader.read_any_line(scanner, line, hits),
                );
            }
        }
        self.out.lines = number as usize;
    }
}

/// [`without_debris`], which most lines do not need.
#[inline(always)]
fn clean_part(text: &[u8], line: Range<usize>) -> Range<usize> {
    if let [0x01..0xEF, .., 0x1B..=0xFF] = text[line.clone()] {
        return line;
    }
    let clean = without_debris(&text[line.clone()]);
    line.start + clean.start..line.start + clean.end
}

impl ReadLines<'_> {
    /// A copy to pass to another function, so that the fields of this one can stay in registers.
    #[inline(always)]
    fn borrowed(&mut self) -> ReadLines<'_> {
        ReadLines { log: self.log, times: self.times, seen: self.seen, out: self.out, ..*self }
    }

    #[inline(always)]
    fn with_hit(&self, candidates: Candidates, hit: &Hit) -> Candidates {
        let Some([user]) = self.log.filter.users(hit) else { return Candidates::Unknown };
        match candidates {
            Candidates::None => Candidates::One(Candidate::new(user, hit)),
            Candidates::One(earlier) if earlier.pattern == user.pattern => candidates,
            _ => Candidates::Unknown,
        }
    }

    /// Reads a line that has at most one pattern to try, unless its time is wrong.
    #[inline(always)]
    fn read_usual_line(&mut self, scanner: impl Scanner, line: Line, candidates: Candidates) -> Option<()> {
        if let Candidates::Unknown = candidates {
            return None;
        }
        let stamp = self.stamp(scanner, line)?;
        if let Candidates::One(candidate) = candidates
            && let text = self.text.get(line.start..line.end)?
            && let matcher = &mut self.log.matchers[candidate.pattern]
            && matcher.search(scanner, text, &self.padded[line.start..], candidate.likely_start_in(line))
        {
            if self.add_plain_record(scanner, line, stamp, candidate.pattern).is_none() {
                self.log.fed.clone_from(&self.log.feeds_by_pattern[candidate.pattern]);
                self.borrowed().with_row(line, stamp, |log, row| log.add_records(Some(Portable), row));
            }
        } else {
            self.out.add(stamp, Record::NO_KEY, line.number);
        }
        Some(())
    }

    /// The time of a line without rare characters, unless it is wrong.
    #[inline(always)]
    fn stamp(&mut self, scanner: impl Scanner, line: Line) -> Option<Stamp> {
        let padded = &self.padded[line.start..];
        let times = &mut *self.times;
        let chunk = self.text;
        match &mut self.log.time {
            Time::Search => match times.familiar_line(scanner, padded, line.end - line.start) {
                Some(stamp) => Some(stamp),
                None => scanner.out_of_line(
                    #[inline(always)]
                    move || times.search_padded(scanner, &chunk[line.start..line.end], padded).ok(),
                ),
            },
            Time::Group(matcher, group) => scanner.out_of_line(
                #[inline(always)]
                move || {
                    let text = &chunk[line.start..line.end];
                    let is_found = matcher.search(scanner, text, padded, None);
                    let Some(time) = matcher.text(text, *group).filter(|_| is_found) else {
                        return Some(Stamp::Missing);
                    };
                    times.field(trimmed(time)).ok()
                },
            ),
            Time::Arrival => Some(Stamp::Missing),
        }
    }

    /// Adds the record for a pattern that has matched, if it feeds one input with a value in its plain spelling.
    #[inline(always)]
    fn add_plain_record(&mut self, scanner: impl Scanner, line: Line, stamp: Stamp, pattern: usize) -> Option<()> {
        let [only] = self.log.feeds_by_pattern[pattern][..] else { return None };
        let feed = &self.log.feeds[only];
        let matcher = &self.log.matchers[pattern];
        let padded = &self.padded[line.start..];
        let batch = &mut self.out.batch;
        let payload = feed.plain_payload(scanner, matcher, padded, batch)?;
        let key = match feed.key {
            Some(group) => {
                let place = matcher.place(group).filter(|place| !place.is_empty())?;
                batch.store_padded_text(&padded[place.clone()], block(padded, place.start))
            }
            None => Record::NO_KEY,
        };
        self.seen.declared[feed.stream as usize] = true;
        batch.events.push(Event { time: 0, payload, stream: feed.stream, line: line.number });
        self.out.add(stamp, key, line.number);
        Some(())
    }

    #[inline(always)]
    fn read_any_line(&mut self, scanner: impl Scanner, line: Line, hits: &[Hit]) {
        let has_rare_character = hits.iter().any(|hit| self.log.filter.users(hit).is_none());
        let stamp = if has_rare_character { None } else { self.stamp(scanner, line) };
        let Some(stamp) = stamp else { return self.with_row(line, Stamp::Missing, Log::read) };
        let text = &self.text[line.start..line.end];
        let padded = &self.padded[line.start..];
        let log = &mut *self.log;
        log.list_candidates(hits);
        log.fed.clear();
        let mut matched = 0;
        for candidate in &log.candidates {
            log.is_candidate[candidate.pattern] = false;
            if log.matchers[candidate.pattern].search(scanner, text, padded, candidate.likely_start_in(line)) {
                log.feeds_by_pattern[candidate.pattern].iter().for_each(|feed| log.fed.push(*feed));
                matched = candidate.pattern;
            }
        }
        if log.fed.is_empty() {
            self.out.add(stamp, Record::NO_KEY, line.number);
        } else if log.fed.len() > 1 || self.add_plain_record(scanner, line, stamp, matched).is_none() {
            self.with_row(line, stamp, |log, row| log.add_records(Some(Portable), row));
        }
    }

    /// Has `read` add the records of a line, or else adds a bad line.
    #[inline(never)]
    fn with_row(&mut self, line: Line, stamp: Stamp, read: fn(&mut Log, &mut Row) -> Result<(), Complaint>) {
        let mut row = Row {
            text: &self.text[line.start..line.end],
            padded: &self.padded[line.start..],
            line: line.number,
            stamp,
            first_event: self.out.batch.events.len(),
            first_record: self.out.records.len(),
            times: self.times,
            seen: self.seen,
            out: self.out,
        };
        if let Err(complaint) = read(self.log, &mut row) {
            row.reject(complaint);
        }
    }
}

impl Log {
    /// Lists each pattern that a line with these hits may match once, with its first hit.
    #[inline]
    fn list_candidates(&mut self, hits: &[Hit]) {
        self.candidates.clear();
        for pattern in &self.filter.unfiltered {
            self.candidates.push(Candidate { pattern: *pattern, likely_start: None });
        }
        for hit in hits {
            for user in self.filter.users(hit).unwrap_or_default() {
                if !std::mem::replace(&mut self.is_candidate[user.pattern], true) {
                    self.candidates.push(Candidate::new(user, hit));
                }
            }
        }
    }
}

/// [`str::trim`], which most times do not need.
#[inline(always)]
fn trimmed(text: &str) -> &str {
    if let [b'!'..=b'~', .., b'!'..=b'~'] = text.as_bytes() { text } else { text.trim() }
}
