//! Quick readers for the plain spellings of values in CSV and JSON. `None` means "ask [`super::value`]".

use tessla_ir::batch::Batch;
use tessla_ir::word;

use super::{DecimalMark, Numerals};
use crate::parse::scalars;
use crate::scan::{Job, Padded, Scanner, block};

/// In place of a payload: the value is still to be read, more carefully.
pub(in crate::records) const UNREAD: i64 = word::FIRST_ERROR;

/// The powers of ten that a float holds exactly.
const POWERS_OF_TEN: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20,
    1e21, 1e22,
];

/// Which bytes are decimal marks.
#[derive(Clone, Copy)]
pub(in crate::records) struct Marks {
    /// Those that can be nothing else.
    certain: [u8; 2],
    given: Option<DecimalMark>,
}

impl Marks {
    pub(in crate::records) const POINT: Marks = Marks { certain: *b"..", given: Some(DecimalMark::Point) };

    pub(in crate::records) fn of(numerals: Numerals) -> Marks {
        let certain = match numerals.mark {
            Some(DecimalMark::Comma) => *b",,",
            None if numerals.expects_commas => *b".,",
            _ => *b"..",
        };
        Marks { certain, given: numerals.mark }
    }
}

/// Some bytes of a chunk.
#[derive(Clone, Copy)]
pub(in crate::records) struct Piece<'t> {
    pub(in crate::records) text: Padded<'t>,
    pub(in crate::records) start: usize,
    pub(in crate::records) end: usize,
}

impl<'t> Piece<'t> {
    #[inline(always)]
    pub(in crate::records) fn len(self) -> usize {
        self.end - self.start
    }

    #[inline(always)]
    pub(in crate::records) fn bytes(self) -> &'t [u8] {
        self.text.slice(self.start, self.end)
    }

    /// The first byte, or the one after an empty piece.
    #[inline(always)]
    pub(in crate::records) fn first(self) -> u8 {
        self.text.byte(self.start)
    }

    /// The piece without the quotes at its ends.
    #[inline(always)]
    pub(in crate::records) fn inner(self) -> Piece<'t> {
        Piece { start: self.start + 1, end: self.end - 1, ..self }
    }

    /// Whether it has text, and trimming would leave it as it is.
    #[inline(always)]
    pub(in crate::records) fn is_trimmed(self) -> bool {
        self.start < self.end && self.first().is_ascii_graphic() && self.text.byte(self.end - 1).is_ascii_graphic()
    }

    #[inline(always)]
    pub(in crate::records) fn contains<const N: usize>(self, scanner: impl Scanner, wanted: [u8; N]) -> bool {
        let mut at = self.start;
        loop {
            let mut found = 0;
            for byte in wanted {
                found |= scanner.matches(self.text.block(at), byte);
            }
            at += found.trailing_zeros() as usize;
            if at >= self.end || found != 0 {
                return at < self.end;
            }
        }
    }

    /// The payload for the piece as a string.
    #[inline(always)]
    pub(in crate::records) fn store(self, batch: &mut Batch) -> i64 {
        batch.store_padded_text(self.bytes(), self.text.block(self.start))
    }

    /// The payload for an integer without a sign.
    #[inline(always)]
    pub(in crate::records) fn natural(self, scanner: impl Scanner) -> Option<i64> {
        let digits = self.text.block(self.start);
        let count = scanner.non_digits(digits).trailing_zeros() as usize;
        if count != self.len() {
            return None;
        }
        if (1..=16).contains(&count) {
            return Some(scanner.decimal(block(digits, 0), count) as i64);
        }
        std::hint::cold_path();
        scalars::digits(scanner, digits, count).filter(|number| word::is_plain(*number))
    }

    /// The payload for an integer.
    #[inline(always)]
    pub(in crate::records) fn integer(self, scanner: impl Scanner) -> Option<i64> {
        let (is_negative, unsigned) = self.without_minus();
        Some(scalars::with_sign(is_negative, unsigned.natural(scanner)?))
    }

    /// The payload for a float, which may be written like an integer.
    #[inline(always)]
    pub(in crate::records) fn float(self, scanner: impl Scanner, marks: Marks) -> Option<i64> {
        let sign = u64::from(self.first() == b'-') << 63;
        let magnitude = match self.short_decimal(scanner, marks) {
            // Both numbers are exact or the divisor is 1, so the result is rounded only once.
            Some((digits, decimals)) => digits / POWERS_OF_TEN[decimals % 16],
            None => {
                std::hint::cold_path();
                scanner.call(UnusualFloat { unsigned: self.without_minus().1, marks })?
            }
        };
        Some((magnitude.to_bits() | sign) as i64)
    }

    /// The payload for `1`, `0`, or `true` or `false` in any letter case.
    #[inline(always)]
    pub(in crate::records) fn boolean(self) -> Option<i64> {
        let lower = u64::from_le_bytes(*self.text.block(self.start)) | u64::from_le_bytes([0x20; 8]);
        let is_digit = self.len() == 1;
        let is_true =
            (self.len() == 4) & (lower as u32 == u32::from_le_bytes(*b"true")) | is_digit & (self.first() == b'1');
        let is_false = (self.len() == 5) & (lower << 24 == u64::from_le_bytes(*b"\0\0\0false"))
            | is_digit & (self.first() == b'0');
        (is_true | is_false).then_some(i64::from(is_true))
    }

    /// No sign follows an empty piece, as a separator, a quote or the end of a line does.
    #[inline(always)]
    fn without_minus(self) -> (bool, Piece<'t>) {
        let is_negative = self.first() == b'-';
        (is_negative, Piece { start: self.start + usize::from(is_negative), ..self })
    }

    /// For up to 16 bytes of digits with any minus and at most one of the decimal marks: the number that the digits
    /// alone spell, and how many follow the mark.
    #[inline(always)]
    fn short_decimal(self, scanner: impl Scanner, marks: Marks) -> Option<(f64, usize)> {
        let length = self.len();
        if length > 16 {
            return None;
        }
        let text: &[u8; 32] = self.text.block(self.start);
        let inside = !(u32::MAX << length);
        let non_digits = scanner.non_digits(text);
        let others = non_digits & inside & !u32::from(self.first() == b'-');
        // Whole numbers and fractions alternate in many columns, so no branch tells them apart.
        let are_marks = scanner.matches(text, marks.certain[0]) | scanner.matches(text, marks.certain[1]);
        if others & (!are_marks | others.wrapping_sub(1)) != 0 || inside & !non_digits == 0 {
            return None;
        }
        let whole = (others | (inside + 1)).trailing_zeros() as usize;
        let count = length - usize::from(others != 0);
        Some((scanner.decimal_around(block(text, 0), count, whole) as i64 as f64, count - whole))
    }
}

