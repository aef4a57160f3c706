//! Quick readers for the plain spellings of values in CSV and JSON. `None` means "ask [`super::value`]".

use tessla_ir::batch::Batch;
use tessla_ir::word;

use super::{DecimalMark, Numerals};
use crate::parse::scalars;
use crate::scan::{Job, Padded, Scanner, block};

/// The powers of ten that a float holds exactly.
const POWERS_OF_TEN: [f64; 23] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20,
    1e21, 1e22,
];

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

    /// The number, if the piece is all digits.
    #[inline(always)]
    pub(in crate::records) fn natural(self, scanner: impl Scanner) -> Option<i64> {
        let digits = self.text.block(self.start);
        let count = scanner.non_digits(digits).trailing_zeros() as usize;
        if count != self.len() {
            return None;
        }
        scalars::digits(scanner, digits, count)
    }

    /// The payload for an integer.
    #[inline(always)]
    pub(in crate::records) fn integer(self, scanner: impl Scanner) -> Option<i64> {
        let (is_negative, unsigned) = self.without_minus();
        let magnitude = unsigned.natural(scanner)?;
        word::is_plain(magnitude).then_some(scalars::with_sign(is_negative, magnitude))
    }

    /// The payload for a float, which may be written like an integer.
    #[inline(always)]
    pub(in crate::records) fn float(self, scanner: impl Scanner, numerals: Numerals) -> Option<i64> {
        let (is_negative, unsigned) = self.without_minus();
        let magnitude = match unsigned.short_decimal(scanner, numerals) {
            // Both numbers are exact or the divisor is 1, so the result is rounded only once.
            Some((digits, decimals)) => digits / POWERS_OF_TEN[decimals],
            None => scanner.call(LongFloat(unsigned, numerals))?,
        };
        Some((magnitude.to_bits() | u64::from(is_negative) << 63) as i64)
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

    /// For up to 16 bytes of digits with at most one decimal mark: the number without it, and the digits after it.
    #[inline(always)]
    fn short_decimal(self, scanner: impl Scanner, numerals: Numerals) -> Option<(f64, usize)> {
        let length = self.len();
        if !(1..=16).contains(&length) {
            return None;
        }
        let text: &[u8; 32] = self.text.block(self.start);
        let others = scanner.non_digits(text) & !(u32::MAX << length);
        let whole = (others | 1 << length).trailing_zeros() as usize;
        let count = length - usize::from(others != 0);
        let decimals = count - whole;
        // Whole numbers and fractions alternate in many columns, so no branch tells them apart.
        let usual = if numerals.mark == Some(DecimalMark::Comma) { b',' } else { b'.' };
        let mut unexplained = others & !scanner.matches(text, usual);
        if unexplained != 0 && numerals.mark.is_none() && (numerals.expects_commas || decimals != 3) {
            unexplained &= !scanner.matches(text, b',');
        }
        if unexplained | others & others.wrapping_sub(1) != 0 || count == 0 {
            return None;
        }
        Some((scanner.decimal_around(block(text, 0), count, whole) as i64 as f64, decimals))
    }
}

/// Reads a float without a sign that has an exponent or many digits.
struct LongFloat<'t>(Piece<'t>, Numerals);

impl Job for LongFloat<'_> {
    type Output = Option<f64>;

    #[inline(always)]
    fn run(self, scanner: impl Scanner) -> Option<f64> {
        let LongFloat(piece, numerals) = self;
        let text: &[u8; 32] = piece.text.block(piece.start);
        if piece.len() > text.len() || !text[0].is_ascii_digit() {
            return None;
        }
        let letter = (scanner.matches(text, b'e') | scanner.matches(text, b'E')).trailing_zeros() as usize;
        if letter < piece.len().min(16)
            && let Some(exponent) = short_exponent(&text[letter + 1..piece.len()])
            && let Some((digits, decimals)) =
                (Piece { end: piece.start + letter, ..piece }).short_decimal(scanner, numerals)
            && let Some(power) = POWERS_OF_TEN.get(exponent.abs_diff(decimals as isize))
        {
            return Some(if exponent < decimals as isize { digits / power } else { digits * power });
        }
        let whole = scanner.non_digits(text).trailing_zeros() as usize;
        let has_comma = whole < piece.len() && text[whole] == b',';
        match numerals.mark {
            None | Some(DecimalMark::Point) if !has_comma => fast_float2::parse(piece.bytes()).ok(),
            // Three digits after a comma could be a group, but then the number would be short.
            None | Some(DecimalMark::Comma) if has_comma && piece.len() > 16 => {
                let mut with_point = *text;
                with_point[whole] = b'.';
                fast_float2::parse(&with_point[..piece.len()]).ok()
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
