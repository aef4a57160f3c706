//! Searches for many needles at once, in a time that hardly depends on their number.
//!
//! A gram is a few bytes in a row, without their case. A table has the hashes of some consecutive grams of each
//! needle, and the text is sampled at a stride of that many bytes: wherever a needle lies, one sample meets one
//! of its grams. Needles that share a gram are told apart by the bytes around it.

use foldhash::{HashMap, HashMapExt};

use super::filter::Hit;
use super::needle::{LONGEST_NEEDLE, Needle, rarity};
use crate::scan::block;
use crate::scan::classes::{Bits, offsets};

/// The bit by which the cases of a letter differ.
const CASE: u8 = 0x20;
const TABLE_BITS: u32 = 16;

pub(super) struct Grams {
    stride: usize,
    /// Its low bits are 0, so that the bytes of a word beyond the gram do not count.
    multiplier: u64,
    /// 1 for the high bits of each gram's hash.
    table: Box<[u8; 1 << TABLE_BITS]>,
    /// By the whole hash.
    owners: HashMap<u64, Owners>,
}

/// A needle, and the offset of a gram in it.
#[derive(Clone, Copy)]
struct Owner {
    needle: u32,
    offset: usize,
}

/// The needles that have one gram.
enum Owners {
    Few(Vec<Owner>),
    Split {
        /// From the gram to the byte that tells them apart.
        distance: isize,
        /// For each value of that byte, the position in `groups`.
        choices: Box<[u8; 256]>,
        /// The first is empty.
        groups: Vec<Owners>,
        /// Those that do not fix that byte.
        others: Box<Owners>,
    },
}

/// The byte without its case, if that is all that may vary.
fn plain(bits: &Bits) -> Option<u8> {
    (bits.mask | CASE == 0xFF).then_some(bits.value | CASE)
}

/// The most bytes in a row that can be part of a gram.
pub(super) fn plain_length(needle: &Needle) -> usize {
    needle.split(|bits| plain(bits).is_none()).map(<[Bits]>::len).max().unwrap_or(0)
}

/// The longest stride that leaves grams long enough to be rare.
fn stride_for(shortest: &Needle) -> Option<usize> {
    match plain_length(shortest) {
        0..2 => None,
        2..5 => Some(1),
        5..7 => Some(2),
        7..13 => Some(4),
        _ => Some(8),
    }
}

/// The time of a search for this needle and longer ones, counted in passes of vector code for one needle.
pub(super) fn cost(shortest: &Needle) -> usize {
    stride_for(shortest).map_or(usize::MAX / 2, |stride| 1 + 16 / stride)
}

#[inline(always)]
fn hash(word: &[u8; 8], multiplier: u64) -> u64 {
    (u64::from_le_bytes(*word) | u64::from_le_bytes([CASE; 8])).wrapping_mul(multiplier)
}

#[inline(always)]
fn slot(hash: u64) -> usize {
    (hash >> (64 - TABLE_BITS)) as usize
}

impl Grams {
    /// The needles are sorted by their [`plain_length`], and numbered from `first_number`.
    pub(super) fn new(needles: &[&Needle], first_number: u32) -> Option<Grams> {
        let shortest = needles.first()?;
        let stride = stride_for(shortest)?;
        let width = (plain_length(shortest) + 1 - stride).min(8);
        let multiplier = 0x9E37_79B9_7F4A_7C15_u64 << (64 - 8 * width);
        let mut table = Box::new([0; 1 << TABLE_BITS]);
        let mut owners = HashMap::<u64, Vec<Owner>>::new();
        for (bytes, needle) in needles.iter().zip(first_number..) {
            let windows = bytes.windows(width + stride - 1).enumerate();
            let plain_windows = windows.filter(|(_, window)| window.iter().all(|bits| plain(bits).is_some()));
            let (start, _) = plain_windows.max_by_key(|(_, window)| window.iter().map(rarity).sum::<u32>())?;
            for offset in start..start + stride {
                let word = std::array::from_fn(|at| bytes.get(offset + at).map_or(0, |bits| bits.value));
                let hash = hash(&word, multiplier);
                table[slot(hash)] = 1;
                owners.entry(hash).or_default().push(Owner { needle, offset });
            }
        }
        let byte_at = |owner: &Owner, distance: isize| {
            let bytes = needles[(owner.needle - first_number) as usize];
            plain(bytes.get(owner.offset.checked_add_signed(distance)?)?)
        };
        let owners = owners.into_iter().map(|(hash, owners)| (hash, Owners::new(owners, &byte_at))).collect();
        Some(Grams { stride, multiplier, table, owners })
    }

