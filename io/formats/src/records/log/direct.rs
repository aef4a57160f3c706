//! The first way that the backtracker would try, for a program without forks. Most lines that have a needle
//! match that way, and it needs no record of alternatives.

use regex_syntax::hir::Look;

use super::program::{Action, Order, Run, Step};
use crate::scan::{Scanner, block};

/// Whether [`matches_directly`] can follow these steps.
pub(super) fn is_direct(steps: &[Step]) -> bool {
    steps.iter().zip(1..).all(|(step, next)| match &step.action {
        Action::Run(run) => run.plain.is_some() || takes_rest_of_line(run),
        Action::Jump(target) => *target == next,
        Action::Look(look) => matches!(look, Look::Start | Look::End),
        Action::Fork(_) | Action::OptionalBorder(_) => false,
        Action::Match => true,
    })
}

/// Whether the steps match at `start` in a line of `length` bytes at the first try. If not, they still may.
#[inline(always)]
pub(super) fn matches_directly(
    scanner: impl Scanner,
    steps: &[Step],
    padded: &[u8],
    length: usize,
    start: usize,
    borders: &mut [usize],
) -> bool {
    let mut at = start;
    for step in steps {
        let ahead: &[u8; AHEAD] = block(padded, at);
        at = step.pass_text(at, borders);
        if !step.text.is_at(scanner, ahead, 0) || at > length {
            return false;
        }
        if let Action::Run(run) = &step.action {
            at = match plain_length(scanner, run, step, ahead) {
                Some(count) if count >= run.fewest => at + count.min(run.most),
                None if let Some(end) = first_end(scanner, run, padded, at, length) => end,
                _ => return false,
            };
        } else if let Action::Look(look) = step.action
            && at != if look == Look::Start { 0 } else { length }
        {
            return false;
        }
    }
    borders[..2].copy_from_slice(&[start, at]);
    true
}

/// The bytes from the start of a step that [`plain_length`] may load.
pub(super) const AHEAD: usize = 128;

/// The members after the text of a step, if its run has only one end and that is near and plain to see.
#[inline(always)]
pub(super) fn plain_length(scanner: impl Scanner, run: &Run, step: &Step, ahead: &[u8; AHEAD]) -> Option<usize> {
    // The remainder spares checks of bounds.
    let start = step.text.length % 64;
    let count = scanner.leading_members(block(ahead, start), run.plain.as_ref()?);
    (count < 32 && (is_printable(ahead[start + count]) || ahead[start + count] == b'\n')).then_some(count)
}

/// The end to try first for a run that is long or takes any character, if that is plain to see.
#[inline(always)]
fn first_end(scanner: impl Scanner, run: &Run, padded: &[u8], start: usize, length: usize) -> Option<usize> {
    let low = start + run.fewest;
    if low > length {
        return None;
    } else if !takes_rest_of_line(run) {
        let plain = run.plain.as_ref()?;
        let mut end = start;
        loop {
            let count = scanner.leading_members(block(padded, end), plain);
            end += count;
            if count < 32 {
                let is_sure = end == length || is_printable(padded[end]);
                return (is_sure && end >= low).then(|| start + run.most.min(end - start));
            }
        }
    }
    let end = match run.order {
        Order::LongestOnly => length,
        Order::LongestFirst => run.next.last(scanner, padded, low, length)?,
        Order::ShortestFirst => run.next.first(scanner, padded, low, length)?,
    };
    padded[end].is_ascii().then_some(end)
}

/// Whether this is `.*` or the like.
#[inline(always)]
fn takes_rest_of_line(run: &Run) -> bool {
    run.class.is_any && run.can_count_bytes && run.most == usize::MAX
}

/// Whether [`Run::plain`] decides about this byte.
#[inline(always)]
fn is_printable(byte: u8) -> bool {
    matches!(byte, b' '..=0x7F)
}
