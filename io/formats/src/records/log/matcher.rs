//! A regex at work: the two ways to search a line with it, and the groups that it found there.

use std::ops::Range;
use std::sync::Arc;

use regex::{CaptureLocations, Regex};

use super::backtrack::{Alternative, GaveUp, Search, UNSET};
use super::pattern::Pattern;
use crate::scan::Scanner;

#[derive(Clone)]
pub(super) struct Matcher {
    pattern: Arc<Pattern>,
    /// After a match, the start and end of each group.
    borders: Vec<usize>,
    alternatives: Vec<Alternative>,
    /// Once it is needed, a copy of the regex whose caches no other thread uses.
    careful: Option<(Regex, CaptureLocations)>,
}

impl Matcher {
    pub(super) fn new(pattern: Pattern) -> Matcher {
        let borders = vec![UNSET; 2 * pattern.group_count()];
        Matcher { pattern: Arc::new(pattern), borders, alternatives: Vec::new(), careful: None }
    }

    /// Whether a line without rare characters has a match. With a `likely_start`, none starts before that.
    #[inline(always)]
    pub(super) fn search(
        &mut self,
        scanner: impl Scanner,
        line: &str,
        padded: &[u8],
        likely_start: Option<usize>,
    ) -> bool {
        let Some(program) = &self.pattern.program else { return self.search_carefully(line) };
        let search =
            Search { scanner, program, line, padded, borders: &mut self.borders, alternatives: &mut self.alternatives };
        match search.find(likely_start) {
            Ok(is_found) => is_found,
            Err(GaveUp) => self.search_carefully(line),
        }
    }

    /// Whether the regex crate finds a match in a line.
    #[inline(never)]
    pub(super) fn search_carefully(&mut self, line: &str) -> bool {
        let (regex, locations) = self.careful.get_or_insert_with(|| {
            let regex = self.pattern.regex().clone();
            let locations = regex.capture_locations();
            (regex, locations)
        });
        if !self.pattern.needs_groups {
            return regex.is_match(line);
        } else if regex.captures_read(locations, line).is_none() {
            return false;
        }
        for (group, borders) in self.borders.as_chunks_mut().0.iter_mut().enumerate() {
            *borders = locations.get(group).map_or([UNSET; 2], <[usize; 2]>::from);
        }
        true
    }

    /// Where a group lies in the line that has just matched, if it took part.
    #[inline(always)]
    pub(super) fn place(&self, group: usize) -> Option<Range<usize>> {
        let [start, end] = self.borders.as_chunks().0[group];
        (end != UNSET).then_some(start..end)
    }

    #[inline(always)]
    pub(super) fn text<'l>(&self, line: &'l str, group: usize) -> Option<&'l str> {
        line.get(self.place(group)?)
    }
}