    /// The samples among the first `length` bytes that may be grams.
    #[inline(always)]
    pub(super) fn search<'b>(&self, padded: &[u8], length: usize, buffer: &'b mut Vec<u32>) -> &'b [u32] {
        match self.stride {
            1 => self.sample::<1>(padded, length, buffer),
            2 => self.sample::<2>(padded, length, buffer),
            4 => self.sample::<4>(padded, length, buffer),
            _ => self.sample::<8>(padded, length, buffer),
        }
    }

    #[inline(always)]
    fn sample<'b, const STRIDE: usize>(&self, padded: &[u8], length: usize, buffer: &'b mut Vec<u32>) -> &'b [u32] {
        let table = &*self.table;
        let multiplier = self.multiplier;
        offsets::<1>(
            padded,
            length,
            buffer,
            #[inline(always)]
            |text| {
                let mut mask = 0;
                for sample in (0..64 / STRIDE).rev() {
                    mask = (mask << STRIDE) + u64::from(table[slot(hash(block(text, sample * STRIDE), multiplier))]);
                }
                mask
            },
        )
    }

    /// Adds the needles that may lie around the sample at `at`.
    #[inline]
    pub(super) fn needles_around(&self, padded: &[u8], at: usize, candidates: &mut Vec<Hit>) {
        if let Some(owners) = self.owners.get(&hash(block(padded, at), self.multiplier)) {
            owners.add_candidates(padded, at, candidates);
        }
    }
}

impl Owners {
    /// `byte_at` gives the byte that a needle has at a distance from its gram.
    fn new(owners: Vec<Owner>, byte_at: &impl Fn(&Owner, isize) -> Option<u8>) -> Owners {
        const FEW: usize = 2;
        if owners.len() <= FEW {
            return Owners::Few(owners);
        }
        let most_left = |distance: isize| {
            let mut counts = [0_u32; 256];
            let mut largest = 0;
            let mut others = 0;
            for owner in &owners {
                let Some(byte) = byte_at(owner, distance) else {
                    others += 1;
                    continue;
                };
                counts[usize::from(byte)] += 1;
                largest = largest.max(counts[usize::from(byte)]);
            }
            (largest + others) as usize
        };
        let distances = 1 - LONGEST_NEEDLE as isize..LONGEST_NEEDLE as isize;
        let best = distances.map(|distance| (most_left(distance), distance)).min();
        let Some((_, distance)) = best.filter(|(left, _)| *left < owners.len()) else { return Owners::Few(owners) };
        let mut choices = Box::new([0; 256]);
        let mut groups = vec![Vec::new()];
        let mut others = Vec::new();
        for owner in owners {
            let Some(byte) = byte_at(&owner, distance) else {
                others.push(owner);
                continue;
            };
            let choice = &mut choices[usize::from(byte)];
            if *choice == 0 {
                *choice = groups.len() as u8;
                groups.push(Vec::new());
            }
            groups[usize::from(*choice)].push(owner);
        }
        let groups = groups.into_iter().map(|group| Owners::new(group, byte_at)).collect();
        Owners::Split { distance, choices, groups, others: Box::new(Owners::new(others, byte_at)) }
    }

    fn add_candidates(&self, padded: &[u8], at: usize, candidates: &mut Vec<Hit>) {
        match self {
            Owners::Few(owners) => {
                for owner in owners.iter().filter(|owner| owner.offset <= at) {
                    candidates.push(Hit { at: (at - owner.offset) as u32, needle: owner.needle });
                }
            }
            Owners::Split { distance, choices, groups, others } => {
                if let Some(place) = at.checked_add_signed(*distance) {
                    let group = &groups[usize::from(choices[usize::from(padded[place] | CASE)])];
                    group.add_candidates(padded, at, candidates);
                }
                others.add_candidates(padded, at, candidates);
            }
        }
    }
}
