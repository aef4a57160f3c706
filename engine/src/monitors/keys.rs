//! The table of keys, which can tell the one that has been idle longest.

use std::hash::BuildHasher;
use std::ops::{Index, IndexMut};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use smallvec::SmallVec;

/// Pages spare the copy, and the peak of memory, that growing one array would cost.
const PAGE: usize = 1024;

/// A key's number. That of a removed key is used again.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct KeyId(u32);

pub(super) struct Keys<T> {
    table: HashTable<KeyId>,
    hasher: RandomState,
    pages: Vec<Vec<Entry<T>>>,
    vacant: Vec<KeyId>,
    /// Counts the uses of all keys.
    uses: u64,
    removals: u64,
    /// Keeping this up touches three more entries for each record, so it exists only once a key has to go.
    recency: Option<Recency>,
}

struct Entry<T> {
    name: SmallVec<[u8; 16]>,
    last_use: u64,
    content: T,
}

/// A list of the keys in the order of their last use.
#[derive(Default)]
struct Recency {
    /// For each key, the one before and the one after it.
    links: Vec<[KeyId; 2]>,
    oldest: KeyId,
    newest: KeyId,
}

impl KeyId {
    pub(super) const FIRST: KeyId = KeyId(0);
    const NONE: KeyId = KeyId(u32::MAX);

    #[inline]
    pub(super) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Default for KeyId {
    fn default() -> KeyId {
        KeyId::NONE
    }
}

impl<T: Default> Keys<T> {
    pub(super) fn new() -> Keys<T> {
        Keys {
            table: HashTable::new(),
            hasher: RandomState::default(),
            pages: Vec::new(),
            vacant: Vec::new(),
            uses: 0,
            removals: 0,
            recency: None,
        }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.table.len()
    }

    /// While this stays the same, so does the number of each key.
    #[inline]
    pub(super) fn removals(&self) -> u64 {
        self.removals
    }

    #[inline]
    pub(super) fn name(&self, id: KeyId) -> &[u8] {
        &entry(&self.pages, id).name
    }

    /// In no particular order.
    pub(super) fn ids(&self) -> impl Iterator<Item = KeyId> {
        self.table.iter().copied()
    }

    /// The one that has been idle longest comes first.
    pub(super) fn ids_from_oldest(&self) -> Vec<KeyId> {
        let mut ids: Vec<(u64, KeyId)> = self.ids().map(|id| (entry(&self.pages, id).last_use, id)).collect();
        ids.sort_unstable();
        ids.into_iter().map(|(_, id)| id).collect()
    }

    /// Makes [`Keys::oldest`] work from now on.
    pub(super) fn track_oldest(&mut self) {
        if self.recency.is_none() {
            let mut recency = Recency::default();
            self.ids_from_oldest().into_iter().for_each(|id| recency.append(id));
            self.recency = Some(recency);
        }
    }

    #[inline]
    pub(super) fn oldest(&self) -> Option<KeyId> {
        Some(self.recency.as_ref()?.oldest).filter(|id| *id != KeyId::NONE)
    }

    #[inline]
    pub(super) fn find(&self, name: &[u8]) -> Option<KeyId> {
        self.table.find(self.hasher.hash_one(name), |id| self.name(*id) == name).copied()
    }

    /// Notes a use of the key.
    #[inline]
    pub(super) fn touch(&mut self, id: KeyId) {
        self.uses += 1;
        self.entry_mut(id).last_use = self.uses;
        if let Some(recency) = &mut self.recency {
            recency.remove(id);
            recency.append(id);
        }
    }

    /// Adds a key that is not there, which counts as its use.
    pub(super) fn insert(&mut self, name: &[u8], content: T) -> KeyId {
        self.uses += 1;
        let new = Entry { name: name.into(), last_use: self.uses, content };
        let id = self.vacant.pop().unwrap_or(KeyId(self.len() as u32));
        if id.index() == self.pages.len() * PAGE {
            self.pages.push(Vec::with_capacity(PAGE));
        }
        match (&mut self.pages[id.index() / PAGE], id.index() % PAGE) {
            (page, place) if place == page.len() => page.push(new),
            (page, place) => page[place] = new,
        }
        let hash = |id: &KeyId| self.hasher.hash_one(&entry(&self.pages, *id).name[..]);
        self.table.insert_unique(hash(&id), id, hash);
        if let Some(recency) = &mut self.recency {
            recency.append(id);
        }
        id
    }

    pub(super) fn remove(&mut self, id: KeyId) {
        if let Ok(found) = self.table.find_entry(self.hasher.hash_one(self.name(id)), |known| *known == id) {
            found.remove();
        }
        if let Some(recency) = &mut self.recency {
            recency.remove(id);
        }
        *self.entry_mut(id) = Entry { name: SmallVec::new(), last_use: 0, content: T::default() };
        self.vacant.push(id);
        self.removals += 1;
    }

    #[inline]
    fn entry_mut(&mut self, id: KeyId) -> &mut Entry<T> {
        &mut self.pages[id.index() / PAGE][id.index() % PAGE]
    }
}

impl Recency {
    fn append(&mut self, id: KeyId) {
        if id.index() >= self.links.len() {
            self.links.resize(id.index() + 1, [KeyId::NONE; 2]);
        }
        let before = std::mem::replace(&mut self.newest, id);
        self.links[id.index()] = [before, KeyId::NONE];
        *self.links.get_mut(before.index()).map_or(&mut self.oldest, |links| &mut links[1]) = id;
    }

    fn remove(&mut self, id: KeyId) {
        let [before, after] = self.links[id.index()];
        *self.links.get_mut(before.index()).map_or(&mut self.oldest, |links| &mut links[1]) = after;
        *self.links.get_mut(after.index()).map_or(&mut self.newest, |links| &mut links[0]) = before;
    }
}

#[inline]
fn entry<T>(pages: &[Vec<Entry<T>>], id: KeyId) -> &Entry<T> {
    &pages[id.index() / PAGE][id.index() % PAGE]
}

impl<T> Index<KeyId> for Keys<T> {
    type Output = T;

    #[inline]
    fn index(&self, id: KeyId) -> &T {
        &entry(&self.pages, id).content
    }
}

impl<T: Default> IndexMut<KeyId> for Keys<T> {
    #[inline]
    fn index_mut(&mut self, id: KeyId) -> &mut T {
        &mut self.entry_mut(id).content
    }
}
