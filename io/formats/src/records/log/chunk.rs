//! The quick reader of logs. It goes over a chunk twice: first for the ends of its lines and the needles of all
//! patterns, and then line by line, trying only the patterns whose needles a line has.

use super::class::Class;
use super::filter::{Filter, Hit, User};
use super::{Log, Time};
use crate::SeenStreams;
use crate::chunks::without_debris;
use crate::parse::Complaint;
use crate::records::{Reader, Record, Records, Row};
use crate::scan::classes::Offsets;
use crate::scan::{Job, Portable, Scanner, block};
use crate::time::{Stamp, TimeReader};

/// In place of a needle: a character for which the line must go to the careful reader.
const RARE_CHARACTER: u32 = u32::MAX;

/// What the first pass found in a chunk.
#[derive(Clone, Default)]
pub(super) struct Index {
    /// The offset of the byte that ends each line, and then space.
    ends: Vec<u32>,
    line_count: usize,
    /// In order, and then one beyond the chunk.
    hits: Vec<Hit>,
    buffer: Vec<u32>,
}

/// The first pass.
pub(super) struct MakeIndex<'m> {
    pub(super) log: &'m Log,
    pub(super) text: &'m str,
    pub(super) padded: &'m [u8],
    pub(super) index: &'m mut Index,
}

impl Job for MakeIndex<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, scanner: impl Scanner) {
        let MakeIndex { log, text, padded, index } = self;
        let mut ends = Offsets::new(&mut index.ends);
        let mut is_plain = true;
        let blocks = &padded.as_chunks::<64>().0[..text.len().div_ceil(64)];
        for (number, bytes) in blocks.iter().enumerate() {
            let low = scanner.matches(block(bytes, 0), b'\n');
            let high = scanner.matches(block(bytes, 32), b'\n');
            ends.add::<2>(64 * number, u64::from(low) | u64::from(high) << 32);
            // The last block reaches into the padding.
            is_plain &= !scanner.has_nul_or_non_ascii(bytes) | (number + 1 == blocks.len());
        }
        is_plain &= text.as_bytes().iter().rev().take(64).all(|byte| (1..128).contains(byte));
        index.line_count = ends.below(text.len()).len();
        if !is_plain && !log.is_line_by_line(text.as_bytes()) {
            index.split_carefully(log, text.as_bytes());
        }
        index.hits.clear();
        log.filter.search(scanner, padded, text.len(), &mut index.buffer, &mut index.hits);
        if !is_plain && let Some(rare) = &log.rare {
            index.add_rare_characters(scanner, rare, text, padded);
        }
        index.hits.sort_by_key(|hit| hit.at);
        index.hits.push(Hit { at: u32::MAX, needle: 0 });
    }
}

impl Index {
    #[cold]
    fn split_carefully(&mut self, log: &Log, text: &[u8]) {
        self.ends.clear();
        let mut start = 0;
        while start < text.len() {
            let end = start + log.extent(&text[start..]).0;
            self.ends.push(end as u32);
            start = end + 1;
        }
        self.line_count = self.ends.len();
    }

    #[inline(always)]
    fn add_rare_characters(&mut self, scanner: impl Scanner, rare: &Class, text: &str, padded: &[u8]) {
        let mut candidates = Offsets::new(&mut self.buffer);
        for start in (0..text.len()).step_by(64) {
            let bytes: &[u8; 64] = block(padded, start);
            let low = scanner.members(block(bytes, 0), &rare.first_bytes);
            let high = scanner.members(block(bytes, 32), &rare.first_bytes);
            candidates.add::<0>(start, u64::from(low) | u64::from(high) << 32);
        }
        let found = candidates.below(text.len()).iter().filter(|at| rare.wide_member_at(text, **at as usize).is_some());
        self.hits.extend(found.map(|at| Hit { at: *at, needle: RARE_CHARACTER }));
    }
}

/// The patterns to try on one line.
#[derive(Clone)]
pub(super) struct Candidates {
    /// Each with the offset in the chunk at which its match is likely to start. The unfiltered patterns come
    /// first, and stay.
    list: Vec<(usize, Option<u32>)>,
    /// For each pattern, whether one of its needles has put it in the list.
    is_listed: Vec<bool>,
}

impl Candidates {
    pub(super) fn new(filter: &Filter, pattern_count: usize) -> Candidates {
        let list = filter.unfiltered.iter().map(|pattern| (*pattern, None)).collect();
        Candidates { list, is_listed: vec![false; pattern_count] }
    }

