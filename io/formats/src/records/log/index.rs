//! The first pass over a chunk: where its lines end, and where it has needles.

use super::Log;
use super::class::Class;
use super::filter::Hit;
use crate::records::Reader;
use crate::scan::classes::{joined, offsets};
use crate::scan::{Job, Scanner, block};

/// In place of a needle: a character for which the line must go to the careful reader.
const RARE_CHARACTER: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Index {
    /// The offset of the byte that ends each line, and then space.
    ends: Vec<u32>,
    line_count: usize,
    /// In order, and then one beyond the chunk.
    pub(super) hits: Vec<Hit>,
    buffer: Vec<u32>,
}

/// An index is of no use for another chunk, so a copy starts empty.
impl Clone for Index {
    fn clone(&self) -> Index {
        Index::default()
    }
}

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
        // If the padding is to blame for this, only some time is lost.
        let mut unusual = 0;
        let ends = offsets::<2>(
            padded,
            text.len(),
            &mut index.ends,
            #[inline(always)]
            |bytes| {
                unusual |= scanner.nul_or_non_ascii(block(bytes, 0));
                joined(scanner.matches(block(bytes, 0), b'\n'), scanner.matches(block(bytes, 32), b'\n'))
            },
        );
        index.line_count = ends.len();
        if unusual != 0 && !log.is_line_by_line(text.as_bytes()) {
            index.split_carefully(log, text.as_bytes());
        }
        index.hits.clear();
        log.filter.search(scanner, padded, text.len(), &mut index.buffer, &mut index.hits);
        if unusual != 0
            && let Some(rare) = &log.rare
        {
            index.add_rare_characters(scanner, rare, text, padded);
        }
        index.hits.sort_by_key(|hit| hit.at);
        index.hits.push(Hit { at: u32::MAX, needle: 0 });
    }
}

impl Index {
    pub(super) fn ends(&self) -> &[u32] {
        &self.ends[..self.line_count]
    }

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
        let first_bytes = rare.first_bytes;
        let candidates = offsets::<0>(
            padded,
            text.len(),
            &mut self.buffer,
            #[inline(always)]
            |bytes| {
                joined(scanner.members(block(bytes, 0), &first_bytes), scanner.members(block(bytes, 32), &first_bytes))
            },
        );
        let found = candidates.iter().filter(|at| rare.wide_member_at(text, **at as usize).is_some());
        self.hits.extend(found.map(|at| Hit { at: *at, needle: RARE_CHARACTER }));
    }
}
