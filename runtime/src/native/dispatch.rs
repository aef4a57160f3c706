//! Keeps track of the segments that have to run.

use std::ops::Range;

use tessla_ir::step::{Program, Source};

use super::code::Segment;

#[allow(clippy::reversed_empty_ranges)]
const NO_WORDS: Range<usize> = usize::MAX..0;

/// A word's position in [`Dispatcher::awake`], and bits of it.
type Wake = (usize, u64);

pub(super) struct Dispatcher {
    /// For each input and then each timer, the segments that it wakes: as a list, and as bits.
    lists: Rows<Segment>,
    wakes: Rows<Wake>,
    /// The source of the newest event. Most timestamps have no other, and its list is all that runs.
    newest: Option<usize>,
    /// A bit for each segment that the other events wake.
    awake: Box<[u64]>,
    /// No word outside this range has a bit set.
    words: Range<usize>,
    segments: Vec<Segment>,
}

/// Lists that share one allocation.
struct Rows<T> {
    items: Vec<T>,
    ranges: Vec<Range<u32>>,
}

impl<T> Rows<T> {
    fn new<'p, I: Iterator<Item = T>>(program: &'p Program, row: impl Fn(&'p Source) -> I) -> Rows<T> {
        let mut rows =
            Rows { items: Vec::new(), ranges: Vec::with_capacity(program.inputs.len() + program.timers.len()) };
        for source in program.sources() {
            let start = rows.items.len() as u32;
            rows.items.extend(row(source));
            rows.ranges.push(start..rows.items.len() as u32);
        }
        rows
    }

    #[inline(always)]
    fn get(&self, row: usize) -> &[T] {
        let Range { start, end } = self.ranges[row];
        &self.items[start as usize..end as usize]
    }
}

pub(super) fn wakes(source: &Source) -> impl Iterator<Item = Wake> {
    let words = source.wakes.chunk_by(|a, b| a / 64 == b / 64);
    words.map(|segments| (segments[0] / 64, segments.iter().fold(0, |bits, segment| bits | 1 << (segment % 64))))
}

impl Dispatcher {
    pub(super) fn new(program: &Program, segments: Vec<Segment>) -> Dispatcher {
        Dispatcher {
            lists: Rows::new(program, |source| {
                source.wakes.iter().filter_map(|position| segments.get(*position).copied())
            }),
            wakes: Rows::new(program, wakes),
            newest: None,
            awake: vec![0; program.segments.len() / 64 + 1].into(),
            words: NO_WORDS,
            segments,
        }
    }

    #[inline]
    pub(super) extern "C" fn wake(&mut self, source: usize) {
        if let Some(earlier) = self.newest.replace(source) {
            self.set_bits(earlier);
        }
    }

    #[inline(never)]
    fn set_bits(&mut self, source: usize) {
        for (word, bits) in self.wakes.get(source) {
            self.awake[*word] |= bits;
            self.words = self.words.start.min(*word)..self.words.end.max(word + 1);
        }
    }

    /// For a program whose segments are inlined, and test these bits themselves.
    pub(super) fn take_first_word(&mut self) -> i64 {
        self.newest.take().into_iter().for_each(|source| self.set_bits(source));
        std::mem::take(&mut self.awake[0]) as i64
    }

    /// For a program that is too large to inline: hands `run` the segments that are awake, in order.
    #[inline(always)]
    pub(super) fn for_each_awake(&mut self, mut run: impl FnMut(Segment)) {
        let Some(source) = self.newest.take() else { return };
        if self.words.is_empty() {
            return self.lists.get(source).iter().copied().for_each(run);
        }
        self.set_bits(source);
        for word in std::mem::replace(&mut self.words, NO_WORDS) {
            let mut bits = std::mem::take(&mut self.awake[word]);
            while bits != 0 {
                run(self.segments[word * 64 + bits.trailing_zeros() as usize]);
                bits &= bits - 1;
            }
        }
    }
}
