//! Classes of bytes on x86-64 processors with AVX2.

use std::arch::x86_64::*;

use super::{Bits, ByteSet, ClassScanner};
use crate::scan::avx2::Avx2;
use crate::scan::block;

#[inline(always)]
fn load(_proof: Avx2, block: &[u8; 32]) -> __m256i {
    // SAFETY: there is a proof of AVX2, and the load covers exactly the block.
    unsafe { _mm256_loadu_si256(block.as_ptr().cast()) }
}

#[inline(always)]
fn fits(proof: Avx2, block: &[u8; 32], bits: Bits) -> __m256i {
    // SAFETY: there is a proof of AVX2.
    unsafe {
        let selected = _mm256_and_si256(load(proof, block), _mm256_set1_epi8(bits.mask as i8));
        _mm256_cmpeq_epi8(selected, _mm256_set1_epi8(bits.value as i8))
    }
}

impl ClassScanner for Avx2 {
    #[inline(always)]
    fn members(self, block: &[u8; 32], set: &ByteSet) -> u32 {
        const SINGLE_BITS: i64 = i64::from_le_bytes([1, 2, 4, 8, 16, 32, 64, 128]);
        // SAFETY: `self` proves AVX2, and each load covers exactly its table.
        unsafe {
            let bytes = load(self, block);
            let ascii = _mm256_broadcastsi128_si256(_mm_loadu_si128(set.0[0].as_ptr().cast()));
            let others = _mm256_broadcastsi128_si256(_mm_loadu_si128(set.0[1].as_ptr().cast()));
            // A shuffle gives 0 for an index whose high bit is set, so only one table answers.
            let flipped = _mm256_xor_si256(bytes, _mm256_set1_epi8(i8::MIN));
            let entries = _mm256_or_si256(_mm256_shuffle_epi8(ascii, bytes), _mm256_shuffle_epi8(others, flipped));
            let high_halves = _mm256_and_si256(_mm256_srli_epi16::<4>(bytes), _mm256_set1_epi8(15));
            let bits = _mm256_shuffle_epi8(_mm256_set1_epi64x(SINGLE_BITS), high_halves);
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(_mm256_and_si256(entries, bits), bits)) as u32
        }
    }

    #[inline(always)]
    fn fitting(self, block: &[u8; 32], masks: &[u8; 32], values: &[u8; 32]) -> u32 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let selected = _mm256_and_si256(load(self, block), load(self, masks));
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(selected, load(self, values))) as u32
        }
    }

    #[inline(always)]
    fn all_fitting(self, blocks: [&[u8; 32]; 3], bits: [Bits; 3]) -> u32 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let two = _mm256_and_si256(fits(self, blocks[0], bits[0]), fits(self, blocks[1], bits[1]));
            _mm256_movemask_epi8(_mm256_and_si256(two, fits(self, blocks[2], bits[2]))) as u32
        }
    }

    #[inline(always)]
    fn nul_or_non_ascii(self, bytes: &[u8; 64]) -> u32 {
        // SAFETY: `self` proves AVX2.
        unsafe {
            // Read with their sign, the bytes from 128 up are below 1 too.
            let least = _mm256_min_epi8(load(self, block(bytes, 0)), load(self, block(bytes, 32)));
            _mm256_movemask_epi8(_mm256_cmpgt_epi8(_mm256_set1_epi8(1), least)) as u32
        }
    }
}
