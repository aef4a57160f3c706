//! `String.format`: Java's formatter for one argument, in the root locale.

mod decimal;

use num_bigint::{BigInt, Sign};

use crate::{Type, Value, limits};
pub(crate) use decimal::Decimal;

/// One `%[flags][width][.precision]type`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Specifier {
    flags: String,
    width: Option<usize>,
    precision: Option<usize>,
    conversion: char,
}

/// Why a format gives no text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FormatError {
    /// The format is malformed, or made for another type.
    Unfit,
    /// The text would exceed [`limits::STRING_BYTES`].
    TooLong,
}

/// The text of `template` with its specifier replaced by `value`, which is of type `ty`.
pub fn format(template: &str, value: &Value, ty: &Type) -> Result<String, FormatError> {
    let (mut text, mut rest, mut used) = (String::new(), template, false);
    while let Some((before, after)) = rest.split_once('%') {
        text += before;
        if let Some(escape @ ('%' | 'n')) = after.chars().next() {
            text.push(if escape == 'n' { '\n' } else { '%' });
            rest = &after[1..];
            continue;
        }
        let (specifier, length) = Specifier::parse(after)?;
        if std::mem::replace(&mut used, true) {
            return Err(FormatError::Unfit);
        }
        text += &specifier.apply(value, ty)?;
        rest = &after[length..];
    }
    Ok(text + rest)
}

impl Specifier {
    /// Reads the specifier at the start of `text`, which follows the `%`, and gives its length.
    pub fn parse(text: &str) -> Result<(Specifier, usize), FormatError> {
        let after_flags = text.trim_start_matches(['-', '+', ' ', '#', '0', ',', '(']);
        let flags = text[..text.len() - after_flags.len()].to_owned();
        let (width, rest) = leading_number(after_flags)?;
        let (precision, rest) = match rest.strip_prefix('.').map(leading_number).transpose()? {
            Some((None, _)) => return Err(FormatError::Unfit),
            Some(found) => found,
            None => (None, rest),
        };
        let conversion = rest.chars().next().ok_or(FormatError::Unfit)?;
        let specifier = Specifier { flags, width, precision, conversion };
        if !specifier.is_legal() {
            return Err(FormatError::Unfit);
        }
        Ok((specifier, text.len() - rest.len() + 1))
    }

    /// The one type that this specifier takes, or `None` if it takes any.
    pub fn argument_type(&self) -> Option<Type> {
        match self.conversion {
            's' | 'S' => None,
            'd' | 'o' | 'x' | 'X' => Some(Type::Int),
            _ => Some(Type::Float),
        }
    }

    fn has(&self, flag: char) -> bool {
        self.flags.contains(flag)
    }

    fn is_legal(&self) -> bool {
        let (forbidden, takes_precision) = match self.conversion {
            's' | 'S' => ("+ #0,(", true),
            'd' => ("#", false),
            'o' | 'x' | 'X' => (",", false),
            'e' | 'E' => (",", true),
            'f' => ("", true),
            'g' | 'G' => ("#", true),
            'a' | 'A' => (",(", true),
            _ => return false,
        };
        let conflicts = self.has('+') && self.has(' ') || self.has('-') && self.has('0');
        let lacks_width = self.width.is_none() && (self.has('-') || self.has('0'));
        let repeats = self.flags.chars().any(|flag| self.flags.matches(flag).count() > 1);
        let has_forbidden = forbidden.chars().any(|flag| self.has(flag));
        !(conflicts || lacks_width || repeats || has_forbidden) && (takes_precision || self.precision.is_none())
    }

    fn apply(&self, value: &Value, ty: &Type) -> Result<String, FormatError> {
        let mut text = match (self.argument_type(), value, value.to_big()) {
            (None, ..) => value.text(ty).chars().take(self.precision.unwrap_or(usize::MAX)).collect(),
            (Some(Type::Int), _, Some(integer)) => self.integer(&integer),
            (Some(Type::Float), Value::Float(float), _) => self.float(*float),
            _ => return Err(FormatError::Unfit),
        };
        if self.conversion.is_uppercase() {
            text = text.to_uppercase();
        }
        let padding = " ".repeat(self.width.unwrap_or(0).saturating_sub(text.chars().count()));
        Ok(if self.has('-') { text + &padding } else { padding + &text })
    }

