//! A priority queue for items that mostly come in order.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

/// Gives its items from the least on. Timers of one span and the records of an orderly log never reach the heap, and
/// so cost no more than in a plain queue.
pub(crate) struct Queue<T> {
    ascending: VecDeque<T>,
    others: BinaryHeap<Reverse<T>>,
}

impl<T: Copy + Ord> Queue<T> {
    pub(crate) fn new() -> Queue<T> {
        Queue { ascending: VecDeque::new(), others: BinaryHeap::new() }
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.ascending.len() + self.others.len()
    }

    #[inline]
    pub(crate) fn push(&mut self, item: T) {
        if self.ascending.back().is_none_or(|last| *last <= item) {
            self.ascending.push_back(item);
        } else {
            self.others.push(Reverse(item));
        }
    }

    #[inline]
    pub(crate) fn peek(&self) -> Option<T> {
        match (self.ascending.front(), self.others.peek()) {
            (Some(first), Some(Reverse(other))) => Some(*first.min(other)),
            (first, other) => first.or(other.map(|other| &other.0)).copied(),
        }
    }

    #[inline]
    pub(crate) fn pop(&mut self) -> Option<T> {
        match (self.ascending.front(), self.others.peek()) {
            (Some(first), Some(Reverse(other))) if other < first => self.others.pop().map(|other| other.0),
            (None, _) => self.others.pop().map(|other| other.0),
            _ => self.ascending.pop_front(),
        }
    }

    /// In no particular order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = T> {
        self.ascending.iter().chain(self.others.iter().map(|other| &other.0)).copied()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_least_item_comes_first(steps in prop::collection::vec(prop::option::weighted(0.6, 0..20), 0..200)) {
            let mut queue = Queue::new();
            let mut model = Vec::new();
            for step in steps {
                match step {
                    Some(item) => {
                        queue.push(item);
                        model.push(item);
                        model.sort_by_key(|item| Reverse(*item));
                    }
                    None => prop_assert_eq!(queue.pop(), model.pop()),
                }
                prop_assert_eq!((queue.peek(), queue.len()), (model.last().copied(), model.len()));
            }
        }
    }
}
