//! A quick way to find a simple regex and its groups in an ASCII line.
//!
//! The regex crate reads a matching line three times, a state at a time, to get at the groups. Most patterns for
//! logs are literals and runs of one class, which backtracking matches a whole piece at a time. It gives up on
//! a repeated group, and on a line that takes too many steps; the crate then decides, in linear time.

use memchr::memmem::Finder;
use regex_syntax::hir::{Class, Hir, HirKind, Look};

/// Backtracking recurses once for each piece.
const MOST_PIECES: usize = 200;
/// With the bytes of the line, what a search may spend.
const STEPS_PER_BYTE: usize = 8;

#[derive(Clone)]
pub(super) struct Quick {
    pieces: Vec<Piece>,
    /// The longest literal that every match has, and whether the match starts with it.
    clue: Option<(Finder<'static>, bool)>,
}

#[derive(Clone)]
enum Piece {
    Literal(Box<[u8]>),
    Run {
        class: Box<[bool; 256]>,
        fewest: usize,
        most: usize,
        is_greedy: bool,
    },
    /// The start or end of a group.
    Border(usize),
    Look(Look),
    /// Go on, and if that fails, at this piece.
    Else(usize),
    Jump(usize),
}

/// The search has taken too long.
pub(super) struct GaveUp;

struct Search<'s> {
    pieces: &'s [Piece],
    line: &'s [u8],
    borders: &'s mut [Option<usize>],
    steps_left: usize,
}

impl Quick {
    pub(super) fn new(regex: &str) -> Option<Quick> {
        let mut pieces = vec![Piece::Border(0)];
        add_pieces(&regex_syntax::parse(regex).ok()?, &mut pieces)?;
        pieces.push(Piece::Border(1));
        let certain = pieces.iter().filter(|piece| !matches!(piece, Piece::Border(_)));
        let literals =
            certain.take_while(|piece| !matches!(piece, Piece::Else(_))).enumerate().filter_map(|(at, piece)| {
                match piece {
                    Piece::Literal(literal) => Some((at == 0, literal)),
                    _ => None,
                }
            });
        let clue = literals.max_by_key(|(is_first, literal)| (*is_first && literal.len() > 3, literal.len()));
        let clue = clue.map(|(is_first, literal)| (Finder::new(literal).into_owned(), is_first));
        Some(Quick { pieces, clue })
    }

    /// Whether the line has a match. If so, `borders` has the start and end of each group that took part.
    #[inline]
    pub(super) fn find(&self, line: &[u8], borders: &mut [Option<usize>]) -> Result<bool, GaveUp> {
        let next_start = |from: usize| match &self.clue {
            Some((finder, true)) => Some(from + finder.find(line.get(from..)?)?),
            Some((finder, false)) if from == 0 => finder.find(line).map(|_| 0),
            _ => (from <= line.len() && (from == 0 || !matches!(self.pieces[1], Piece::Look(Look::Start))))
                .then_some(from),
        };
        let Some(mut start) = next_start(0) else { return Ok(false) };
        borders.fill(None);
        let mut search =
            Search { pieces: &self.pieces, line, borders, steps_left: STEPS_PER_BYTE * line.len() + MOST_PIECES };
        while !search.matches(0, start)? {
            let Some(next) = next_start(start + 1) else { return Ok(false) };
            start = next;
        }
        Ok(true)
    }
}

fn add_pieces(regex: &Hir, pieces: &mut Vec<Piece>) -> Option<()> {
    match regex.kind() {
        HirKind::Empty => {}
        HirKind::Literal(literal) => pieces.push(Piece::Literal(literal.0.clone())),
        HirKind::Class(_) => pieces.push(Piece::Run { class: class_of(regex)?, fewest: 1, most: 1, is_greedy: true }),
        HirKind::Look(look @ (Look::Start | Look::End | Look::WordAscii | Look::WordUnicode)) => {
            pieces.push(Piece::Look(*look))
        }
        HirKind::Look(_) => return None,
        HirKind::Repetition(repetition) => match class_of(&repetition.sub) {
            Some(class) => {
                let (fewest, most) = (repetition.min as usize, repetition.max.map_or(usize::MAX, |most| most as usize));
                pieces.push(Piece::Run { class, fewest, most, is_greedy: repetition.greedy });
            }
            None if (repetition.min, repetition.max, repetition.greedy) == (0, Some(1), true) => {
                add_choice(&[&repetition.sub, &Hir::empty()], pieces)?
            }
            None => return None,
        },
        HirKind::Capture(group) => {
            pieces.push(Piece::Border(2 * group.index as usize));
            add_pieces(&group.sub, pieces)?;
            pieces.push(Piece::Border(2 * group.index as usize + 1));
        }
        HirKind::Concat(parts) => parts.iter().try_for_each(|part| add_pieces(part, pieces))?,
        HirKind::Alternation(choices) => add_choice(&choices.iter().collect::<Vec<_>>(), pieces)?,
    }
    (pieces.len() <= MOST_PIECES).then_some(())
}

fn add_choice(choices: &[&Hir], pieces: &mut Vec<Piece>) -> Option<()> {
    let (last, others) = choices.split_last()?;
    let mut jumps = Vec::new();
    for choice in others {
        let fork = pieces.len();
        pieces.push(Piece::Else(0));
        add_pieces(choice, pieces)?;
        jumps.push(pieces.len());
        pieces.push(Piece::Jump(0));
        pieces[fork] = Piece::Else(pieces.len());
    }
    add_pieces(last, pieces)?;
    let end = pieces.len();
    jumps.into_iter().for_each(|jump| pieces[jump] = Piece::Jump(end));
    Some(())
}

