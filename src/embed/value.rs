//! Values as a program gives and gets them, and their way to and from the engines' form.

use tessla_ir::{List, Map, Set, Type, text};

type Inner = tessla_ir::Value;

/// The value of an event. Rust's numbers, strings, options and vectors convert to it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// `()`
    Unit,
    /// A `Bool`.
    Bool(bool),
    /// An `Int`. An input of type `Float` takes it too.
    Int(i64),
    /// An `Int` that needs more than 64 bits, in decimal digits.
    BigInt(String),
    /// A `Float`.
    Float(f64),
    /// A `String`.
    String(String),
    /// An `Option`.
    Option(Option<Box<Value>>),
    /// A `List`.
    List(Vec<Value>),
    /// A `Set`, in the order in which its items were added.
    Set(Vec<Value>),
    /// A `Map`, in the order in which its keys were added.
    Map(Vec<(Value, Value)>),
    /// A record, with its members in any order. Those of a tuple are named `_1`, `_2` and so on.
    Record(Vec<(String, Value)>),
}

macro_rules! conversions {
    ($($ty:ty => $variant:ident,)*) => {$(
        impl From<$ty> for Value {
            fn from(value: $ty) -> Value {
                Value::$variant(value.into())
            }
        }
    )*};
}

conversions! {
    bool => Bool, i8 => Int, u8 => Int, i16 => Int, u16 => Int, i32 => Int, u32 => Int, i64 => Int,
    f32 => Float, f64 => Float, &str => String, String => String,
}

impl From<u64> for Value {
    fn from(value: u64) -> Value {
        i64::try_from(value).map_or_else(|_| Value::BigInt(value.to_string()), Value::Int)
    }
}

impl From<usize> for Value {
    fn from(value: usize) -> Value {
        (value as u64).into()
    }
}

impl From<()> for Value {
    fn from((): ()) -> Value {
        Value::Unit
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(option: Option<T>) -> Value {
        Value::Option(option.map(|content| Box::new(content.into())))
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Value {
        Value::List(items.into_iter().map(Into::into).collect())
    }
}

impl Value {
    /// The value for the engines, if it is of this type. The type bounds the recursion.
    pub(super) fn to_inner(&self, ty: &Type) -> Option<Inner> {
        Some(match (self, ty) {
            (Value::Unit, Type::Unit) => Inner::Unit,
            (Value::Bool(value), Type::Bool) => Inner::Bool(*value),
            (Value::Int(value), Type::Int) => Inner::Int(*value),
            (Value::Int(value), Type::Float) => Inner::Float(*value as f64),
            (Value::BigInt(digits), Type::Int) => text::to_int(digits.as_bytes()).ok()?,
            (Value::BigInt(digits), Type::Float) if text::is_int(digits.as_bytes()) => {
                Inner::Float(digits.parse().ok()?)
            }
            (Value::Float(value), Type::Float) => Inner::Float(*value),
            (Value::String(text), Type::String) => text.as_str().into(),
            (Value::Option(None), Type::Option(_)) => Inner::option(None),
            (Value::Option(Some(content)), Type::Option(ty)) => Inner::option(Some(content.to_inner(ty)?)),
            (Value::List(items), Type::List(ty)) => {
                items.iter().map(|item| item.to_inner(ty)).collect::<Option<List<_>>>()?.into()
            }
            (Value::Set(items), Type::Set(ty)) => {
                items.iter().map(|item| Some((item.to_inner(ty)?, ()))).collect::<Option<Set<_>>>()?.into()
            }
            (Value::Map(entries), Type::Map(key_type, ty)) => {
                let entries = entries.iter().map(|(key, value)| key.to_inner(key_type).zip(value.to_inner(ty)));
                entries.collect::<Option<Map<_, _>>>()?.into()
            }
            (Value::Record(given), Type::Record(members)) if given.len() == members.len() => {
                let member =
                    |(name, ty): &tessla_ir::Member| given.iter().find(|(own, _)| **own == **name)?.1.to_inner(ty);
                Inner::record(members.iter().map(member).collect::<Option<_>>()?)
            }
            _ => return None,
        })
    }

    pub(super) fn from_inner(value: &Inner, ty: &Type) -> Value {
        match (value, ty) {
            (Inner::Bool(value), _) => Value::Bool(*value),
            (Inner::Int(value), _) => Value::Int(*value),
            (Inner::Big(value), _) => Value::BigInt(value.to_string()),
            (Inner::Float(value), _) => Value::Float(*value),
            (Inner::String(text), _) => Value::String(text.to_string()),
            (Inner::Option(content), Type::Option(ty)) => {
                content.as_ref().map(|content| Value::from_inner(content, ty)).into()
            }
            (Inner::List(items), Type::List(ty)) => {
                Value::List(items.iter().map(|item| Value::from_inner(item, ty)).collect())
            }
            (Inner::Set(items), Type::Set(ty)) => {
                Value::Set(items.keys().map(|item| Value::from_inner(item, ty)).collect())
            }
            (Inner::Map(map), Type::Map(key_type, ty)) => Value::Map(
                map.iter()
                    .map(|(key, value)| (Value::from_inner(key, key_type), Value::from_inner(value, ty)))
                    .collect(),
            ),
            (Inner::Record(values), Type::Record(members)) => {
                let members = members.iter().zip(values.iter());
                Value::Record(
                    members.map(|((name, ty), value)| (name.to_string(), Value::from_inner(value, ty))).collect(),
                )
            }
            // An output holds no error and no function.
            _ => Value::Unit,
        }
    }
}
