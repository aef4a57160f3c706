//! Times that are numbers. They never pass through a float, which could not hold their fractions.

/// The length of the digits, with or without a fraction, that `text` starts with.
pub(super) fn length(text: &[u8]) -> Option<usize> {
    let whole = digits(text);
    let fraction = text[whole..].strip_prefix(b".").map_or(0, digits);
    (whole > 0).then_some(whole + usize::from(fraction > 0) + fraction)
}

fn digits(text: &[u8]) -> usize {
    text.iter().take_while(|byte| byte.is_ascii_digit()).count()
}

/// A number of 10^`power` nanoseconds in nanoseconds, unless that is too large, and what its last digit
/// stands for. What lies below a nanosecond is cut off.
pub(super) fn scaled(text: &[u8], power: u32) -> Option<(Option<i64>, i64)> {
    let (whole, rest) = text.split_at(digits(text));
    let (fraction, rest) = match rest {
        [b'.' | b',', rest @ ..] => rest.split_at(digits(rest)),
        _ => (&[][..], rest),
    };
    let exponent: i16 = match rest {
        _ if whole.is_empty() && fraction.is_empty() => return None,
        [] => 0,
        [b'e' | b'E', exponent @ ..] => std::str::from_utf8(exponent).ok()?.parse().ok()?,
        _ => return None,
    };
    let last_place = i64::from(power) + i64::from(exponent) - fraction.len() as i64;
    let kept = (whole.len() + fraction.len()).saturating_sub(last_place.min(0).unsigned_abs() as usize);
    let unit = 10_i64.checked_pow(last_place.max(0) as u32);
    let append = |number: i64, digit: &u8| number.checked_mul(10)?.checked_add(i64::from(digit - b'0'));
    let number = whole.iter().chain(fraction).take(kept).try_fold(0, append);
    Some((number.and_then(|number| number.checked_mul(unit?)), unit.unwrap_or(i64::MAX).min(10_i64.pow(power))))
}

pub(super) const POWERS_OF_TEN: [u64; 10] =
    [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000, 1_000_000_000];

/// [`scaled`] for the usual number, given its digits before and after the point. `None` means "ask [`scaled`]".
#[inline(always)]
pub(super) fn plainly_scaled(whole: &[u8], fraction: &[u8], power: u32) -> Option<(i64, i64)> {
    let unit = *POWERS_OF_TEN.get(power as usize)? as i64;
    let nanoseconds = natural(whole)?.checked_mul(unit)?;
    if fraction.is_empty() {
        return Some((nanoseconds, unit));
    }
    let resolution = POWERS_OF_TEN[(power as usize).checked_sub(fraction.len())?] as i64;
    Some((nanoseconds.checked_add(natural(fraction)? * resolution)?, resolution))
}

/// The number that up to 19 digits spell, if that is what `text` is.
#[inline(always)]
pub(super) fn natural(text: &[u8]) -> Option<i64> {
    const EIGHT_PLACES: u64 = POWERS_OF_TEN[8];
    let length = text.len();
    let word = |at: usize| Some(u64::from_le_bytes(*text.get(at..)?.first_chunk()?) ^ ZEROS);
    let number = match length {
        1..4 => {
            let digit = |at: usize| u64::from(text[at] ^ b'0') << (8 * (8 - length + at));
            checked_digits(digit(0) | digit(length / 2) | digit(length - 1))?
        }
        4..=8 => {
            let half = |bytes: &[u8; 4]| u64::from(u32::from_le_bytes(*bytes) ^ ZEROS as u32);
            checked_digits(half(text.first_chunk()?) << (8 * (8 - length)) | half(text.last_chunk()?) << 32)?
        }
        9..=16 => checked_digits(word(0)? << (8 * (16 - length)))? * EIGHT_PLACES + checked_digits(word(length - 8)?)?,
        17..=19 => {
            let high = checked_digits(word(0)? << (8 * (24 - length)))? * EIGHT_PLACES;
            (high + checked_digits(word(length - 16)?)?) * EIGHT_PLACES + checked_digits(word(length - 8)?)?
        }
        _ => return None,
    };
    number.try_into().ok()
}

const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// [`eight_digits`], unless a byte is above 9.
#[inline(always)]
fn checked_digits(values: u64) -> Option<u64> {
    let above_nine = (values.wrapping_add(0x7676_7676_7676_7676) | values) & 0x8080_8080_8080_8080;
    (above_nine == 0).then(|| eight_digits(values))
}

/// The number whose digits are the bytes of `values`, the first in the lowest.
#[inline(always)]
pub(super) fn eight_digits(values: u64) -> u64 {
    let twos = values.wrapping_mul(10 << 8 | 1) >> 8 & 0x00FF_00FF_00FF_00FF;
    let fours = twos.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_FFFF_0000_FFFF;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}
