//! An input of a record type needs a tuple for each event, and only until the next. Filling an old one again saves
//! allocating and freeing it.

use super::{Content, Word, Words};

/// The state holds an input's newest two events, so at its turn a tuple has usually been given up.
const TUPLES: usize = 4;

#[derive(Default)]
pub(in crate::native) struct RecentTuples {
    tuples: [Word; TUPLES],
    turn: usize,
}

impl RecentTuples {
    /// The item made of the leaves that `push_leaves` adds.
    #[inline(always)]
    pub(in crate::native) fn item(&mut self, push_leaves: impl FnOnce(&mut Words)) -> Word {
        self.turn = (self.turn + 1) % TUPLES;
        let tuple = &mut self.tuples[self.turn];
        let leaves = loop {
            match tuple.unshared_content() {
                Some(Content::Tuple(leaves)) => break leaves,
                _ => *tuple = Word::new(Content::Tuple(Words::new())),
            }
        };
        leaves.clear();
        push_leaves(leaves);
        if leaves.len() == 1 { leaves.remove(0) } else { tuple.clone() }
    }
}
