//! Where JSON strings end, and what their escapes stand for.

use crate::records::cell::quick::Piece;
use crate::scan::{Job, Padded, Scanner};

/// The offset of the first byte from `at` on that does not stand for itself in a string. A line feed is one.
#[inline(always)]
pub(super) fn plain_end(scanner: impl Scanner, text: Padded, mut at: usize) -> usize {
    let mut unusual = scanner.unusual_in_json(text.block(at));
    while unusual == 0 {
        at += 32;
        unusual = scanner.unusual_in_json(text.block(at));
    }
    at + unusual.trailing_zeros() as usize
}

/// The offset of the quote that closes a valid string, from an offset in its content.
#[inline(always)]
pub(super) fn closing_quote(scanner: impl Scanner, text: Padded, at: usize) -> Option<usize> {
    let at = plain_end(scanner, text, at);
    if text.byte(at) == b'"' {
        return Some(at);
    }
    std::hint::cold_path();
    scanner.call(ClosingQuote { text, at })
}

/// Checks the escapes of a string a block at a time, however many there are.
struct ClosingQuote<'t> {
    text: Padded<'t>,
    at: usize,
}

impl Job for ClosingQuote<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run(self, scanner: impl Scanner) -> Option<usize> {
        let ClosingQuote { text, mut at } = self;
        // The bytes that follow the backslash of an escape, and those that must be hexadecimal digits. The bits
        // from 32 up carry over to the next block.
        let mut escaped = 0_u64;
        let mut digits = 0_u64;
        loop {
            let block = text.block(at);
            let backslashes = scanner.matches(block, b'\\');
            let quotes = scanner.matches(block, b'"');
            escaped |= escaping(u64::from(backslashes) & !escaped) << 1;
            let stops = scanner.unusual_in_json(block) & !backslashes & !(quotes & escaped as u32);
            let up_to_stop = stops ^ stops.wrapping_sub(1);
            let mut wrong = escaped as u32 & !(backslashes | quotes | scanner.matches(block, b'n')) & up_to_stop;
            if wrong | digits as u32 != 0 {
                digits |= u64::from(wrong & scanner.matches(block, b'u')) * 0b11110;
                wrong &= !scanner.between(block, b't', b'u');
                for letter in *b"/bfr" {
                    wrong &= !scanner.matches(block, letter);
                }
                let letters = scanner.between(block, b'a', b'f') | scanner.between(block, b'A', b'F');
                if (wrong | digits as u32 & scanner.non_digits(block) & !letters) & up_to_stop != 0 {
                    return None;
                }
            }
            if stops != 0 {
                return (quotes & stops & up_to_stop != 0).then_some(at + stops.trailing_zeros() as usize);
            }
            at += 32;
            escaped >>= 32;
            digits >>= 32;
        }
    }
}

/// The backslashes that start an escape: the first, third and so on of each run.
#[inline(always)]
fn escaping(backslashes: u64) -> u64 {
    const EVEN: u64 = 0x5555_5555_5555_5555;
    let run_starts = backslashes & !(backslashes << 1);
    // Adding its first bit to a run clears the run.
    let in_even_runs = backslashes & !(backslashes + (run_starts & EVEN));
    backslashes & !(in_even_runs ^ EVEN)
}

/// The content of a valid string with its escapes undone, made in `scratch`. `None` for half a surrogate pair.
#[inline(always)]
pub(super) fn unescape<'s>(scanner: impl Scanner, content: Piece, scratch: &'s mut Vec<u8>) -> Option<&'s [u8]> {
    // No escape is shorter than what it stands for.
    if scratch.len() < content.len() + 32 {
        scratch.resize(content.len() + 32, 0);
    }
    let length = scanner.call(Unescape { content, target: scratch })?;
    Some(&scratch[..length])
}

struct Unescape<'t> {
    content: Piece<'t>,
    /// Has room for a block after the content.
    target: &'t mut [u8],
}

impl Job for Unescape<'_> {
    type Output = Option<usize>;

    #[inline(always)]
    fn run(self, scanner: impl Scanner) -> Option<usize> {
        let Unescape { content: Piece { text, start: mut at, end }, target } = self;
        let mut length = 0;
        while at < end {
            let block: &[u8; 32] = text.block(at);
            let space = &mut target[length..length + 32];
            let (read, written) = match block {
                [b'\\', b'u', ..] => {
                    let (letter, read) = unicode_escape(block)?;
                    (read, letter.encode_utf8(space).len())
                }
                [b'\\', letter, ..] => {
                    space[0] = SHORT_ESCAPES[usize::from(*letter)];
                    (2, 1)
                }
                _ => {
                    space.copy_from_slice(block);
                    let plain = (scanner.matches(block, b'\\').trailing_zeros() as usize).min(end - at);
                    (plain, plain)
                }
            };
            at += read;
            length += written;
        }
        Some(length)
    }
}

/// What each byte stands for after a backslash.
const SHORT_ESCAPES: [u8; 256] = {
    let mut meanings = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        meanings[byte] = match byte as u8 {
            b'b' => 0x08,
            b'f' => 0x0C,
            b'n' => b'\n',
            b'r' => b'\r',
            b't' => b'\t',
            other => other,
        };
        byte += 1;
    }
    meanings
};

/// The character for the `\u` escape or pair of them at the start of a block, and their length.
#[inline(always)]
fn unicode_escape(block: &[u8; 32]) -> Option<(char, usize)> {
    let code_unit = |at: usize| {
        let digits = u32::from_be_bytes(*crate::scan::block(block, at));
        // A letter has bit 6 set, and is worth 9 more than its low bits.
        let values = (digits & 0x0F0F_0F0F) + (digits >> 6 & 0x0101_0101) * 9;
        let pairs = values | values >> 4;
        pairs & 0xFF | pairs >> 8 & 0xFF00
    };
    let first = code_unit(2);
    if let Some(letter) = char::from_u32(first) {
        return Some((letter, 6));
    } else if block[6..8] != *b"\\u" {
        return None;
    }
    Some((char::decode_utf16([first as u16, code_unit(8) as u16]).next()?.ok()?, 12))
}
