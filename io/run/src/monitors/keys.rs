//! The table of keys, which knows the one that has been idle longest.

use std::hash::BuildHasher;
use std::ops::{Index, IndexMut};

use foldhash::fast::RandomState;
use hashbrown::HashTable;
use smallvec::SmallVec;

/// A key's number. That of a removed key is used again.
pub(crate) type KeyId = u32;

const NONE: KeyId = KeyId::MAX;
/// Pages spare the copy, and the peak of memory, that growing one array would cost.
const PAGE: usize = 1024;

pub(super) struct Keys<T> {
    table: HashTable<KeyId>,
    hasher: RandomState,
    pages: Vec<Vec<Entry<T>>>,
    vacant: Vec<KeyId>,
    /// The ends of a list through the entries, in the order of their last use.
    oldest: KeyId,
    newest: KeyId,
}

struct Entry<T> {
    name: SmallVec<[u8; 16]>,
    older: KeyId,
    newer: KeyId,
    content: T,
}

impl<T: Default> Keys<T> {
    pub(super) fn new() -> Keys<T> {
        let (table, hasher, pages, vacant) = Default::default();
        Keys { table, hasher, pages, vacant, oldest: NONE, newest: NONE }
    }

    pub(super) fn len(&self) -> usize {
        self.table.len()
    }

    pub(super) fn name(&self, id: KeyId) -> &[u8] {
        &entry(&self.pages, id).name
    }

    #[inline]
    pub(super) fn oldest(&self) -> Option<KeyId> {
        Some(self.oldest).filter(|id| *id != NONE)
    }

    /// All keys, the one that has been idle longest first.
    pub(super) fn ids(&self) -> impl Iterator<Item = KeyId> {
        std::iter::successors(self.oldest(), |id| Some(entry(&self.pages, *id).newer).filter(|id| *id != NONE))
    }

    /// Finds a key, and counts that as its use.
    #[inline]
    pub(super) fn touch(&mut self, name: &[u8]) -> Option<KeyId> {
        let id = *self.table.find(self.hasher.hash_one(name), |id| self.name(*id) == name)?;
        if id != self.newest {
            self.unlink(id);
            self.link(id);
        }
        Some(id)
    }

    /// Adds a key that is not there.
    pub(super) fn insert(&mut self, name: &[u8], content: T) -> KeyId {
        let new = Entry { name: name.into(), older: NONE, newer: NONE, content };
        let id = self.vacant.pop().unwrap_or(self.len() as KeyId);
        if id as usize == self.pages.len() * PAGE {
            self.pages.push(Vec::with_capacity(PAGE));
        }
        match (&mut self.pages[id as usize / PAGE], id as usize % PAGE) {
            (page, place) if place == page.len() => page.push(new),
            (page, place) => page[place] = new,
        }
        let hash = |id: &KeyId| self.hasher.hash_one(&entry(&self.pages, *id).name[..]);
        self.table.insert_unique(hash(&id), id, hash);
        self.link(id);
        id
    }

    pub(super) fn remove(&mut self, id: KeyId) {
        if let Ok(found) = self.table.find_entry(self.hasher.hash_one(self.name(id)), |known| *known == id) {
            found.remove();
        }
        self.unlink(id);
        let removed = self.entry_mut(id);
        (removed.name, removed.content) = Default::default();
        self.vacant.push(id);
    }

    fn link(&mut self, id: KeyId) {
        let older = std::mem::replace(&mut self.newest, id);
        let own = self.entry_mut(id);
        (own.older, own.newer) = (older, NONE);
        *if older == NONE { &mut self.oldest } else { &mut self.entry_mut(older).newer } = id;
    }

    fn unlink(&mut self, id: KeyId) {
        let Entry { older, newer, .. } = *entry(&self.pages, id);
        *if older == NONE { &mut self.oldest } else { &mut self.entry_mut(older).newer } = newer;
        *if newer == NONE { &mut self.newest } else { &mut self.entry_mut(newer).older } = older;
    }

    #[inline]
    fn entry_mut(&mut self, id: KeyId) -> &mut Entry<T> {
        &mut self.pages[id as usize / PAGE][id as usize % PAGE]
    }
}

#[inline]
fn entry<T>(pages: &[Vec<Entry<T>>], id: KeyId) -> &Entry<T> {
    &pages[id as usize / PAGE][id as usize % PAGE]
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
