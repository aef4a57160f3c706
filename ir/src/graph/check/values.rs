//! The rules for a type by itself, and for a value of a type.

use num_traits::ToPrimitive;

use super::{Checked, require};
use crate::graph::Graph;
use crate::{Type, Value, limits};

/// Gives the number of parts of the type.
pub(super) fn check_type(ty: &Type) -> Checked<usize> {
    let mut parts = 0;
    count_parts(ty, &mut parts)?;
    Ok(parts)
}

fn count_parts(ty: &Type, parts: &mut usize) -> Checked {
    *parts += 1;
    require(*parts <= limits::TYPE_PARTS, "a type has too many parts")?;
    require(!matches!(ty, Type::Record(members) if members.is_empty()), "a record type has no member")?;
    ty.parts().try_for_each(|part| count_parts(part, parts))
}

/// Checks a constant or a stored event, neither of which can hold a closure. The type must have been checked.
pub(crate) fn check_value(graph: &Graph, value: &Value, ty: &Type) -> Checked {
    let check_item = |item: &Value, ty: &Type| {
        check_value(graph, item, ty)?;
        require(item.first_error().is_none(), "a collection holds an error")
    };
    match (value, ty) {
        (Value::Error(failure), _) => graph.check_site(failure.site),
        (Value::Unit, Type::Unit)
        | (Value::Bool(_), Type::Bool)
        | (Value::Int(_), Type::Int)
        | (Value::Float(_), Type::Float)
        | (Value::String(_), Type::String)
        | (Value::Option(None), Type::Option(_)) => Ok(()),
        (Value::Big(big), Type::Int) => require(big.to_i64().is_none(), "a small integer is stored as a big one"),
        (Value::Option(Some(content)), Type::Option(content_type)) => check_value(graph, content, content_type),
        (Value::Record(values), Type::Record(members)) if values.len() == members.len() => {
            values.iter().zip(ty.parts()).try_for_each(|(value, ty)| check_value(graph, value, ty))
        }
        (Value::List(list), Type::List(item_type)) => list.iter().try_for_each(|item| check_item(item, item_type)),
        (Value::Set(set), Type::Set(item_type)) => set.keys().try_for_each(|item| check_item(item, item_type)),
        (Value::Map(map), Type::Map(key_type, value_type)) => map.iter().try_for_each(|(key, value)| {
            check_item(key, key_type)?;
            check_item(value, value_type)
        }),
        _ => Err("a value does not have its type"),
    }
}
