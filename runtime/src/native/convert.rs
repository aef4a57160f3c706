//! Between generic values and words, by type. Types may nest thousands deep, so each compound level checks the stack.

use tessla_ir::step::width;
use tessla_ir::{List, Map, Set, Type, Value, with_stack, word};

use super::word::{ClosureKey, Content, Word, Words};

/// The one word for a value that has one leaf.
pub(super) fn to_word(value: &Value, ty: &Type) -> Word {
    match (value, ty) {
        (Value::Error(failure), _) => Word::failure(*failure),
        (Value::String(text), _) => Word::text(text.as_bytes()),
        (Value::List(list), Type::List(item)) => {
            with_stack(|| Word::collection(list.iter().map(|value| to_item(value, item)).collect::<List<_>>()))
        }
        (Value::Set(set), Type::Set(item)) => {
            with_stack(|| Word::collection(set.keys().map(|value| (to_key(value, item), ())).collect::<Set<_>>()))
        }
        (Value::Map(map), Type::Map(key_type, value_type)) => {
            let entries = map.iter().map(|(key, value)| (to_key(key, key_type), to_item(value, value_type)));
            with_stack(|| Word::collection(entries.collect::<Map<_, _>>()))
        }
        _ => word::from_value(value).map_or_else(|| Word::new(Content::Boxed(value.clone())), Word::plain),
    }
}

pub(super) fn to_leaves(value: &Value, ty: &Type) -> Words {
    let mut leaves = Words::new();
    push_leaves(value, ty, &mut leaves);
    leaves
}

fn push_leaves(value: &Value, ty: &Type, leaves: &mut Words) {
    match (value, ty) {
        (Value::Error(failure), _) => leaves.extend((0..width(ty)).map(|_| Word::failure(*failure))),
        (Value::Option(Some(content)), Type::Option(content_type)) => {
            leaves.push(Word::plain(1));
            with_stack(|| push_leaves(content, content_type, leaves));
        }
        (Value::Option(_), _) => leaves.extend((0..width(ty)).map(|_| Word::default())),
        (Value::Record(members), _) => {
            with_stack(|| members.iter().zip(ty.members()).for_each(|(value, (_, ty))| push_leaves(value, ty, leaves)))
        }
        _ => leaves.push(to_word(value, ty)),
    }
}

pub(super) fn to_item(value: &Value, ty: &Type) -> Word {
    let mut leaves = to_leaves(value, ty);
    if leaves.len() == 1 { leaves.remove(0) } else { Word::new(Content::Tuple(leaves)) }
}

fn to_key(value: &Value, ty: &Type) -> Word {
    if ty.has_float() { boxed_key(value.clone(), ty, || to_item(value, ty)) } else { to_item(value, ty) }
}

/// The key for a value with a float in it. `item` gives the same value as an item.
pub(super) fn boxed_key(value: Value, ty: &Type, item: impl FnOnce() -> Word) -> Word {
    Word::new(match ty.has_function() {
        true => Content::ClosureKey(Box::new(ClosureKey { value, item: item() })),
        false => Content::Boxed(value),
    })
}

/// The value that the first of `leaves` make up, which are then passed over.
pub(super) fn from_leaves(leaves: &mut &[Word], ty: &Type) -> Value {
    match ty {
        Type::Record(members) => {
            with_stack(|| Value::Record(members.iter().map(|(_, member)| from_leaves(leaves, member)).collect()))
        }
        Type::Option(content) => match from_leaves(leaves, &Type::Bool) {
            Value::Bool(true) => Value::option(Some(with_stack(|| from_leaves(leaves, content)))),
            tag => {
                *leaves = &leaves[width(content)..];
                if let Value::Error(_) = tag { tag } else { Value::option(None) }
            }
        },
        _ => leaves.split_off_first().map(|word| from_word(word, ty)).unwrap_or_default(),
    }
}

/// The value in one word: a leaf, an item or a key.
pub(super) fn from_word(word: &Word, ty: &Type) -> Value {
    if let Some(failure) = word.to_failure() {
        return Value::Error(failure);
    }
    match (word.content(), ty) {
        (Some(Content::Boxed(value)), _) if !matches!(ty, Type::Record(_)) || matches!(value, Value::Record(_)) => {
            value.clone()
        }
        (Some(Content::ClosureKey(key)), _) => key.value.clone(),
        (_, Type::Function) => Value::Opaque(word.bits() as usize),
        (Some(Content::Tuple(leaves)), _) => from_leaves(&mut &leaves[..], ty),
        (_, Type::Record(_)) => from_leaves(&mut std::slice::from_ref(word), ty),
        (_, Type::String) => word.with_text(|text| Value::from(&*String::from_utf8_lossy(text))),
        (_, Type::List(item)) => {
            let items = word.view::<List<Word>>().into_iter().flat_map(List::iter);
            with_stack(|| items.map(|word| from_word(word, item)).collect::<List<_>>().into())
        }
        (_, Type::Set(item)) => {
            let items = word.view::<Set<Word>>().into_iter().flat_map(Set::keys);
            with_stack(|| items.map(|word| (from_word(word, item), ())).collect::<Set<_>>().into())
        }
        (_, Type::Map(key_type, value_type)) => {
            let entries = word.view::<Map<Word, Word>>().into_iter().flat_map(Map::iter);
            let entries = entries.map(|(key, value)| (from_word(key, key_type), from_word(value, value_type)));
            with_stack(|| entries.collect::<Map<_, _>>().into())
        }
        _ => word::to_value(word.bits(), ty),
    }
}
