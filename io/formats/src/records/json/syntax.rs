//! Checks JSON in one pass, and tells a visitor where its parts are.
//!
//! Each function takes the offset at which something starts, and gives the offset after it, or `None` if it is
//! invalid or unusual. None reads beyond a line feed, with which a chunk ends.

use super::strings::{closing_quote, plain_end};
use crate::records::cell::quick::Piece;
use crate::scan::{Job, Padded, Scanner};

/// The most objects and arrays that may be open at once.
pub(super) const MOST_DEPTH: usize = 63;

/// Is told the parts of a value in the order in which they are written.
pub(super) trait Visitor {
    /// The next value is the member with this name, which is given without its quotes.
    #[inline(always)]
    fn member(&mut self, _: impl Scanner, _name: Piece, _has_escapes: bool) -> Option<()> {
        Some(())
    }

    /// The next value is the next item of an array.
    fn item(&mut self) -> Option<()> {
        Some(())
    }

    /// A value that is no object or array.
    fn scalar(&mut self, _start: usize, _end: usize) {}

    /// An object or array starts.
    fn open(&mut self, _start: usize) {}

    /// The innermost object or array ends.
    fn close(&mut self, _end: usize) {}
}

/// Passes over any value.
pub(super) struct Skip<'t> {
    pub(super) text: Padded<'t>,
    pub(super) at: usize,
}

struct Ignore;

impl Visitor for Ignore {}

impl Job for Skip<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run(self, scanner: impl Scanner) -> Option<usize> {
        value(scanner, self.text, self.at, &mut Ignore)
    }
}

/// A line that is one object, with its line feed.
#[inline(always)]
pub(super) fn line(scanner: impl Scanner, text: Padded, at: usize, visitor: &mut impl Visitor) -> Option<usize> {
    let start = after(text, at, b'{')? - 1;
    after(text, value(scanner, text, start, visitor)?, b'\n')
}

#[inline(always)]
pub(super) fn value(scanner: impl Scanner, text: Padded, mut at: usize, visitor: &mut impl Visitor) -> Option<usize> {
    // Below a leading 1, a bit for each open object or array, which is set for an array.
    let mut open = 1_u64;
    loop {
        let start = at;
        let first = text.byte(at);
        if first == b'"' {
            at = closing_quote(scanner, text, at + 1)? + 1;
            visitor.scalar(start, at);
        } else if first <= b' ' {
            at = is_space(first).then_some(at + 1)?;
            continue;
        } else if first == b'{' || first == b'[' {
            if open >> MOST_DEPTH != 0 {
                return None;
            }
            open = open << 1 | u64::from(first == b'[');
            visitor.open(start);
            at += 1;
            while is_space(text.byte(at)) {
                at += 1;
            }
            if text.byte(at) != closing_bracket(open) {
                at = entry(scanner, text, at, open, visitor)?;
                continue;
            }
        } else {
            at = if first <= b'9' { number(scanner, text, at)? } else { keyword(text, at)? };
            visitor.scalar(start, at);
        }
        loop {
            if open == 1 {
                return Some(at);
            }
            let next = text.byte(at);
            at += 1;
            if next == b',' {
                break;
            } else if next == closing_bracket(open) {
                open >>= 1;
                visitor.close(at);
            } else if !is_space(next) {
                return None;
            }
        }
        at = entry(scanner, text, at, open, visitor)?;
    }
}

#[inline(always)]
fn closing_bracket(open: u64) -> u8 {
    if open & 1 == 1 { b']' } else { b'}' }
}

/// What stands before a value in the innermost object or array: a name and a colon, or nothing.
#[inline(always)]
fn entry(scanner: impl Scanner, text: Padded, at: usize, open: u64, visitor: &mut impl Visitor) -> Option<usize> {
    if open & 1 == 1 {
        visitor.item()?;
        return Some(at);
    }
    let start = after(text, at, b'"')?;
    let end = plain_end(scanner, text, start);
    if text.block(end) == b"\":" {
        visitor.member(scanner, Piece { text, start, end }, false)?;
        return Some(end + 2);
    }
    std::hint::cold_path();
    let quote = closing_quote(scanner, text, end)?;
    visitor.member(scanner, Piece { text, start, end: quote }, quote != end)?;
    after(text, quote + 1, b':')
}

/// Any white space, and then this byte.
#[inline(always)]
fn after(text: Padded, mut at: usize, wanted: u8) -> Option<usize> {
    while text.byte(at) != wanted {
        at = is_space(text.byte(at)).then_some(at + 1)?;
    }
    Some(at + 1)
}

/// A table keeps the compiler from merging this into the comparisons for compact JSON, which then jump indirectly.
#[inline(always)]
fn is_space(byte: u8) -> bool {
    const SPACES: [bool; 256] = {
        let mut spaces = [false; 256];
        spaces[b' ' as usize] = true;
        spaces[b'\t' as usize] = true;
        spaces[b'\r' as usize] = true;
        spaces
    };
    SPACES[usize::from(byte)]
}

#[inline(always)]
fn keyword(text: Padded, at: usize) -> Option<usize> {
    if text.block(at) == b"null" { Some(at + 4) } else { boolean(text, at) }
}

#[inline(always)]
pub(super) fn boolean(text: Padded, at: usize) -> Option<usize> {
    // Which of the two it is cannot be predicted, so no branch tells them apart.
    let is_false = usize::from(text.byte(at) == b'f');
    let expected = [*b"true", *b"alse"][is_false];
    let last_four = &text.block::<5>(at)[is_false..][..4];
    (*last_four == expected).then_some(at + 4 + is_false)
}

/// Digits alone. A fraction may follow them.
#[inline(always)]
pub(super) fn natural(scanner: impl Scanner, text: Padded, at: usize) -> Option<usize> {
    let block: &[u8; 32] = text.block(at);
    let count = scanner.non_digits(block).trailing_zeros() as usize;
    let most = if block[0] == b'0' { 1 } else { 31 };
    (count.wrapping_sub(1) < most).then_some(at + count)
}

#[inline(always)]
pub(super) fn number(scanner: impl Scanner, text: Padded, at: usize) -> Option<usize> {
    let block: &[u8; 32] = text.block(at);
    let minus = u32::from(block[0] == b'-');
    let others = scanner.non_digits(block) & !minus;
    let point = others & others.wrapping_neg() & scanner.matches(block, b'.');
    let first_digit = minus + 1;
    // A digit must come first and after the point, and none after a leading zero.
    let lacking = (first_digit | point << 1) & others;
    let surplus = (first_digit & scanner.matches(block, b'0')) << 1 & !others;
    let length = (others ^ point).trailing_zeros() as usize;
    if lacking | surplus != 0 {
        return None;
    } else if length == 32 {
        return long_number(text, at + minus as usize);
    } else if block[length] | 0x20 != b'e' {
        return Some(at + length);
    }
    exponent(text, at + length + 1)
}

/// A number without a sign that has no leading zero.
#[cold]
fn long_number(text: Padded, at: usize) -> Option<usize> {
    let mut at = digits(text, at)?;
    if text.byte(at) == b'.' {
        at = digits(text, at + 1)?;
    }
    if text.byte(at) | 0x20 == b'e' { exponent(text, at + 1) } else { Some(at) }
}

#[inline(always)]
fn exponent(text: Padded, at: usize) -> Option<usize> {
    digits(text, at + usize::from(matches!(text.byte(at), b'+' | b'-')))
}

#[inline(always)]
fn digits(text: Padded, start: usize) -> Option<usize> {
    let mut at = start;
    while text.byte(at).is_ascii_digit() {
        at += 1;
    }
    (at > start).then_some(at)
}
