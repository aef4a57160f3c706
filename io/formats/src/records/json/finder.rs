//! Finds the wanted JSON in a line of any shape, by looking up each name.

use std::hint::cold_path;

use super::names::SHORT_NAME;
use super::paths::{NOWHERE, Place, ROOT};
use super::record::Span;
use super::strings::unescape;
use super::syntax::{MOST_DEPTH, Visitor};
use super::wanted::Wanted;
use crate::records::cell::quick::{Piece, UNREAD};
use crate::scan::Scanner;

/// The memory that one search after another uses.
#[derive(Clone)]
pub(super) struct Search {
    /// The objects and arrays that are open, from index 1.
    open: [Container; MOST_DEPTH + 1],
    /// The places that the line has, as often as it has them. A line that repeats very many is left to the careful
    /// reader.
    places: Vec<Place>,
    name: Vec<u8>,
}

#[derive(Clone, Copy, Default)]
struct Container {
    place: u32,
    items: u32,
}

/// Notes the span of each place in one line.
pub(super) struct Finder<'f> {
    wanted: &'f Wanted,
    spans: &'f mut [Span],
    search: &'f mut Search,
    depth: usize,
    found: usize,
    /// The place of the innermost open object or array.
    pub(super) parent: Place,
    /// The place of the next value.
    pub(super) place: Place,
}

impl Search {
    pub(super) fn new(wanted: &Wanted) -> Search {
        let places = vec![NOWHERE; 2 * wanted.paths.places() + 64];
        Search { open: [Container::default(); _], places, name: Vec::new() }
    }

    /// The first places that the last finder has come by.
    #[inline(always)]
    pub(super) fn places(&self, count: usize) -> &[Place] {
        &self.places[..count]
    }
}

impl<'f> Finder<'f> {
    #[inline(always)]
    pub(super) fn new(wanted: &'f Wanted, spans: &'f mut [Span], search: &'f mut Search) -> Finder<'f> {
        Finder { wanted, spans, search, depth: 0, found: 0, parent: NOWHERE, place: ROOT }
    }

    /// How many places it has come by.
    #[inline(always)]
    pub(super) fn found(self) -> usize {
        self.found
    }

    #[inline(always)]
    fn enter(&mut self, place: Place) -> Option<()> {
        self.place = place;
        *self.search.places.get_mut(self.found)? = place;
        self.found += usize::from(place != NOWHERE);
        Some(())
    }
}

impl Visitor for Finder<'_> {
    #[inline(always)]
    fn member(&mut self, scanner: impl Scanner, name: Piece, has_escapes: bool) -> Option<()> {
        if self.parent == NOWHERE {
            self.place = NOWHERE;
            return Some(());
        }
        let place = if has_escapes {
            self.wanted.paths.step(self.parent, unescape(scanner, name, &mut self.search.name)?)
        } else if name.len() <= SHORT_NAME {
            self.wanted.names.step(self.parent, name.text.block(name.start), name.len())
        } else {
            cold_path();
            self.wanted.paths.step(self.parent, name.bytes())
        };
        self.enter(place)
    }

    #[inline(always)]
    fn item(&mut self) -> Option<()> {
        self.place = NOWHERE;
        if self.wanted.paths.leads_on(self.parent) {
            let array = &mut self.search.open[self.depth];
            let place = self.wanted.paths.step(self.parent, itoa::Buffer::new().format(array.items).as_bytes());
            array.items += 1;
            self.enter(place)?;
        }
        Some(())
    }

    #[inline(always)]
    fn scalar(&mut self, start: usize, end: usize) {
        self.spans[self.place] = Span { start: start as u32, end: end as u32, payload: UNREAD };
    }

    #[inline(always)]
    fn open(&mut self, start: usize) {
        self.scalar(start, start);
        self.depth += 1;
        self.search.open[self.depth] = Container { place: self.place as u32, items: 0 };
        self.parent = self.place;
    }

    #[inline(always)]
    fn close(&mut self, end: usize) {
        self.spans[self.parent].end = end as u32;
        self.depth -= 1;
        self.parent = self.search.open[self.depth].place as Place;
    }
}
