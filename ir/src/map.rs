//! Persistent maps and sets that keep insertion order and are updated in place while unshared.

mod table;

use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};

use table::Table;

/// Up to this many entries are searched one by one, and copied whole when shared.
const MOST_SMALL: usize = 12;

/// A map whose entries come in the order in which their keys were added.
#[derive(Clone)]
pub struct Map<K, V>(Entries<K, V>);

/// A set whose items come in the order in which they were added.
pub type Set<T> = Map<T, ()>;

#[derive(Clone)]
enum Entries<K, V> {
    Small(Vec<(K, V)>),
    Large(Box<Table<K, V>>),
}

impl<K, V> Map<K, V> {
    /// The empty map.
    pub const fn new() -> Self {
        Map(Entries::Small(Vec::new()))
    }

    /// The number of entries.
    #[inline]
    pub fn len(&self) -> usize {
        match &self.0 {
            Entries::Small(entries) => entries.len(),
            Entries::Large(table) => table.len(),
        }
    }

    /// Whether there is no entry.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }
}

impl<K: Clone + Eq + Hash, V: Clone> Map<K, V> {
    /// The value of `key`.
    #[inline(always)]
    pub fn get(&self, key: &K) -> Option<&V> {
        match &self.0 {
            Entries::Small(entries) => entries.iter().find(|(known, _)| known == key).map(|(_, value)| value),
            Entries::Large(table) => table.get(key),
        }
    }

    /// Whether `key` has a value.
    #[inline]
    pub fn contains(&self, key: &K) -> bool {
        self.get(key).is_some()
    }

    /// Sets the value of `key`. A key that is there already keeps its place.
    #[inline(always)]
    pub fn insert(&mut self, key: K, value: V) {
        match &mut self.0 {
            Entries::Large(table) => table.insert(key, value),
            Entries::Small(_) => self.insert_small(key, value),
        }
    }

    #[inline(never)]
    fn insert_small(&mut self, key: K, value: V) {
        let Entries::Small(entries) = &mut self.0 else { return };
        match entries.iter_mut().find(|(known, _)| *known == key) {
            Some(entry) => entry.1 = value,
            None => entries.push((key, value)),
        }
        if entries.len() > MOST_SMALL {
            self.0 = Entries::Large(Box::new(entries.drain(..).collect()));
        }
    }

    /// Removes `key`, if it is there.
    #[inline(always)]
    pub fn remove(&mut self, key: &K) {
        match &mut self.0 {
            Entries::Small(entries) => remove_small(entries, key),
            Entries::Large(table) => {
                table.remove(key);
                if table.is_mostly_empty() {
                    self.rebuild();
                }
            }
        }
    }

    #[cold]
    fn rebuild(&mut self) {
        *self = self.iter().map(|(key, value)| (key.clone(), value.clone())).collect();
    }

    /// For a large map, a guess at the addresses that looking up a key reads, good for prefetching and nothing else.
    pub fn locator(&self) -> Option<impl Fn(&K) -> [usize; 3]> {
        match &self.0 {
            Entries::Small(_) => None,
            Entries::Large(table) => table.locator(),
        }
    }

    /// The entries, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        let (small, large) = match &self.0 {
            Entries::Small(entries) => (&entries[..], Vec::new()),
            Entries::Large(table) => (&[][..], table.in_order()),
        };
        let large = large.into_iter().map(|entry| (&entry.key, &entry.value));
        small.iter().map(|(key, value)| (key, value)).chain(large)
    }

    /// The keys, oldest first.
    pub fn keys(&self) -> impl Iterator<Item = &K> {
        self.iter().map(|(key, _)| key)
    }
}

#[inline(never)]
fn remove_small<K: Eq, V>(entries: &mut Vec<(K, V)>, key: &K) {
    _ = entries.iter().position(|(known, _)| known == key).map(|at| entries.remove(at));
}

impl<T: Clone + Eq + Hash> Set<T> {
    /// Adds the items of `other`.
    pub fn unite(&mut self, other: &Self) {
        other.keys().for_each(|item| self.insert(item.clone(), ()));
    }

    /// Removes the items of `other`.
    pub fn subtract(&mut self, other: &Self) {
        if other.len() <= self.len() {
            other.keys().for_each(|item| self.remove(item));
        } else {
            *self = self.filtered(|item| !other.contains(item));
        }
    }

    /// Removes the items that `other` lacks.
    pub fn intersect(&mut self, other: &Self) {
        *self = self.filtered(|item| other.contains(item));
    }

    fn filtered(&self, keep: impl Fn(&T) -> bool) -> Self {
        self.keys().filter(|item| keep(item)).map(|item| (item.clone(), ())).collect()
    }
}

impl<K, V> Default for Map<K, V> {
    fn default() -> Self {
        Map::new()
    }
}

impl<K: Clone + Eq + Hash, V: Clone> FromIterator<(K, V)> for Map<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let mut map = Map::new();
        entries.into_iter().for_each(|(key, value)| map.insert(key, value));
        map
    }
}

/// Order does not count.
impl<K: Clone + Eq + Hash, V: Clone + PartialEq> PartialEq for Map<K, V> {
    fn eq(&self, other: &Self) -> bool {
        let has_same_entries = || self.iter().all(|(key, value)| other.get(key) == Some(value));
        self.len() == other.len() && crate::with_stack(has_same_entries)
    }
}

impl<K: Clone + Eq + Hash, V: Clone + Eq> Eq for Map<K, V> {}

impl<K: Clone + Eq + Hash, V: Clone + Hash> Hash for Map<K, V> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let hashes = self.iter().map(|entry| foldhash::quality::FixedState::default().hash_one(entry));
        crate::with_stack(|| hashes.fold(0, u64::wrapping_add)).hash(state);
    }
}

impl<K: Clone + Eq + Hash + fmt::Debug, V: Clone + fmt::Debug> fmt::Debug for Map<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
