//! Values as JSON.

use tessla_ir::{Type, Value, float_text, is_tuple, write_value};

use super::OutputFormat::JsonLines;
use super::text::Text;

pub(super) fn write(text: &mut Text, value: &Value, ty: &Type) {
    match (value, ty) {
        (Value::Unit | Value::Option(None), _) => text.slice(b"null"),
        (Value::String(string), _) => text.string(string.as_bytes(), JsonLines),
        (Value::Float(number), _) if !number.is_finite() => {
            float_text(*number, |name| text.string(name.as_bytes(), JsonLines))
        }
        (Value::Option(Some(content)), Type::Option(ty)) => write(text, content, ty),
        (Value::Record(values), Type::Record(members)) if is_tuple(members) => {
            all(text, b"[]", values.iter().zip(members.iter()), |text, (value, (_, ty))| write(text, value, ty))
        }
        (Value::Record(values), Type::Record(members)) => {
            all(text, b"{}", values.iter().zip(members.iter()), |text, (value, (name, ty))| {
                member(text, name, value, ty)
            })
        }
        (Value::List(list), Type::List(ty)) => all(text, b"[]", list.iter(), |text, item| write(text, item, ty)),
        (Value::Set(set), Type::Set(ty)) => all(text, b"[]", set.keys(), |text, item| write(text, item, ty)),
        (Value::Map(map), Type::Map(key_type, ty)) if **key_type == Type::String => {
            all(text, b"{}", map.iter(), |text, (key, value)| member(text, &key.text(key_type), value, ty))
        }
        (Value::Map(map), Type::Map(key_type, ty)) => all(text, b"[]", map.iter(), |text, (key, value)| {
            all(text, b"[]", [(key, key_type), (value, ty)], |text, (part, ty)| write(text, part, ty))
        }),
        // Numbers and Booleans are spelt alike, and writing to the buffer cannot fail.
        _ => _ = write_value(text, value, ty),
    }
}

fn member(text: &mut Text, name: &str, value: &Value, ty: &Type) {
    text.string(name.as_bytes(), JsonLines);
    text.slice(b":");
    write(text, value, ty);
}

fn all<T>(text: &mut Text, brackets: &[u8; 2], items: impl IntoIterator<Item = T>, write_item: impl Fn(&mut Text, T)) {
    text.slice(&brackets[..1]);
    for (index, item) in items.into_iter().enumerate() {
        text.block(b",", usize::from(index > 0));
        write_item(text, item);
    }
    text.slice(&brackets[1..]);
}
