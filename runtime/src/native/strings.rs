//! Inputs repeat their strings: states, names, levels. Reusing the object saves the allocation, and
//! lets a comparison with the specification's constant succeed on the word alone.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;

use super::word::Word;

const PLACES: usize = 512;
/// A longer string is seldom repeated, and would be kept alive for nothing.
const MOST_BYTES: usize = 128;

pub(super) struct RecentStrings(Box<[Word; PLACES]>);

impl RecentStrings {
    pub(super) fn new<'w>(constants: impl Iterator<Item = &'w Word>) -> RecentStrings {
        let mut strings = RecentStrings(Box::new(std::array::from_fn(|_| Word::default())));
        for constant in constants {
            if let Some(text) = constant.view::<Vec<u8>>() {
                *strings.place(text) = constant.clone();
            }
        }
        strings
    }

    #[inline]
    pub(super) fn word(&mut self, text: &[u8]) -> Word {
        if text.len() > MOST_BYTES {
            return Word::text(text);
        }
        let place = self.place(text);
        if place.view::<Vec<u8>>().is_none_or(|known| known != text) {
            *place = Word::text(text);
        }
        place.clone()
    }

    #[inline]
    fn place(&mut self, text: &[u8]) -> &mut Word {
        &mut self.0[FixedState::default().hash_one(text) as usize % PLACES]
    }
}
