//! The primitives on lists, sets and maps. One that can fail gets its error value as `failure`.
//!
//! They are inline so that a standalone monitor has only those that it uses, and optimises them for speed.

use tessla_ir::{List, Map, Set};

use super::{Scratch, first_error};
use crate::native::word::{Borrowed, Collection, Content, Word};

type Items = List<Word>;
type Members = Set<Word>;
type Entries = Map<Word, Word>;

/// Returns the first of these words that is an error.
macro_rules! sound {
    ($($word:expr),*) => {
        $(if $word.is_error() {
            std::hint::cold_path();
            return Word::plain($word.bits());
        })*
    };
}

#[inline]
pub(in crate::native) extern "C" fn size<C: Collection>(collection: Borrowed) -> Word {
    // The empty collection is 0, and an error is its own size.
    Word::plain(collection.view::<C>().map_or(collection.bits(), |collection| collection.size() as i64))
}

/// A negative or big index is above every length when read without its sign.
#[inline]
pub(in crate::native) extern "C" fn list_get(list: Borrowed, index: Borrowed, failure: i64) -> Word {
    let item = list.view::<Items>().and_then(|items| items.get(index.bits() as usize));
    item.cloned().or_else(|| first_error([&*list, &*index])).unwrap_or_else(|| Word::plain(failure))
}

#[inline]
pub(in crate::native) extern "C" fn list_head(list: Borrowed, failure: i64) -> Word {
    list_get(list, Borrowed::plain(0), failure)
}

#[inline]
pub(in crate::native) extern "C" fn list_last(list: Borrowed, failure: i64) -> Word {
    let index = list.view::<Items>().map_or(0, |items| items.len() as i64 - 1);
    list_get(list, Borrowed::plain(index), failure)
}

#[inline]
pub(in crate::native) extern "C" fn list_set(list: Word, index: Borrowed, item: Word, failure: i64) -> Word {
    sound!(list, index, item);
    match index.bits() as usize {
        index if index < list.view().map_or(0, Items::len) => {
            list.updated(|items: &mut Items| _ = items.set(index, item))
        }
        _ => Word::plain(failure),
    }
}

#[inline]
pub(in crate::native) extern "C" fn list_append(mut list: Word, item: Word) -> Word {
    // Apart from the rest, the usual case needs few registers.
    #[inline(never)]
    extern "C" fn in_general(list: Word, item: Word) -> Word {
        sound!(list, item);
        list.updated(|items: &mut Items| items.append(item))
    }

    match list.unshared().filter(|_| !item.is_error()).and_then(Items::append_in_place) {
        Some(place) => *place = item,
        None => return in_general(list, item),
    }
    list
}

#[inline]
pub(in crate::native) extern "C" fn list_prepend(item: Word, list: Word) -> Word {
    sound!(item, list);
    list.updated(|items: &mut Items| items.prepend(item))
}

#[inline(always)]
fn shortened(list: Word, failure: i64, remove: impl FnOnce(&mut Items) -> bool) -> Word {
    match list.view().map(Items::len) {
        None if list.bits() == 0 => Word::plain(failure),
        // No need for a version of its own that is then empty.
        Some(1) => Word::default(),
        _ => list.updated(|items| _ = remove(items)),
    }
}

#[inline]
pub(in crate::native) extern "C" fn list_tail(list: Word, failure: i64) -> Word {
    shortened(list, failure, Items::remove_first)
}

#[inline]
pub(in crate::native) extern "C" fn list_init(list: Word, failure: i64) -> Word {
    shortened(list, failure, Items::remove_last)
}

#[inline]
pub(in crate::native) extern "C" fn contains<V: Clone>(collection: Borrowed, key: Borrowed) -> Word
where
    Map<Word, V>: Collection,
{
    sound!(collection, key);
    Word::plain(i64::from(collection.view::<Map<Word, V>>().is_some_and(|map| map.contains(&key))))
}

#[inline]
pub(in crate::native) extern "C" fn keys<V: Clone>(collection: Borrowed) -> Word
where
    Map<Word, V>: Collection,
{
    sound!(collection);
    let item = |key: &Word| match key.content() {
        Some(Content::ClosureKey(key)) => key.item.clone(),
        _ => key.clone(),
    };
    Word::collection(collection.view::<Map<Word, V>>().into_iter().flat_map(Map::keys).map(item).collect::<Items>())
}

#[inline]
pub(in crate::native) extern "C" fn remove<V: Clone>(mut collection: Word, key: Borrowed) -> Word
where
    Map<Word, V>: Collection,
{
    sound!(collection, key);
    let Some(map) = collection.unshared::<Map<Word, V>>() else { return remove_from_shared::<V>(collection, &key) };
    map.remove(&key);
    if map.is_empty() { Word::default() } else { collection }
}

#[inline(never)]
fn remove_from_shared<V: Clone>(collection: Word, key: &Word) -> Word
where
    Map<Word, V>: Collection,
{
    match collection.view::<Map<Word, V>>().is_some_and(|map| map.contains(key)) {
        true => collection.updated_copy(|map: &mut Map<Word, V>| map.remove(key)),
        false => collection,
    }
}

#[inline]
pub(in crate::native) extern "C" fn set_add(mut set: Word, item: Word) -> Word {
    sound!(set, item);
    if set.unshared::<Members>().is_none() && set.view::<Members>().is_some_and(|members| members.contains(&item)) {
        return set;
    }
    set.updated(|members: &mut Members| members.insert(item, ()))
}

#[inline]
pub(in crate::native) extern "C" fn set_union(set: Word, other: Borrowed) -> Word {
    sound!(set, other);
    match other.view() {
        _ if set.bits() == 0 => Word::clone(&other),
        Some(other) => set.updated(|members: &mut Members| members.unite(other)),
        None => set,
    }
}

#[inline]
pub(in crate::native) extern "C" fn set_intersection(set: Word, other: Borrowed) -> Word {
    sound!(set, other);
    other.view().map_or_else(Word::default, |other| set.updated(|members: &mut Members| members.intersect(other)))
}

#[inline]
pub(in crate::native) extern "C" fn set_minus(set: Word, other: Borrowed) -> Word {
    sound!(set, other);
    match other.view() {
        Some(other) => set.updated(|members: &mut Members| members.subtract(other)),
        None => set,
    }
}

#[inline]
pub(in crate::native) extern "C" fn map_get(map: Borrowed, key: Borrowed, failure: i64) -> Word {
    sound!(map, key);
    map.view::<Entries>().and_then(|entries| entries.get(&key)).cloned().unwrap_or_else(|| Word::plain(failure))
}

/// # Safety
/// As for [`Scratch::fill`] with two words.
#[inline]
pub(in crate::native) unsafe extern "C" fn map_find(map: Borrowed, key: Borrowed, scratch: Scratch) {
    // SAFETY: The caller keeps the same contract.
    unsafe { scratch.fill(2, find(&map, &key)) };
}

#[inline]
pub(in crate::native) fn find(map: &Word, key: &Word) -> [Word; 2] {
    if let Some(error) = first_error([map, key]) {
        std::hint::cold_path();
        return [error.clone(), error];
    }
    match map.view::<Entries>().and_then(|entries| entries.get(key)) {
        Some(value) => [Word::plain(1), value.clone()],
        None => Default::default(),
    }
}

#[inline]
pub(in crate::native) extern "C" fn map_add(mut map: Word, key: Word, value: Word) -> Word {
    sound!(map, key, value);
    match map.unshared::<Entries>() {
        Some(entries) => entries.insert(key, value),
        None => return map.updated_copy(|entries: &mut Entries| entries.insert(key, value)),
    }
    map
}
