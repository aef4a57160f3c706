//! A hash table of the steps with short names, which are compared as two words.

use std::hint::select_unpredictable;

use super::paths::{NOWHERE, Paths, Place};

/// The most bytes in a name that the table holds.
pub(super) const SHORT_NAME: usize = 16;
/// Few names share a bucket if most buckets are empty.
const BUCKETS_PER_NAME: usize = 16;

/// Read from offset `SHORT_NAME - n`, this keeps the first `n` bytes.
const KEEP: [u8; 2 * SHORT_NAME] =
    *b"\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";

pub(super) struct Names {
    /// The index of each bucket's first entry. Their number is a power of two.
    buckets: Vec<u32>,
    /// The first leads nowhere, and stands for an empty bucket.
    entries: Vec<Entry>,
}

struct Entry {
    /// The bytes of the name, and then zeros.
    name: u128,
    from: u32,
    to: u32,
    /// The next entry in the same bucket, or 0.
    next: u32,
}

impl Names {
    pub(super) fn of(paths: &Paths) -> Names {
        // A name with a NUL has an escape, and is not looked up here.
        let steps: Vec<_> =
            paths.steps().filter(|(_, name, _)| name.len() <= SHORT_NAME && !name.contains(&0)).collect();
        let mut buckets = vec![0; (steps.len() * BUCKETS_PER_NAME).next_power_of_two()];
        let mut entries = vec![Entry { name: 0, from: NOWHERE as u32, to: NOWHERE as u32, next: 0 }];
        for (from, name, to) in steps {
            let name = name.iter().rev().fold(0, |word, byte| word << 8 | u128::from(*byte));
            let bucket = hash(from, name) & (buckets.len() - 1);
            let next = std::mem::replace(&mut buckets[bucket], entries.len() as u32);
            entries.push(Entry { name, from: from as u32, to: to as u32, next });
        }
        Names { buckets, entries }
    }

    /// Like [`Paths::step`], for the name in the first `length` bytes of a block.
    #[inline(always)]
    pub(super) fn step(&self, from: Place, block: &[u8; SHORT_NAME], length: usize) -> Place {
        let keep = crate::scan::block(&KEEP, SHORT_NAME - length);
        let name = u128::from_le_bytes(*block) & u128::from_le_bytes(*keep);
        let mut index = self.buckets[hash(from, name) & (self.buckets.len() - 1)];
        loop {
            let entry = &self.entries[index as usize];
            // Wanted and other names may come in any order, so no branch tells them apart.
            let is_same = (entry.name == name) & (entry.from as usize == from);
            if entry.next == 0 || is_same {
                return select_unpredictable(is_same, entry.to as usize, NOWHERE);
            }
            index = entry.next;
        }
    }
}

#[inline(always)]
fn hash(from: Place, name: u128) -> usize {
    let low = name as u64 ^ 0x243F_6A88_85A3_08D3;
    let high = ((name >> 64) as u64 ^ 0x9E37_79B9_7F4A_7C15).wrapping_add((from as u64) << 20);
    let product = u128::from(low) * u128::from(high);
    ((product as u64 ^ (product >> 64) as u64) >> 24) as usize
}