    fn integer(&self, value: &BigInt) -> String {
        let (radix, prefix) = match self.conversion {
            'd' => (10, ""),
            'o' => (8, "0"),
            _ => (16, "0x"),
        };
        let digits = self.grouped(&value.magnitude().to_str_radix(radix));
        self.signed(value.sign() == Sign::Minus, if self.has('#') { prefix } else { "" }, &digits, true)
    }

    fn float(&self, value: f64) -> String {
        let negative = value.is_sign_negative();
        if value.is_nan() {
            return "NaN".to_owned();
        } else if value.is_infinite() {
            return self.signed(negative, "", "Infinity", false);
        }
        let (decimal, precision) = (Decimal::of(value), self.precision.unwrap_or(6));
        let digits = match self.conversion {
            'a' | 'A' => return self.signed(negative, "0x", &hexadecimal(value.abs(), self.precision), true),
            'e' | 'E' => decimal.scientific(precision, self.has('#')),
            'f' => decimal.plain(precision, self.has('#')),
            _ => decimal.general(precision.max(1)),
        };
        self.signed(negative, "", &self.grouped(&digits), true)
    }

    fn grouped(&self, number: &str) -> String {
        let whole = number.find(|digit: char| !digit.is_ascii_digit()).unwrap_or(number.len());
        let mut text = String::new();
        for (index, digit) in number.char_indices() {
            if self.has(',') && 0 < index && index < whole && (whole - index).is_multiple_of(3) {
                text.push(',');
            }
            text.push(digit);
        }
        text
    }

    fn signed(&self, negative: bool, prefix: &str, digits: &str, takes_zeros: bool) -> String {
        let (before, after) = match negative {
            true if self.has('(') => ("(", ")"),
            true => ("-", ""),
            false if self.has('+') => ("+", ""),
            false if self.has(' ') => (" ", ""),
            false => ("", ""),
        };
        let width = self.width.filter(|_| takes_zeros && self.has('0')).unwrap_or(0);
        let zeros = "0".repeat(width.saturating_sub(before.len() + prefix.len() + digits.len() + after.len()));
        [before, prefix, &zeros, digits, after].concat()
    }
}

fn leading_number(text: &str) -> Result<(Option<usize>, &str), FormatError> {
    let rest = text.trim_start_matches(|digit: char| digit.is_ascii_digit());
    match &text[..text.len() - rest.len()] {
        "" => Ok((None, rest)),
        digits => match digits.parse() {
            Ok(number) if number <= limits::STRING_BYTES => Ok((Some(number), rest)),
            _ => Err(FormatError::TooLong),
        },
    }
}

/// `1.8p-2`, rounded half to even if there is a precision.
fn hexadecimal(magnitude: f64, precision: Option<usize>) -> String {
    const FRACTION_DIGITS: usize = 13;
    let rounded_digits = precision.map(|digits| digits.max(1)).filter(|digits| *digits < FRACTION_DIGITS);
    // Rounding starts from the leading one, so a subnormal number is scaled up first.
    let scale = if rounded_digits.is_some() && magnitude.is_subnormal() { 54 } else { 0 };
    let mut bits = (magnitude * 2_f64.powi(scale)).to_bits();
    if let Some(digits) = rounded_digits {
        let dropped = 4 * (FRACTION_DIGITS - digits);
        bits = (bits + (1 << (dropped - 1)) - 1 + (bits >> dropped & 1)) >> dropped << dropped;
    }
    let (leading, exponent) = match (bits >> 52) as i32 {
        0 => (0, if bits == 0 { 0 } else { -1022 }),
        biased => (1, biased - 1023 - scale),
    };
    let fraction = format!("{:013x}", bits & ((1 << 52) - 1));
    let fraction = fraction.trim_end_matches('0');
    let zeros = "0".repeat(precision.unwrap_or(1).max(1).saturating_sub(fraction.len()));
    format!("{leading}.{fraction}{zeros}p{exponent}")
}
