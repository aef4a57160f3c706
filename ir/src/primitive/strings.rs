//! Primitives that look into strings.

use super::{Outcome, Primitive, ill_typed};
use crate::{List, Value, text};

pub(super) fn apply(primitive: Primitive, arguments: &[Value]) -> Outcome {
    use Primitive as P;
    let [Some(Value::String(first)), Some(Value::String(last))] = [arguments.first(), arguments.last()] else {
        ill_typed(primitive, arguments)
    };
    let (string, other) = (first.as_bytes(), last.as_bytes());
    Ok(match primitive {
        P::StringLength => Value::Int(text::length(string) as i64),
        P::StringContains => Value::Bool(text::contains(string, other)),
        P::StartsWith => Value::Bool(string.starts_with(other)),
        P::EndsWith => Value::Bool(string.ends_with(other)),
        P::Matches => Value::Bool(text::matches(string, other)?),
        P::IsInt => Value::Bool(text::is_int(string)),
        P::IsFloat => Value::Bool(text::to_float(string).is_ok()),
        P::ToInt => text::to_int(string)?,
        P::ToFloat => Value::Float(text::to_float(string)?),
        P::Split => {
            let mut pieces = List::new();
            text::split(string, other, |piece| pieces.append(Value::from(&*String::from_utf8_lossy(piece))));
            pieces.into()
        }
        _ => ill_typed(primitive, arguments),
    })
}
