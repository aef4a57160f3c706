//! The storage of a list that has never been written while it was shared: one array.
//!
//! The first write to a shared version builds a trie of the array, and all versions go on from that same trie. So an
//! array is copied at most once, however many versions are made of it.

use std::sync::OnceLock;

use triomphe::Arc;

use super::{BITS, Link, Node, Ring, WIDTH};

/// A longer list is a trie in any case, so that no single write takes long.
pub(super) const MOST_SLOTS: usize = 1 << 16;

pub(super) struct Flat<T> {
    /// Their number is a power of two, and fills at least a leaf.
    slots: Box<[T]>,
    trie: OnceLock<Ring<T>>,
}

impl<T> Flat<T> {
    #[inline(always)]
    pub(super) fn capacity(&self) -> usize {
        self.slots.len()
    }

    #[inline(always)]
    pub(super) fn slot(&self, slot: usize) -> Option<&T> {
        self.slots.get(slot & self.capacity().wrapping_sub(1))
    }

    /// `None` once there is a trie, which a write here would leave behind.
    #[inline(always)]
    pub(super) fn slot_mut(&mut self, slot: usize) -> Option<&mut T> {
        if self.trie.get_mut().is_some() {
            return None;
        }
        self.slots.get_mut(slot & self.capacity().wrapping_sub(1))
    }
}

impl<T: Clone + Default> Flat<T> {
    pub(super) fn new(items: impl Iterator<Item = T>, capacity: usize) -> Flat<T> {
        let mut slots = Vec::with_capacity(capacity);
        slots.extend(items);
        slots.resize_with(capacity, T::default);
        Flat { slots: slots.into(), trie: OnceLock::new() }
    }

    /// A trie in which each list that uses this array finds its items at the same slots.
    pub(super) fn as_trie(&self) -> Ring<T> {
        self.trie.get_or_init(|| self.build_trie()).clone()
    }

    fn build_trie(&self) -> Ring<T> {
        let leaf = |items: &[T; WIDTH]| Some(Arc::new(Node::Leaf(items.clone())));
        let mut level: Vec<Link<T>> = self.slots.as_chunks().0.iter().map(leaf).collect();
        // A larger trie wraps around later than the array, so it needs the array twice in a row.
        if !self.capacity().ilog2().is_multiple_of(BITS) {
            level.extend_from_within(..);
        }
        let mut shift = 0;
        while level.len() > 1 {
            let branch = |children: &[Link<T>]| {
                let children = std::array::from_fn(|index| children.get(index).cloned().flatten());
                Some(Arc::new(Node::Branch(children)))
            };
            level = level.chunks(WIDTH).map(branch).collect();
            shift += BITS;
        }
        Ring::Trie { root: level.pop().flatten(), shift }
    }
}