    /// Replaces the list by that for a line with these hits, unless it has a rare character.
    #[inline(always)]
    fn choose(&mut self, filter: &Filter, hits: &[Hit]) -> bool {
        self.list.truncate(filter.unfiltered.len());
        let mut is_usual = true;
        for hit in hits {
            let Some(wanted) = filter.needles.get(hit.needle as usize) else {
                is_usual = false;
                continue;
            };
            for User { pattern, starts_match } in &wanted.users {
                if !std::mem::replace(&mut self.is_listed[*pattern], true) {
                    self.list.push((*pattern, starts_match.then_some(hit.at)));
                }
            }
        }
        for (pattern, _) in &self.list {
            self.is_listed[*pattern] = false;
        }
        is_usual
    }
}

/// The second pass.
pub(super) struct ReadLines<'r> {
    pub(super) log: &'r mut Log,
    pub(super) text: &'r str,
    pub(super) padded: &'r [u8],
    pub(super) index: &'r Index,
    pub(super) times: &'r mut TimeReader,
    pub(super) seen: &'r mut SeenStreams,
    pub(super) out: &'r mut Records,
}

impl Job for ReadLines<'_> {
    type Output = ();

    #[inline(always)]
    fn run(self, scanner: impl Scanner) {
        let ReadLines { log, text, padded, index, times, seen, out } = self;
        let has_unfiltered = !log.filter.unfiltered.is_empty();
        let mut later_hits = &index.hits[..];
        let mut next_start = 0;
        let mut lines = out.lines;
        for end in index.ends[..index.line_count].iter().map(|end| *end as usize) {
            let whole = std::mem::replace(&mut next_start, end + 1)..end;
            let number = lines as u32;
            lines += usize::from(padded[end] == b'\n');
            let hits;
            (hits, later_hits) =
                later_hits.split_at(later_hits.iter().take_while(|hit| hit.at as usize <= end).count());
            let clean = without_debris(&padded[whole.clone()]);
            if clean.is_empty() {
                continue;
            }
            let start = whole.start + clean.start;
            let line = &text[start..whole.start + clean.end];
            let padded = &padded[start..];
            let mut stamp = Ok(Stamp::Missing);
            if let Time::Search = log.time {
                stamp = times.search_padded(scanner, line, padded);
            }
            if let Ok(stamp) = stamp
                && hits.is_empty()
                && !has_unfiltered
                && !matches!(log.time, Time::Group(..))
            {
                out.add(stamp, Record::NO_KEY, number);
                continue;
            }
            let first_event = out.batch.events.len();
            let first_record = out.records.len();
            let mut row = Row {
                text: line,
                padded,
                line: number,
                stamp: Stamp::Missing,
                first_event,
                first_record,
                times,
                seen,
                out,
            };
            let result = match stamp {
                Err((part, message)) => Err(row.complain(part, message)),
                Ok(stamp) if log.candidates.choose(&log.filter, hits) => {
                    row.stamp = stamp;
                    log.read_candidates(scanner, &mut row, start)
                }
                Ok(_) => log.read(&mut row),
            };
            if let Err(complaint) = result {
                row.reject(complaint);
            }
        }
        out.lines = lines;
    }
}

impl Log {
    /// Reads the line at `start` in its chunk, given the patterns to try and any time that a search finds.
    #[inline(always)]
    fn read_candidates(&mut self, scanner: impl Scanner, row: &mut Row, start: usize) -> Result<(), Complaint> {
        let line = row.text;
        if let Time::Group(matcher, group) = &mut self.time
            && matcher.search(scanner, line, row.padded, None)
            && let Some(time) = matcher.text(line, *group)
        {
            row.read_time(time.trim(), time)?;
        }
        self.fed.clear();
        for (pattern, likely_start) in &self.candidates.list {
            let likely_start = likely_start.map(|at| (at as usize).saturating_sub(start).min(line.len()));
            if self.matchers[*pattern].search(scanner, line, row.padded, likely_start) {
                self.fed.extend(self.feeds_by_pattern[*pattern].iter().copied());
            }
        }
        match self.fed[..] {
            [] => {
                row.add_record(None);
                Ok(())
            }
            [only] => {
                let feed = &self.feeds[only];
                let matcher = &self.matchers[feed.pattern];
                if let Some(payload) = feed.payload(Some(scanner), matcher, row, &mut self.members)? {
                    row.add_event(feed.stream, payload);
                }
                row.add_keyed_record(self.key.as_deref(), feed.key.and_then(|key| matcher.text(line, key)))
            }
            _ => self.add_records(Some(Portable), row),
        }
    }
}