/// Reads a float that has an exponent, many digits, or a decimal comma where commas may also group digits.
struct UnusualFloat<'t> {
    unsigned: Piece<'t>,
    marks: Marks,
}

impl Job for UnusualFloat<'_> {
    type Output = Option<f64>;

    #[inline(always)]
    fn run(self, scanner: impl Scanner) -> Option<f64> {
        let UnusualFloat { unsigned, marks } = self;
        let text: &[u8; 32] = unsigned.text.block(unsigned.start);
        let length = unsigned.len();
        if length > text.len() || !text[0].is_ascii_digit() {
            return None;
        }
        let letter = (scanner.matches(text, b'e') | scanner.matches(text, b'E')).trailing_zeros() as usize;
        let mantissa = Piece { end: unsigned.start + letter, ..unsigned };
        if letter < length
            && let Some(exponent) = short_exponent(&text[letter + 1..length])
            && let Some((digits, decimals)) = mantissa.short_decimal(scanner, marks)
            && digits < 1e15
            && let Some(power) = POWERS_OF_TEN.get(exponent.abs_diff(decimals as isize))
        {
            return Some(if exponent < decimals as isize { digits / power } else { digits * power });
        }
        let whole = scanner.non_digits(text).trailing_zeros() as usize;
        let has_comma = whole < length && text[whole] == b',';
        let may_be_grouped = length == whole + 4;
        match marks.given {
            None | Some(DecimalMark::Point) if !has_comma => fast_float2::parse(&text[..length]).ok(),
            None | Some(DecimalMark::Comma) if has_comma && !may_be_grouped => {
                let mut with_point = *text;
                with_point[whole] = b'.';
                fast_float2::parse(&with_point[..length]).ok()
            }
            _ => None,
        }
    }
}

#[inline(always)]
fn short_exponent(text: &[u8]) -> Option<isize> {
    let (sign, digits) = match text {
        [sign @ (b'-' | b'+'), digits @ ..] => (*sign, digits),
        digits => (b'+', digits),
    };
    let magnitude = match *digits {
        [ones @ b'0'..=b'9'] => ones - b'0',
        [tens @ b'0'..=b'9', ones @ b'0'..=b'9'] => (tens - b'0') * 10 + (ones - b'0'),
        _ => return None,
    };
    Some(scalars::with_sign(sign == b'-', magnitude.into()) as isize)
}
