//! The classes of characters in a regex, as tests on the bytes of UTF-8.

use std::sync::LazyLock;

use regex_syntax::hir::{self, ClassUnicode, ClassUnicodeRange, Hir, HirKind};

use crate::scan::classes::{Bits, ByteSet};
use crate::scan::{Scanner, block};

/// The digits of other scripts, and the odd cases of letters, such as the Kelvin sign for `k`. A [`Spelling`]
/// leaves them out, so that `\d` and `(?i)k` are one byte. A line that has one goes to the careful reader.
static RARE: LazyLock<ClassUnicode> = LazyLock::new(|| {
    let class = regex_syntax::parse(r"[\d\u{17F}\u{1C80}-\u{1C88}\u{1E9E}\u{2126}\u{212A}\u{212B}--0-9]");
    class.ok().as_ref().and_then(characters).expect("this is a class")
});

/// The characters that a regex for one character takes.
pub(super) fn characters(regex: &Hir) -> Option<ClassUnicode> {
    match regex.kind() {
        HirKind::Class(hir::Class::Unicode(class)) => Some(class.clone()),
        HirKind::Class(hir::Class::Bytes(class)) => class.to_unicode_class(),
        HirKind::Literal(literal) => {
            let only: char = str::from_utf8(&literal.0).ok()?.parse().ok()?;
            Some(ClassUnicode::new([ClassUnicodeRange::new(only, only)]))
        }
        _ => None,
    }
}

/// The bits that the characters of a small class have in common.
pub(super) struct Spelling {
    pub(super) bytes: Vec<Bits>,
    /// Whether no other character has them.
    pub(super) is_exact: bool,
    /// The members that were left out.
    pub(super) rare: ClassUnicode,
}

impl Spelling {
    pub(super) fn of(regex: &Hir) -> Option<Spelling> {
        const MOST_CHARACTERS: usize = 16;
        const MOST_RANGES: usize = 128;
        const FEWEST_BITS: u32 = 4;
        let mut rare = characters(regex).filter(|class| class.ranges().len() <= MOST_RANGES)?;
        let mut usual = rare.clone();
        if rare.is_ascii() {
            rare = ClassUnicode::empty();
        } else {
            usual.difference(&RARE);
            rare.difference(&usual);
        }
        let members: Vec<char> =
            usual.iter().flat_map(|range| range.start()..=range.end()).take(MOST_CHARACTERS + 1).collect();
        let mut bytes: Vec<Bits> = members.first()?.to_string().bytes().map(Bits::exactly).collect();
        if members.len() > MOST_CHARACTERS || members.last()?.len_utf8() != bytes.len() {
            return None;
        }
        for member in &members {
            for (bits, byte) in bytes.iter_mut().zip(member.encode_utf8(&mut [0; 4]).bytes()) {
                *bits = bits.or(Bits::exactly(byte));
            }
        }
        let free_bits: u32 = bytes.iter().map(|bits| bits.mask.count_zeros()).sum();
        let is_exact = members.len() as u64 == 1 << free_bits;
        (bytes[0].mask.count_ones() >= FEWEST_BITS).then_some(Spelling { bytes, is_exact, rare })
    }
}

/// A class that can be matched many bytes at a time.
pub(super) struct Class {
    /// The bytes that need no decoding: ASCII members, first bytes that only members have, and later bytes.
    certain: ByteSet,
    /// The bytes that a member may start with.
    pub(super) first_bytes: ByteSet,
    /// The members beyond ASCII.
    wide: Box<[ClassUnicodeRange]>,
    /// Whether it has every character that a line can have.
    pub(super) is_any: bool,
}

impl Class {
    pub(super) fn new(class: &ClassUnicode) -> Class {
        let first_byte = |code: u32| char::from_u32(code).map(|letter| letter.encode_utf8(&mut [0; 4]).as_bytes()[0]);
        let mut certain = ByteSet::EMPTY;
        let mut first_bytes = ByteSet::EMPTY;
        for range in class.iter() {
            let [start, end] = [range.start(), range.end()].map(u32::from);
            let (Some(first), Some(last)) = (first_byte(start), first_byte(end)) else { continue };
            let shares_first = first_byte(start.wrapping_sub(1)) == Some(first);
            let shares_last = first_byte(end + 1) == Some(last);
            certain = certain.with_range(first + u8::from(shares_first), last - u8::from(shares_last));
            first_bytes = first_bytes.with_range(first, last);
        }
        let wide: Box<[_]> = class.iter().filter(|range| !range.end().is_ascii()).copied().collect();
        if !wide.is_empty() {
            certain = certain.with_range(0x80, 0xC1).with_range(0xF5, 0xFF);
        }
        let is_any = certain.with(b'\n') == ByteSet::ALL;
        Class { certain, first_bytes, wide, is_any }
    }

    /// All the bytes that its members may have.
    pub(super) fn bytes(&self) -> ByteSet {
        self.certain.union(&self.first_bytes)
    }

    pub(super) fn printable_members(&self) -> ByteSet {
        (b' '..=0x7F).filter(|byte| self.certain.contains(*byte)).fold(ByteSet::EMPTY, ByteSet::with)
    }

    /// Where the members from `at` on end.
    #[inline(always)]
    pub(super) fn run_end(&self, scanner: impl Scanner, line: &str, padded: &[u8], mut at: usize) -> usize {
        if self.is_any {
            return line.len();
        }
        loop {
            let count = scanner.leading_members(block(padded, at), &self.certain);
            at += count;
            let Some(next) = line.as_bytes().get(at) else { return line.len() };
            if count < 32 {
                if next.is_ascii() {
                    return at;
                }
                let Some(length) = self.wide_member_at(line, at) else { return at };
                at += length;
            }
        }
    }

    /// An offset from `from` on, at or before the start of the members that end at `end`.
    #[inline(always)]
    pub(super) fn run_start(&self, line: &str, from: usize, end: usize) -> usize {
        if self.is_any {
            return from;
        }
        let bytes = self.bytes();
        end - line.as_bytes()[from..end].iter().rev().take_while(|byte| bytes.contains(**byte)).count()
    }

    /// The length of the character beyond ASCII at `at`, if it is a member.
    pub(super) fn wide_member_at(&self, text: &str, at: usize) -> Option<usize> {
        let letter = text.get(at..)?.chars().next()?;
        let range = self.wide.get(self.wide.partition_point(|range| range.end() < letter))?;
        (range.start() <= letter).then(|| letter.len_utf8())
    }
}