/// The ASCII characters that a regex for one character takes.
fn class_of(regex: &Hir) -> Option<Box<[bool; 256]>> {
    let ranges: Vec<(u32, u32)> = match regex.kind() {
        HirKind::Class(Class::Unicode(class)) => {
            class.iter().map(|range| (range.start().into(), range.end().into())).collect()
        }
        HirKind::Class(Class::Bytes(class)) => {
            class.iter().map(|range| (range.start().into(), range.end().into())).collect()
        }
        HirKind::Literal(literal) if let [byte] = *literal.0 => vec![(byte.into(), byte.into())],
        _ => return None,
    };
    let mut class = Box::new([false; 256]);
    ranges
        .into_iter()
        .flat_map(|(first, last)| first..=last.min(0x7F))
        .for_each(|letter| class[letter as usize] = true);
    Some(class)
}

impl Search<'_> {
    /// Whether the pieces from `next` on match at `at`. If not, the borders are as they were.
    fn matches(&mut self, mut next: usize, mut at: usize) -> Result<bool, GaveUp> {
        let (pieces, line) = (self.pieces, self.line);
        while let Some(piece) = pieces.get(next) {
            self.spend(1)?;
            next += 1;
            match piece {
                Piece::Literal(literal) if line[at..].starts_with(literal) => at += literal.len(),
                Piece::Look(look) if is_seen(*look, line, at) => {}
                Piece::Literal(_) | Piece::Look(_) => return Ok(false),
                Piece::Jump(target) => next = *target,
                Piece::Else(_) if self.matches(next, at)? => return Ok(true),
                Piece::Else(other) => next = *other,
                Piece::Border(border) => {
                    let earlier = self.borders[*border].replace(at);
                    let is_match = self.matches(next, at)?;
                    self.borders[*border] = if is_match { Some(at) } else { earlier };
                    return Ok(is_match);
                }
                Piece::Run { class, fewest, most, is_greedy } => {
                    let length = line[at..].iter().take(*most).take_while(|byte| class[usize::from(**byte)]).count();
                    self.spend(length / 2)?;
                    match length.checked_sub(*fewest) {
                        None => return Ok(false),
                        Some(0) => at += length,
                        Some(spare) => return self.matches_after_run(next, at + fewest, spare, *is_greedy),
                    }
                }
            }
        }
        Ok(true)
    }

    /// Tries each end of a run, from `first` to `spare` bytes after that.
    #[inline]
    fn matches_after_run(&mut self, next: usize, first: usize, spare: usize, is_greedy: bool) -> Result<bool, GaveUp> {
        let wanted = match self.pieces[next..].iter().find(|piece| !matches!(piece, Piece::Border(_))) {
            Some(Piece::Literal(literal)) => {
                literal.first_chunk::<2>().map_or([Some(literal[0]), None], |start| start.map(Some))
            }
            _ => [None, None],
        };
        for step in 0..=spare {
            let end = if is_greedy { first + spare - step } else { first + step };
            let fits = |offset: usize| wanted[offset].is_none_or(|byte| self.line.get(end + offset) == Some(&byte));
            if fits(0) && fits(1) && self.matches(next, end)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    #[inline]
    fn spend(&mut self, steps: usize) -> Result<(), GaveUp> {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or(GaveUp)?;
        Ok(())
    }
}

fn is_seen(look: Look, line: &[u8], at: usize) -> bool {
    let is_in_word = |at: usize| line.get(at).is_some_and(|byte| byte.is_ascii_alphanumeric() || *byte == b'_');
    match look {
        Look::Start => at == 0,
        Look::End => at == line.len(),
        _ => is_in_word(at.wrapping_sub(1)) != is_in_word(at),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn regexes() -> impl Strategy<Value = String> {
        let atom = r"([ab ]|ab ab|\.|\\[SwdbA]|\[\^a\]|é|\(\?i:A\)|\$)(|||\*|\+|\?|\*\?|\+\?|\{2\}|\{1,2\})";
        atom.prop_recursive(3, 12, 4, |inner| {
            prop_oneof![
                3 => prop::collection::vec(inner.clone(), 2..4).prop_map(|parts| parts.concat()),
                1 => (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("(?:{a}|{b})")),
                2 => (inner, r"||\?").prop_map(|(inner, optional)| format!("({inner}){optional}")),
            ]
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig::with_cases(2000))]

        #[test]
        fn it_finds_the_groups_that_the_regex_crate_finds(regex in regexes(), lines in prop::collection::vec("([ab 1A]|ab ab){0,9}", 10)) {
            let (Some(quick), Ok(reference)) = (Quick::new(&regex), regex::Regex::new(&regex)) else { return Ok(()) };
            for line in lines {
                let mut borders = vec![None; 2 * reference.captures_len()];
                let Ok(is_found) = quick.find(line.as_bytes(), &mut borders) else { continue };
                let groups: Vec<_> = borders.chunks(2).map(|group| Some(group[0]?..group[1]?)).collect();
                let expected = reference.captures(&line).map(|found| found.iter().map(|group| Some(group?.range())).collect());
                prop_assert_eq!(is_found.then_some(groups), expected, "{} in {:?}", regex, line);
            }
        }
    }

    #[test]
    fn it_takes_a_usual_pattern_and_gives_up_on_a_hard_line() {
        let quick = Quick::new(r"for .* from (\S+) .*a.*a.*b$").unwrap();
        let find = |line: &str| quick.find(line.as_bytes(), &mut [None; 4]).ok();
        assert_eq!(
            [find("for x from y aab"), find("for x"), find(&format!("for x from y {}", "a".repeat(999)))],
            [Some(true), Some(false), None]
        );
    }
}
