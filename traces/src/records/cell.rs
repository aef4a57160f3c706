//! The value in a piece of plain text, such as a cell or a group of a regex.

use std::borrow::Cow;

use tessla_ir::batch::Batch;
use tessla_ir::{Type, Value};

use crate::parse;

/// What stands before the fraction of a number. The other mark then groups digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum DecimalMark {
    Point,
    Comma,
}

/// How to read numbers.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Numerals {
    pub(super) mark: Option<DecimalMark>,
    /// Semicolons separate the cells of those who write decimal commas.
    pub(super) expects_commas: bool,
}

/// The end of a sentence that says what does not fit.
type Unfit = String;

/// The payload for a value of the input `name`, or a whole message.
#[inline]
pub(super) fn payload(text: &str, name: &str, ty: &Type, numerals: Numerals, batch: &mut Batch) -> Result<i64, String> {
    match ty {
        Type::String => Ok(batch.store_text(text.as_bytes())),
        _ => Ok(batch.store(value(text, ty, numerals).map_err(|unfit| parse::misfit(name, ty, &unfit))?)),
    }
}

pub(super) fn value(text: &str, ty: &Type, numerals: Numerals) -> Result<Value, Unfit> {
    let trimmed = text.trim();
    let plainly = |unfit: Unfit| without_typography(trimmed).map_or(Err(unfit), |plain| value(&plain, ty, numerals));
    match ty {
        Type::Unit => Ok(Value::Unit),
        Type::String => Ok(text.into()),
        Type::Bool if trimmed == "1" || trimmed.eq_ignore_ascii_case("true") => Ok(Value::Bool(true)),
        Type::Bool if trimmed == "0" || trimmed.eq_ignore_ascii_case("false") => Ok(Value::Bool(false)),
        Type::Bool => Err("this is neither `true` nor `false`".to_owned()),
        Type::Int => trimmed.parse().map(Value::Int).or_else(|_| unusual_integer(trimmed, numerals)).or_else(plainly),
        Type::Float => match fast_float2::parse(trimmed) {
            Ok(number) if numerals.mark != Some(DecimalMark::Comma) => Ok(Value::Float(number)),
            _ => unusual_float(trimmed, numerals).or_else(plainly),
        },
        Type::Option(content) if trimmed != "None" && !trimmed.starts_with("Some(") => {
            value(text, content, numerals).map(|content| Value::option(Some(content)))
        }
        _ => parse::literal(trimmed, ty),
    }
}

fn no_number() -> Unfit {
    "this is no number".to_owned()
}

/// The number without a typographic minus, and without spaces or apostrophes between its groups, if it has any.
fn without_typography(text: &str) -> Option<String> {
    let plain = text.replacen('\u{2212}', "-", 1);
    let whole = plain.trim_start_matches(['-', '+']).split([',', '.']).next()?;
    let separator = [' ', '\u{A0}', '\u{202F}', '\''].into_iter().find(|separator| is_grouped(whole, *separator));
    Some(separator.map_or(plain.clone(), |separator| plain.replace(separator, "")))
        .filter(|plain| plain != text && text.len() < 100)
}

fn unusual_float(text: &str, numerals: Numerals) -> Result<Value, Unfit> {
    fast_float2::parse(&*with_point(text, numerals)?).map(Value::Float).map_err(|_| no_number())
}

/// One that is large, hexadecimal, grouped, or has a fraction of zeros.
fn unusual_integer(text: &str, numerals: Numerals) -> Result<Value, Unfit> {
    let (sign, magnitude) = text.split_at(usize::from(text.starts_with(['-', '+'])));
    let sign = sign.trim_start_matches('+');
    let hexadecimal = magnitude.strip_prefix("0x").or(magnitude.strip_prefix("0X"));
    if hexadecimal.is_some_and(|digits| digits.bytes().all(|digit| digit.is_ascii_hexdigit())) {
        return parse::literal(&format!("{sign}{magnitude}"), &Type::Int);
    } else if numerals.mark.is_none() && is_grouped(magnitude, '.') && magnitude.matches('.').count() == 1 {
        return Err(ambiguous(magnitude));
    }
    let plain = with_point(magnitude, numerals)?;
    let (whole, fraction) = plain.split_once('.').unwrap_or((&plain, ""));
    let is_digits = |text: &str| text.bytes().all(|digit| digit.is_ascii_digit());
    if !whole.is_empty() && is_digits(whole) && fraction.bytes().all(|digit| digit == b'0') {
        return parse::literal(&format!("{sign}{whole}"), &Type::Int);
    }
    // With an exponent, a float is exact enough only while it is small.
    match fast_float2::parse::<f64, _>(format!("{sign}{plain}")) {
        Ok(0.0)
            if plain
                .split(['e', 'E'])
                .next()
                .is_some_and(|digits| digits.contains(|digit| ('1'..='9').contains(&digit))) =>
        {
            Err("this is no whole number".to_owned())
        }
        Ok(number) if number.fract() == 0.0 && number.abs() < 9e15 && !is_digits(fraction) | !is_digits(whole) => {
            Ok(Value::Int(number as i64))
        }
        Ok(_) => Err("this is no whole number".to_owned()),
        Err(_) => Err(no_number()),
    }
}

/// The number without grouping, and with a point as its decimal mark.
fn with_point(text: &str, numerals: Numerals) -> Result<Cow<'_, str>, Unfit> {
    let magnitude = text.trim_start_matches(['-', '+']);
    let Some(last) = magnitude.rfind([',', '.']).map(|at| char::from(magnitude.as_bytes()[at])) else {
        return Ok(text.into());
    };
    let other = |mark: char| if mark == '.' { ',' } else { '.' };
    let mark = match numerals.mark {
        Some(mark) => {
            if mark == DecimalMark::Comma {
                ','
            } else {
                '.'
            }
        }
        None if magnitude.matches(last).count() > 1 => other(last),
        None if last == ',' && !numerals.expects_commas && is_grouped(magnitude, ',') => {
            return Err(ambiguous(magnitude));
        }
        None => last,
    };
    let (whole, fraction) = magnitude.split_once(mark).unwrap_or((magnitude, ""));
    if whole.contains(other(mark)) && !is_grouped(whole, other(mark)) || fraction.contains([',', '.']) {
        return Err(format!("this is no number with `{mark}` as its decimal mark"));
    }
    Ok(text.replace(other(mark), "").replace(mark, ".").into())
}

/// Whether these are digits in groups of three.
fn is_grouped(text: &str, separator: char) -> bool {
    let Some((first, rest)) = text.split_once(separator) else { return false };
    let is_digits = |group: &str| group.bytes().all(|digit| digit.is_ascii_digit());
    matches!(first.as_bytes(), [b'1'..=b'9', ..])
        && first.len() <= 3
        && is_digits(first)
        && rest.split(separator).all(|group| group.len() == 3 && is_digits(group))
}

fn ambiguous(number: &str) -> Unfit {
    format!("`{number}` is ambiguous; give `--decimal-mark comma` or `--decimal-mark point`")
}
