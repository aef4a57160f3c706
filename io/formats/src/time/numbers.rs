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
