//! Keeps track of the segments that have to run, and runs those of a program too large to inline.

use std::ops::Range;

use tessla_ir::step::{Program, Source};

use super::code::Segment;

#[allow(clippy::reversed_empty_ranges)]
const NO_WORDS: Range<usize> = usize::MAX..0;

/// A word's position in [`Dispatcher::awake`], and bits of it.
type Wake = (usize, u64);

pub(super) struct Dispatcher {
    /// For each input and then each timer. Most wake only the segments of one word.
    wakes: Vec<(Wake, Box<[Wake]>)>,
    /// A bit for each segment.
    awake: Box<[u64]>,
    /// No word outside this range has a bit set.
    words: Range<usize>,
    segments: Vec<Segment>,
}

pub(super) fn wakes(source: &Source) -> impl Iterator<Item = Wake> {
    let words = source.wakes.chunk_by(|a, b| a / 64 == b / 64);
    words.map(|segments| (segments[0] / 64, segments.iter().fold(0, |bits, segment| bits | 1 << (segment % 64))))
}

impl Dispatcher {
    pub(super) fn new(program: &Program, segments: Vec<Segment>) -> Dispatcher {
        let sources = program.inputs.iter().chain(program.timers.iter().map(|(_, source)| source));
        let wakes = sources.map(wakes).map(|mut all| (all.next().unwrap_or_default(), all.collect())).collect();
        Dispatcher { wakes, awake: vec![0; program.segments.len() / 64 + 1].into(), words: NO_WORDS, segments }
    }

    pub(super) extern "C" fn wake(&mut self, source: usize) {
        let (first, more) = &self.wakes[source];
        let last = more.last().unwrap_or(first);
        self.words = self.words.start.min(first.0)..self.words.end.max(last.0 + 1);
        self.awake[first.0] |= first.1;
        more.iter().for_each(|(word, bits)| self.awake[*word] |= bits);
    }

    /// For a program whose segments are inlined, and test these bits themselves.
    pub(super) fn take_first_word(&mut self) -> i64 {
        std::mem::take(&mut self.awake[0]) as i64
    }

    /// # Safety
    /// `state` must be the state that the calling machine code runs on.
    pub(super) unsafe extern "C" fn run_awake(&mut self, state: *mut i64) {
        for word in std::mem::replace(&mut self.words, NO_WORDS) {
            let mut bits = std::mem::take(&mut self.awake[word]);
            while bits != 0 {
                // SAFETY: The segments belong to the same program as the caller.
                unsafe { self.segments[word * 64 + bits.trailing_zeros() as usize](state) };
                bits &= bits - 1;
            }
        }
    }
}
