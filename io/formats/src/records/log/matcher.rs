//! A regex at work: the ways to search a line with it, and the groups that it found there.

use std::ops::Range;
use std::sync::Arc;

use regex::{CaptureLocations, Regex};

use super::backtrack::{Alternative, GaveUp, Search, UNSET};
use super::direct::matches_directly;
use super::pattern::Pattern;
use super::program::{Opening, Program};
use crate::scan::Scanner;

#[derive(Clone)]
pub(super) struct Matcher {
    pattern: Arc<Pattern>,
    program: Option<Arc<Program>>,
    /// After a match, the start and end of each wanted group.
    borders: Vec<usize>,
    alternatives: Vec<Alternative>,
    /// Once it is needed, a copy of the regex whose caches no other thread uses.
    careful: Option<(Regex, CaptureLocations)>,
}

impl Matcher {
    pub(super) fn new(pattern: Pattern) -> Matcher {
        let borders = vec![UNSET; 2 * pattern.group_count()];
        let program = Program::new(&pattern.syntax, &pattern.wanted_groups).map(Arc::new);
        Matcher { pattern: Arc::new(pattern), program, borders, alternatives: Vec::new(), careful: None }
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
        if let Some(program) = self.program.as_deref().filter(|program| program.is_direct)
            && let Some(start) = likely_start.or(matches!(program.opening, Opening::Anchored).then_some(0))
            && line.is_char_boundary(start)
            && matches_directly(scanner, &program.steps, padded, line.len(), start, &mut self.borders)
        {
            return true;
        }
        scanner.out_of_line(
            #[inline(always)]
            move || self.backtrack(scanner, line, padded, likely_start),
        )
    }

    #[inline(always)]
    fn backtrack(&mut self, scanner: impl Scanner, line: &str, padded: &[u8], likely_start: Option<usize>) -> bool {
        let Some(program) = &self.program else { return self.search_carefully(line) };
        let borders = &mut self.borders;
        match (Search { scanner, program, line, padded, borders, alternatives: &mut self.alternatives })
            .find(likely_start)
        {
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
        if self.pattern.wanted_groups.is_empty() {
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
