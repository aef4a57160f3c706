//! The large form of a map: a flat hash table, and a persistent map of changes on top of it.
//!
//! While one version owns the flat table, updates go straight into it. While several share it,
//! each records its changes in its own persistent map, at O(log n) each. The last version left
//! folds its changes back in.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::quality::RandomState;
use hashbrown::{HashTable, hash_table};
use imbl::shared_ptr::DefaultSharedPtr;
use triomphe::Arc;

use crate::effort::{self, Work};

#[derive(Clone)]
pub(super) struct Entry<K, V> {
    pub(super) key: K,
    pub(super) value: V,
    /// Rises with each new key, and so gives the insertion order.
    serial: u64,
}

/// `None` marks a key of the flat table as removed.
type Changes<K, V> = imbl::GenericHashMap<K, Option<Entry<K, V>>, RandomState, DefaultSharedPtr>;

/// The two counters lie apart. Side by side they are raised by one wide load and store, and that load
/// stalls after a removal has written only one.
#[derive(Clone)]
#[repr(C)]
pub(super) struct Table<K, V> {
    len: usize,
    flat: Arc<Flat<K, V>>,
    changes: Option<Changes<K, V>>,
    next_serial: u64,
}

struct Flat<K, V> {
    entries: HashTable<Entry<K, V>>,
    hasher: RandomState,
}

#[inline(always)]
#[expect(clippy::manual_hash_one, reason = "a standalone monitor would not inline that")]
fn hash_of(state: &RandomState, key: &impl Hash) -> u64 {
    let mut hasher = state.build_hasher();
    key.hash(&mut hasher);
    hasher.finish()
}

impl<K: Eq + Hash, V> Flat<K, V> {
    #[inline(always)]
    fn get(&self, key: &K) -> Option<&Entry<K, V>> {
        self.entries.find(hash_of(&self.hasher, key), |entry| entry.key == *key)
    }

    #[inline(always)]
    fn entry(&mut self, key: &K) -> hash_table::Entry<'_, Entry<K, V>> {
        let hash = |key: &K| hash_of(&self.hasher, key);
        self.entries.entry(hash(key), |entry| entry.key == *key, |entry| hash(&entry.key))
    }

    #[inline(always)]
    fn remove(&mut self, key: &K) -> bool {
        let found = self.entries.find_entry(hash_of(&self.hasher, key), |entry| entry.key == *key);
        found.map(hash_table::OccupiedEntry::remove).is_ok()
    }
}

impl<K, V> Table<K, V> {
    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// Whether memory and the time of a walk are far above what the entries need.
    pub(super) fn is_mostly_empty(&self) -> bool {
        self.flat.entries.capacity() > 16 * self.len + 64 || self.len == 0
    }
}

impl<K: Clone + Eq + Hash, V: Clone> Table<K, V> {
    #[inline(always)]
    pub(super) fn get(&self, key: &K) -> Option<&V> {
        self.entry(key).map(|entry| &entry.value)
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, key: K, value: V) {
        let serial = self.next_serial;
        let Some(flat) = self.unshared() else { return self.record_insertion(key, value) };
        match flat.entry(&key) {
            hash_table::Entry::Occupied(mut known) => known.get_mut().value = value,
            hash_table::Entry::Vacant(place) => {
                place.insert(Entry { key, value, serial });
                self.len += 1;
                self.next_serial += 1;
            }
        }
    }

    #[inline(always)]
    pub(super) fn remove(&mut self, key: &K) {
        let removed = match self.unshared() {
            Some(flat) => flat.remove(key),
            None => self.record_removal(key),
        };
        self.len -= usize::from(removed);
    }

    /// `hashbrown` keeps its entries backwards before its control bytes, and starts a search at the
    /// low bits of the hash. Should that change, only the guess gets worse.
    pub(super) fn locator(&self) -> Option<impl Fn(&K) -> [usize; 3]> {
        let (Flat { entries, hasher }, size) = (&*self.flat, size_of::<Entry<K, V>>());
        let bucket = entries.iter_buckets().next()?;
        let control = std::ptr::from_ref(entries.get_bucket(bucket)?).addr().wrapping_add((bucket + 1) * size);
        let mask = entries.num_buckets() - 1;
        Some(move |key: &K| {
            let bucket = hash_of(hasher, key) as usize & mask;
            let end = control.wrapping_sub(bucket * size);
            // The entry may have been pushed on to the next places.
            [control.wrapping_add(bucket), end.wrapping_sub(1), end.wrapping_sub(65)]
        })
    }

    pub(super) fn in_order(&self) -> Vec<&Entry<K, V>> {
        effort::note(Work::Item, self.len);
        let is_changed = |key| self.changes.as_ref().is_some_and(|changes| changes.contains_key(key));
        let mut entries = Vec::with_capacity(self.len);
        entries.extend(self.flat.entries.iter().filter(|entry| !is_changed(&entry.key)));
        entries.extend(self.changes.iter().flat_map(Changes::values).flatten());
        entries.sort_unstable_by_key(|entry| entry.serial);
        entries
    }

    #[inline(always)]
    fn entry(&self, key: &K) -> Option<&Entry<K, V>> {
        if self.changes.is_some() { self.entry_among_changes(key) } else { self.flat.get(key) }
    }

    #[inline(never)]
    fn entry_among_changes(&self, key: &K) -> Option<&Entry<K, V>> {
        match self.changes.as_ref().and_then(|changes| changes.get(key)) {
            Some(changed) => changed.as_ref(),
            None => self.flat.get(key),
        }
    }

    #[inline(always)]
    fn unshared(&mut self) -> Option<&mut Flat<K, V>> {
        effort::note(Work::Item, 1);
        let flat = Arc::get_mut(&mut self.flat)?;
        if self.changes.is_some() {
            apply_changes(flat, &mut self.changes);
        }
        Some(flat)
    }

    #[inline(never)]
    fn record_insertion(&mut self, key: K, value: V) {
        let entry = match self.entry(&key) {
            Some(known) => Entry { key: known.key.clone(), value, serial: known.serial },
            None => {
                self.len += 1;
                self.next_serial += 1;
                Entry { key: key.clone(), value, serial: self.next_serial - 1 }
            }
        };
        self.changes.get_or_insert_default().insert(key, Some(entry));
    }

    #[inline(never)]
    fn record_removal(&mut self, key: &K) -> bool {
        if self.entry(key).is_none() {
            return false;
        }
        let changes = self.changes.get_or_insert_default();
        match self.flat.get(key) {
            Some(_) => changes.insert(key.clone(), None),
            None => changes.remove(key),
        };
        true
    }
}

#[cold]
fn apply_changes<K: Clone + Eq + Hash, V: Clone>(flat: &mut Flat<K, V>, changes: &mut Option<Changes<K, V>>) {
    for (key, change) in changes.take().into_iter().flatten() {
        match change {
            Some(entry) => _ = flat.entry(&key).insert(entry),
            None => _ = flat.remove(&key),
        }
    }
}

impl<K: Clone + Eq + Hash, V: Clone> FromIterator<(K, V)> for Table<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        let flat = Flat { entries: HashTable::new(), hasher: RandomState::default() };
        let mut table = Table { flat: Arc::new(flat), changes: None, len: 0, next_serial: 0 };
        entries.into_iter().for_each(|(key, value)| table.insert(key, value));
        table
    }
}
