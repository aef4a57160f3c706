//! The one generic value type: what constants are, and what the interpreter computes with.

use std::borrow::Cow;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use crate::function::FunctionId;
use crate::{Failure, List, Map, Set};

/// A value of any [`crate::Type`].
///
/// Rust's `==` is the equality of keys, for which NaN equals itself. The language's is
/// [`Value::equals`].
#[derive(Clone, Debug, Default)]
#[allow(missing_docs)]
// After a tag of one byte, a value is copied in odd pieces, and the next load of it stalls.
#[repr(u64)]
pub enum Value {
    #[default]
    Unit,
    Bool(bool),
    Int(i64),
    /// An integer that does not fit [`Value::Int`].
    Big(Arc<BigInt>),
    Float(f64),
    String(Arc<str>),
    Option(Option<Arc<Value>>),
    /// The members in the order of the record's type.
    Record(Arc<[Value]>),
    /// Collections never hold an error: adding one yields it instead.
    List(Arc<List<Value>>),
    Set(Arc<Set<Value>>),
    Map(Arc<Map<Value, Value>>),
    Closure(Arc<Closure>),
    /// A stream or function that only its maker knows, as inside a compile-time value. A finished graph has none.
    Opaque(usize),
    Error(Failure),
}

/// A function together with its first arguments.
#[derive(Debug)]
pub struct Closure {
    /// The function to call.
    pub function: FunctionId,
    /// The arguments that come before those of the application.
    pub captures: Vec<Value>,
    /// The result of an application without arguments, which is computed once.
    pub result: OnceLock<Value>,
}

impl Drop for Closure {
    fn drop(&mut self) {
        // Closures are the only values whose nesting no type bounds.
        crate::with_stack(|| {
            self.captures.clear();
            self.result.take();
        });
    }
}

impl Value {
    /// `Some(value)` or `None`.
    pub fn option(value: Option<Value>) -> Value {
        Value::Option(value.map(Arc::new))
    }

    /// The record with these members, or the unit value if there are none.
    pub fn record(members: Vec<Value>) -> Value {
        if members.is_empty() { Value::Unit } else { Value::Record(members.into()) }
    }

    /// The member of a record at `index`. A member of an error is that error.
    pub fn member(&self, index: usize) -> Value {
        match self {
            Value::Record(members) => members[index].clone(),
            error => error.clone(),
        }
    }

    /// An integer of either size as a big one.
    pub fn to_big(&self) -> Option<Cow<'_, BigInt>> {
        match self {
            Value::Int(small) => Some(Cow::Owned((*small).into())),
            Value::Big(big) => Some(Cow::Borrowed(big)),
            _ => None,
        }
    }

    /// The leftmost error in this value.
    pub fn first_error(&self) -> Option<Failure> {
        match self {
            Value::Error(failure) => Some(*failure),
            Value::Option(Some(value)) => value.first_error(),
            Value::Record(members) => members.iter().find_map(Value::first_error),
            _ => None,
        }
    }

    /// The language's `==`: floats follow IEEE 754, except as keys and inside collections.
    pub fn equals(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Float(a), Value::Float(b)) => a == b,
            (Value::Option(Some(a)), Value::Option(Some(b))) => a.equals(b),
            (Value::Record(a), Value::Record(b)) => a.iter().zip(b.iter()).all(|(a, b)| a.equals(b)),
            _ => self == other,
        }
    }

    /// Whether nothing can tell the two apart, so that one may stand for the other. Unlike `==`
    /// this sees the sign of zero, and takes collections as the same only if they are shared or empty.
    pub(crate) fn is_identical(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Float(a), Value::Float(b)) => a.to_bits() == b.to_bits(),
            (Value::Option(Some(a)), Value::Option(Some(b))) => a.is_identical(b),
            (Value::Record(a), Value::Record(b)) => {
                a.len() == b.len() && a.iter().zip(b.iter()).all(|(a, b)| a.is_identical(b))
            }
            (Value::List(a), Value::List(b)) => Arc::ptr_eq(a, b) || a.is_empty() && b.is_empty(),
            (Value::Set(a), Value::Set(b)) => Arc::ptr_eq(a, b) || a.is_empty() && b.is_empty(),
            (Value::Map(a), Value::Map(b)) => Arc::ptr_eq(a, b) || a.is_empty() && b.is_empty(),
            _ => self == other,
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Unit, Value::Unit) => true,
            (Value::Bool(a), Value::Bool(b)) => a == b,
            (Value::Int(a), Value::Int(b)) => a == b,
            (Value::Big(a), Value::Big(b)) => a == b,
            (Value::Float(a), Value::Float(b)) => a == b || a.is_nan() && b.is_nan(),
            (Value::String(a), Value::String(b)) => a == b,
            (Value::Option(a), Value::Option(b)) => a == b,
            (Value::Record(a), Value::Record(b)) => a == b,
            (Value::List(a), Value::List(b)) => a == b,
            (Value::Set(a), Value::Set(b)) => a == b,
            (Value::Map(a), Value::Map(b)) => a == b,
            (Value::Closure(a), Value::Closure(b)) => Arc::ptr_eq(a, b),
            (Value::Opaque(a), Value::Opaque(b)) => a == b,
            (Value::Error(a), Value::Error(b)) => a == b,
            _ => false,
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Value::Unit | Value::Closure(_) => {}
            Value::Bool(value) => value.hash(state),
            Value::Int(value) => value.hash(state),
            Value::Big(value) => value.hash(state),
            Value::Float(value) if value.is_nan() || *value == 0.0 => {}
            Value::Float(value) => value.to_bits().hash(state),
            Value::String(value) => value.hash(state),
            Value::Option(value) => value.hash(state),
            Value::Record(members) => members.hash(state),
            Value::List(list) => list.hash(state),
            Value::Set(set) => set.hash(state),
            Value::Map(map) => map.hash(state),
            Value::Opaque(handle) => handle.hash(state),
            Value::Error(failure) => failure.hash(state),
        }
    }
}

impl From<BigInt> for Value {
    fn from(value: BigInt) -> Value {
        value.to_i64().map_or_else(|| Value::Big(Arc::new(value)), Value::Int)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Value {
        Value::String(text.into())
    }
}

impl From<List<Value>> for Value {
    fn from(list: List<Value>) -> Value {
        Value::List(Arc::new(list))
    }
}

impl From<Set<Value>> for Value {
    fn from(set: Set<Value>) -> Value {
        Value::Set(Arc::new(set))
    }
}

impl From<Map<Value, Value>> for Value {
    fn from(map: Map<Value, Value>) -> Value {
        Value::Map(Arc::new(map))
    }
}
