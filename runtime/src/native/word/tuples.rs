//! An input of a record type needs a tuple for each event, and only until the next. Filling an old one again saves
//! allocating and freeing it.

use tessla_ir::word::is_plain;

use super::{Content, Word, Words};

/// The state holds an input's newest two events, so at its turn a tuple has usually been given up.
const TUPLES: usize = 4;

#[derive(Default)]
pub(in crate::native) struct RecentTuples {
    tuples: [Word; TUPLES],
    turn: usize,
}

impl RecentTuples {
    /// The quick twin of [`RecentTuples::item`], if all leaves are plain and the next tuple has as many.
    #[inline(always)]
    pub(in crate::native) fn plain_item(&mut self, plain: &[i64]) -> Option<Word> {
        let turn = (self.turn + 1) % TUPLES;
        let tuple = &mut self.tuples[turn];
        let Content::Tuple(leaves) = tuple.unshared_content()? else { return None };
        if leaves.len() != plain.len() {
            return None;
        }
        for (leaf, payload) in leaves.iter_mut().zip(plain) {
            *leaf = is_plain(*payload).then(|| Word::plain(*payload))?;
        }
        self.turn = turn;
        Some(tuple.clone())
    }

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
