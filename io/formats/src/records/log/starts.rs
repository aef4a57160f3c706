//! Finds the few places in a line at which some steps of a program may match, 32 places at a time.

use foldhash::{HashSet, HashSetExt};
use regex_syntax::hir::Look;

use super::needle::{LONGEST_NEEDLE, Needle, Probes};
use super::program::{Action, Run, Step};
use crate::scan::classes::{Bits, ByteSet};
use crate::scan::{Scanner, block};

/// What follows a line in its chunk.
const LINE_ENDS: ByteSet = ByteSet::EMPTY.with(b'\n').with(b'\r').with(0).with(0x1A);
const DEPTH: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Starts {
    /// What each of the first bytes may be. After one that is no ASCII, the others say nothing.
    sets: [ByteSet; DEPTH],
    /// A better test, if the steps start with a text.
    probes: Option<Probes>,
}

impl Starts {
    pub(super) const ANYWHERE: Starts = Starts { sets: [ByteSet::ALL; DEPTH], probes: None };

    /// For the steps from `index` on.
    pub(super) fn of(steps: &[Step], index: usize) -> Starts {
        let text = leading_text(steps, index);
        Starts { sets: leading_sets(steps, index), probes: (text.len() >= DEPTH).then(|| Probes::new(&text)) }
    }

    /// For the last byte of a run, or the one after it.
    pub(super) fn near_end_of(run: &Run) -> Starts {
        match run.next {
            Starts { sets: [first, second, _], probes: None } if run.fewest > 0 => {
                Starts { sets: [run.class.bytes(), first, second], probes: None }
            }
            next => next,
        }
    }

    pub(super) fn first_bytes(&self) -> &ByteSet {
        &self.sets[0]
    }

    /// The first place from `low` up to and including `high`.
    #[inline(always)]
    pub(super) fn first(&self, scanner: impl Scanner, padded: &[u8], mut low: usize, high: usize) -> Option<usize> {
        while low <= high {
            let candidates = self.candidates(scanner, padded, low);
            if candidates != 0 {
                return Some(low + candidates.trailing_zeros() as usize).filter(|first| *first <= high);
            }
            low += 32;
        }
        None
    }

    /// The last such place. `low` is at most `high`.
    #[inline(always)]
    pub(super) fn last(&self, scanner: impl Scanner, padded: &[u8], low: usize, mut high: usize) -> Option<usize> {
        loop {
            let start = high.saturating_sub(31).max(low);
            let candidates = self.candidates(scanner, padded, start) << (31 - (high - start));
            if candidates != 0 {
                return Some(high - candidates.leading_zeros() as usize);
            } else if start == low {
                return None;
            }
            high = start - 1;
        }
    }

    #[inline(always)]
    fn candidates(&self, scanner: impl Scanner, padded: &[u8], at: usize) -> u32 {
        let text: &[u8; LONGEST_NEEDLE + 32] = block(padded, at);
        if let Some(probes) = &self.probes {
            return probes.candidates(scanner, text);
        }
        let mut candidates = scanner.members(block(text, DEPTH - 1), &self.sets[DEPTH - 1]);
        for depth in (0..DEPTH - 1).rev() {
            let bytes = block(text, depth);
            candidates = scanner.members(bytes, &self.sets[depth]) & (candidates | scanner.non_ascii(bytes));
        }
        candidates
    }
}

/// The bytes that the steps from `index` on always start with.
fn leading_text(steps: &[Step], index: usize) -> Needle {
    let mut text = Needle::new();
    for (step, next) in steps.iter().zip(1..).skip(index) {
        match &step.action {
            _ if text.len() >= LONGEST_NEEDLE => break,
            Action::Text(piece) => text.extend(piece.bytes()),
            Action::Run(run) => {
                text.extend(run.spelling.repeat(run.fewest.min(LONGEST_NEEDLE)));
                if run.spelling.is_empty() || run.fewest < run.most {
                    break;
                }
            }
            Action::Look(_) | Action::OptionalBorder(_) => {}
            Action::Jump(target) if *target == next => {}
            Action::Jump(_) | Action::Fork(_) | Action::Match => break,
        }
    }
    text
}

/// Follows every way through the steps from `index` on, for the first few characters.
fn leading_sets(steps: &[Step], index: usize) -> [ByteSet; DEPTH] {
    let mut sets = [ByteSet::EMPTY; DEPTH];
    let mut visited = HashSet::new();
    let mut pending = vec![(index, 0)];
    while let Some((index, depth)) = pending.pop() {
        if depth >= DEPTH || !visited.insert((index, depth)) {
            continue;
        }
        let rest = &mut sets[depth..];
        match &steps[index].action {
            Action::Text(piece) => {
                rest.iter_mut().zip(piece.bytes()).for_each(|(set, bits)| *set = with_fitting(*set, bits));
                pending.push((index + 1, depth + piece.length));
            }
            Action::Run(run) => {
                rest.iter_mut().take(run.most).for_each(|set| *set = set.union(&run.class.first_bytes));
                pending.extend((run.fewest..=run.most.min(DEPTH)).map(|count| (index + 1, depth + count)));
            }
            Action::Look(Look::End) => {
                rest[0] = rest[0].union(&LINE_ENDS);
                rest[1..].fill(ByteSet::ALL);
            }
            Action::Look(_) | Action::OptionalBorder(_) => pending.push((index + 1, depth)),
            Action::Fork(targets) => pending.extend(targets.map(|target| (target, depth))),
            Action::Jump(target) => pending.push((*target, depth)),
            Action::Match => rest.fill(ByteSet::ALL),
        }
    }
    sets
}

fn with_fitting(set: ByteSet, bits: Bits) -> ByteSet {
    (bits.value..=bits.value | !bits.mask).filter(|byte| bits.fits(*byte)).fold(set, ByteSet::with)
}
