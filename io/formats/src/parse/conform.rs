//! Checks a literal against the type of its input.

use std::sync::Arc;

use tessla_ir::{List, Map, Member, Primitive, Set, SiteId, Type, Value, is_tuple};

use super::expression::Literal;

/// The value, or the end of a sentence that says what does not fit.
pub(super) fn to_value(literal: Literal, ty: &Type) -> Result<Value, String> {
    let all = |items: Vec<Literal>, ty: &Type| {
        items.into_iter().map(|item| to_value(item, ty)).collect::<Result<Vec<_>, _>>()
    };
    Ok(match (literal, ty) {
        (Literal::Scalar(Value::Error(failure)), _) => return Err(format!("this fails: {}", failure.cause)),
        (Literal::Scalar(value @ (Value::Int(_) | Value::Big(_))), Type::Int)
        | (Literal::Scalar(value @ Value::Float(_)), Type::Float)
        | (Literal::Scalar(value @ Value::Bool(_)), Type::Bool)
        | (Literal::Scalar(value @ Value::String(_)), Type::String) => value,
        (Literal::Scalar(value @ (Value::Int(_) | Value::Big(_))), Type::Float) => {
            Primitive::IntToFloat.apply(&[value], ty, SiteId::new(0))
        }
        (Literal::Built("None", _), Type::Option(_)) => Value::option(None),
        (Literal::Built("Some", items), Type::Option(content)) if items.len() == 1 => {
            Value::option(all(items, content)?.pop())
        }
        (Literal::Built("List", items), Type::List(item)) => List::from_iter(all(items, item)?).into(),
        (Literal::Built("Set", items), Type::Set(item)) => {
            Set::from_iter(all(items, item)?.into_iter().map(|item| (item, ()))).into()
        }
        (Literal::Built("Map", items), Type::Map(key, value)) => map(items, [key, value])?.into(),
        (Literal::Tuple(items), Type::Unit | Type::Record(_))
            if items.len() == ty.members().len() && is_tuple(ty.members()) =>
        {
            Value::record(
                items
                    .into_iter()
                    .zip(ty.members())
                    .map(|(item, (_, ty))| to_value(item, ty))
                    .collect::<Result<_, _>>()?,
            )
        }
        (Literal::Record(written), Type::Unit | Type::Record(_)) => record(written, ty.members())?,
        (literal, _) => return Err(format!("{} stands in place of {ty}", describe(&literal))),
    })
}

fn map(items: Vec<Literal>, types: [&Arc<Type>; 2]) -> Result<Map<Value, Value>, String> {
    let values = items.into_iter().zip(types.into_iter().cycle()).map(|(item, ty)| to_value(item, ty));
    Ok(values
        .collect::<Result<Vec<_>, _>>()?
        .chunks_exact(2)
        .map(|entry| (entry[0].clone(), entry[1].clone()))
        .collect())
}

fn record(mut written: Vec<(&str, Literal)>, members: &[Member]) -> Result<Value, String> {
    let take = |(name, ty): &Member| match written.iter().position(|(given, _)| *given == &**name) {
        Some(position) => to_value(written.swap_remove(position).1, ty),
        None => Err(format!("the member `{name}` is missing")),
    };
    let values = members.iter().map(take).collect::<Result<_, _>>()?;
    written.first().map_or(Ok(Value::record(values)), |(name, _)| Err(format!("the member `{name}` is one too many")))
}

fn describe(literal: &Literal) -> String {
    match literal {
        Literal::Scalar(Value::Bool(_)) => "a Bool".to_owned(),
        Literal::Scalar(Value::Float(_)) => "a Float".to_owned(),
        Literal::Scalar(Value::String(_)) => "a String".to_owned(),
        Literal::Scalar(_) => "an Int".to_owned(),
        Literal::Built("None", _) => "`None`".to_owned(),
        Literal::Built(name, _) => format!("`{name}(…)`"),
        Literal::Tuple(items) if items.is_empty() => "`()`".to_owned(),
        Literal::Tuple(items) => format!("a tuple of {}", items.len()),
        Literal::Record(_) => "a record".to_owned(),
    }
}
