//! What is kept of an event's value. A lane has thousands of them, so none may be large.

use tessla_ir::{Type, Value};

use crate::text::{MOST_LABEL_BYTES, label};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kept {
    /// One that is small. Few of them ever need their label.
    Whole(Value),
    Label {
        text: Box<str>,
        number: Option<f64>,
    },
}

impl Kept {
    #[inline]
    pub(crate) fn of(value: Value, ty: &Type) -> Kept {
        if is_small(&value) {
            return Kept::Whole(value);
        }
        let number = if let Value::Big(number) = &value { number.to_string().parse().ok() } else { None };
        Kept::Label { text: label(&value, ty).into(), number }
    }

    pub(crate) fn label(&self, ty: &Type) -> String {
        match self {
            Kept::Whole(value) => label(value, ty),
            Kept::Label { text, .. } => text.to_string(),
        }
    }

    /// Its place on a vertical axis. A Boolean is 0 or 1.
    pub(crate) fn number(&self) -> Option<f64> {
        match self {
            Kept::Whole(Value::Bool(flag)) => Some(f64::from(*flag)),
            Kept::Whole(Value::Int(number)) => Some(*number as f64),
            Kept::Whole(Value::Float(number)) => Some(*number),
            Kept::Whole(_) => None,
            Kept::Label { number, .. } => *number,
        }
    }

    pub(crate) fn finite(&self) -> Option<f64> {
        self.number().filter(|number| number.is_finite())
    }
}

fn is_small(value: &Value) -> bool {
    match value {
        Value::Unit | Value::Bool(_) | Value::Int(_) | Value::Float(_) | Value::Option(None) | Value::Error(_) => true,
        Value::String(text) => text.len() <= MOST_LABEL_BYTES,
        Value::Option(Some(value)) => is_small(value),
        Value::Record(members) => members.iter().all(is_small),
        _ => false,
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn of_a_large_value_only_the_start_is_kept() {
        let value = Value::Option(Some(Arc::new("x".repeat(1000).as_str().into())));
        let text = format!("Some({}…", "x".repeat(MOST_LABEL_BYTES - "Some(".len())).into();
        assert_eq!(Kept::of(value, &Type::Option(Type::String.into())), Kept::Label { text, number: None });
    }
}
