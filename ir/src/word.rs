//! How values fit in 64 bits, in batches and in step programs.
//!
//! Read as a signed integer, a word is
//!
//! | Range | Meaning |
//! | --- | --- |
//! | below [`FIRST_ERROR`] | the value itself: an integer, a float's bits, 0 or 1, a short string |
//! | from [`FIRST_ERROR`] | an error value |
//! | from [`FIRST_REFERENCE`] | a reference to something stored elsewhere |
//!
//! The two upper ranges take 0.003% of the integers, which are stored like big ones, and of the
//! floats only NaNs that no operation produces. So one comparison tells plain from special.

use crate::{Cause, Failure, List, Map, Set, SiteId, Type, Value};

/// The lowest word that does not stand for itself.
pub const FIRST_ERROR: i64 = 0x7FFE << 48;
/// The lowest word that is a reference; its low 48 bits say to what.
pub const FIRST_REFERENCE: i64 = 0x7FFF << 48;
/// The longest string, in bytes, that fits in a word.
pub(crate) const SHORT_STRING: usize = 7;

/// Whether the word stands for itself.
#[inline]
pub fn is_plain(word: i64) -> bool {
    word < FIRST_ERROR
}

/// The word for a float.
#[inline]
pub fn from_float(value: f64) -> i64 {
    (if value.is_nan() { f64::NAN } else { value }).to_bits() as i64
}

/// The float in a plain word.
#[inline]
pub fn to_float(word: i64) -> f64 {
    f64::from_bits(word as u64)
}

/// The word for a short string: its bytes, with their number in the top byte.
#[inline]
pub fn from_short_string(text: &[u8]) -> Option<i64> {
    let bytes = |word: i64, byte: &u8| word << 8 | i64::from(*byte);
    (text.len() <= SHORT_STRING).then(|| text.iter().rev().fold(0, bytes) | (text.len() as i64) << 56)
}

/// The text of a short string, given the little-endian bytes of its word.
#[inline]
pub fn to_short_string(bytes: &[u8; 8]) -> &[u8] {
    &bytes[..usize::from(bytes[7]).min(SHORT_STRING)]
}

/// The word for an error value.
#[inline]
pub fn from_failure(failure: Failure) -> i64 {
    FIRST_ERROR | (failure.site.index() as i64) << 16 | i64::from(failure.cause.0)
}

/// The error value in a word, if it is one.
#[inline]
pub fn to_failure(word: i64) -> Option<Failure> {
    let failure = || Cause(u32::from(word as u16)).at(SiteId::new((word >> 16) as u32 as usize));
    (FIRST_ERROR..FIRST_REFERENCE).contains(&word).then(failure)
}

/// The plain word for a value, if it has one.
#[inline]
pub fn from_value(value: &Value) -> Option<i64> {
    match value {
        Value::Unit => Some(0),
        Value::Bool(value) => Some(i64::from(*value)),
        Value::Int(value) => is_plain(*value).then_some(*value),
        Value::Float(value) => Some(from_float(*value)),
        Value::String(text) => from_short_string(text.as_bytes()),
        _ => None,
    }
}

/// The value of type `ty` in a plain word.
#[inline]
pub fn to_value(word: i64, ty: &Type) -> Value {
    match ty {
        Type::Bool => Value::Bool(word != 0),
        Type::Int => Value::Int(word),
        Type::Float => Value::Float(to_float(word)),
        Type::String => Value::from(&*String::from_utf8_lossy(to_short_string(&word.to_le_bytes()))),
        Type::Record(members) => Value::record(vec![to_value(word, &members[0].1)]),
        Type::List(_) => List::new().into(),
        Type::Set(_) => Set::new().into(),
        Type::Map(..) => Map::<Value, Value>::new().into(),
        _ => Value::Unit,
    }
}
