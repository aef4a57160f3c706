//! The scanner for x86-64 processors with AVX2.

use std::arch::x86_64::*;

use super::{Job, Scanner, block};

/// Exists only if the processor has the instructions.
#[derive(Clone, Copy)]
pub(super) struct Avx2(());

/// Read from offset `n`, this shuffle moves the first `n` bytes to the end and clears the others.
const ALIGN_RIGHT: [u8; 32] = {
    let mut shuffle = [0x80; 32];
    let mut index = 0;
    while index < 16 {
        shuffle[16 + index] = index as u8;
        index += 1;
    }
    shuffle
};

impl Avx2 {
    pub(super) fn detect() -> Option<Avx2> {
        let has_bit_tricks = is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("pclmulqdq");
        (is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") && has_bit_tricks).then_some(Avx2(()))
    }

    pub(super) fn run<J: Job>(self, job: J) -> J::Output {
        #[target_feature(enable = "avx2,bmi1,bmi2,popcnt,pclmulqdq")]
        fn with_instructions<J: Job>(scanner: Avx2, job: J) -> J::Output {
            job.run(scanner)
        }

        // SAFETY: `detect` has found these features.
        unsafe { with_instructions(self, job) }
    }

    #[inline(always)]
    fn align_right(self, count: usize) -> __m128i {
        let shuffle: &[u8; 16] = block(&ALIGN_RIGHT, count);
        // SAFETY: The load covers exactly the array.
        unsafe { _mm_loadu_si128(shuffle.as_ptr().cast()) }
    }

    /// The number that the digits spell once they are shuffled.
    #[inline(always)]
    fn shuffled_decimal(self, digits: &[u8; 16], shuffle: __m128i) -> u64 {
        // SAFETY: `self` proves AVX2, and the load covers exactly the array.
        let halves = unsafe {
            let ones = _mm_subs_epu8(_mm_loadu_si128(digits.as_ptr().cast()), _mm_set1_epi8(b'0' as i8));
            let twos = _mm_maddubs_epi16(_mm_shuffle_epi8(ones, shuffle), _mm_set1_epi16(1 << 8 | 10));
            let fours = _mm_madd_epi16(twos, _mm_set1_epi32(1 << 16 | 100));
            let eights = _mm_madd_epi16(_mm_packus_epi32(fours, fours), _mm_set1_epi32(1 << 16 | 10_000));
            _mm_cvtsi128_si64(eights) as u64
        };
        u64::from(halves as u32) * 100_000_000 + (halves >> 32)
    }
}

impl Scanner for Avx2 {
    #[inline(always)]
    fn matches(self, block: &[u8; 32], byte: u8) -> u32 {
        // SAFETY: `self` proves AVX2, and the load covers exactly the block.
        unsafe {
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(
                _mm256_loadu_si256(block.as_ptr().cast()),
                _mm256_set1_epi8(byte as i8),
            )) as u32
        }
    }

    #[inline(always)]
    fn agreeing(self, block: &[u8; 32], other: &[u8; 32]) -> u32 {
        // SAFETY: `self` proves AVX2, and each load covers exactly its block.
        unsafe {
            let bytes = _mm256_loadu_si256(block.as_ptr().cast());
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_loadu_si256(other.as_ptr().cast()))) as u32
        }
    }

    #[inline(always)]
    fn between(self, block: &[u8; 32], lowest: u8, highest: u8) -> u32 {
        // SAFETY: `self` proves AVX2, and the load covers exactly the block.
        unsafe {
            let values = _mm256_sub_epi8(_mm256_loadu_si256(block.as_ptr().cast()), _mm256_set1_epi8(lowest as i8));
            !_mm256_movemask_epi8(_mm256_adds_epu8(values, _mm256_set1_epi8(0x7F - (highest - lowest) as i8))) as u32
        }
    }

    #[inline(always)]
    fn unusual_in_json(self, block: &[u8; 32]) -> u32 {
        // SAFETY: `self` proves AVX2, and the load covers exactly the block.
        unsafe {
            let bytes = _mm256_loadu_si256(block.as_ptr().cast());
            // This swaps the quote with the space, so that it lies next to the control characters.
            let swapped = _mm256_xor_si256(bytes, _mm256_set1_epi8(2));
            let low = _mm256_cmpeq_epi8(_mm256_min_epu8(swapped, _mm256_set1_epi8(32)), swapped);
            _mm256_movemask_epi8(_mm256_or_si256(low, _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(b'\\' as i8)))) as u32
        }
    }

    #[inline(always)]
    fn non_digits(self, block: &[u8; 32]) -> u32 {
        // SAFETY: `self` proves AVX2, and the load covers exactly the block.
        unsafe {
            let values = _mm256_sub_epi8(_mm256_loadu_si256(block.as_ptr().cast()), _mm256_set1_epi8(b'0' as i8));
            _mm256_movemask_epi8(_mm256_adds_epu8(values, _mm256_set1_epi8(0x7F - 9))) as u32
        }
    }

    #[inline(always)]
    fn unusual_in_text(self, block: &[u8; 32]) -> u32 {
        // SAFETY: `self` proves AVX2, and the load covers exactly the block.
        unsafe {
            let bytes = _mm256_loadu_si256(block.as_ptr().cast());
            // Read with their sign, the bytes from 128 up are below 32 too.
            let mut unusual = _mm256_cmpgt_epi8(_mm256_set1_epi8(32), bytes);
            for byte in [b'"', b'\\', b'$'] {
                unusual = _mm256_or_si256(unusual, _mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(byte as i8)));
            }
            _mm256_movemask_epi8(unusual) as u32
        }
    }

    #[inline(always)]
    fn decimal(self, digits: &[u8; 16], count: usize) -> u64 {
        self.shuffled_decimal(digits, self.align_right(count))
    }

    #[inline(always)]
    fn decimal_around(self, digits: &[u8; 16], count: usize, gap: usize) -> u64 {
        let shuffle = self.align_right(count);
        // SAFETY: `self` proves AVX2.
        let shuffle = unsafe { _mm_sub_epi8(shuffle, _mm_cmpgt_epi8(shuffle, _mm_set1_epi8(gap as i8 - 1))) };
        self.shuffled_decimal(digits, shuffle)
    }

    #[inline(always)]
    fn wide_matches(self, bytes: &[u8; 64], byte: u8) -> u64 {
        let mut mask =
            u64::from(self.matches(block(bytes, 0), byte)) | u64::from(self.matches(block(bytes, 32), byte)) << 32;
        // Knowing where the mask comes from, the compiler would keep it as 64 Booleans and move them one by one.
        // SAFETY: The assembly is empty.
        unsafe { std::arch::asm!("/* {0} */", inout(reg) mask, options(pure, nomem, nostack, preserves_flags)) };
        mask
    }

    #[inline(always)]
    fn running_parity(self, mask: u64) -> u64 {
        // SAFETY: `self` proves the multiplication without carries.
        unsafe {
            _mm_cvtsi128_si64(_mm_clmulepi64_si128::<0>(_mm_cvtsi64_si128(mask as i64), _mm_set1_epi8(-1))) as u64
        }
    }

    #[inline(always)]
    fn call<J: Job>(self, job: J) -> J::Output {
        // The compiler ignores `inline(never)` on a function with target features, but not on one that calls it.
        #[inline(never)]
        fn apart<J: Job>(scanner: Avx2, job: J) -> J::Output {
            scanner.run(job)
        }

        apart(self, job)
    }

    #[inline(always)]
    fn decimals(self, [first, second]: [&[u8; 32]; 2], counts: [usize; 2]) -> Option<[u64; 2]> {
        let shuffles: [&[u8; 16]; 2] = [block(&ALIGN_RIGHT, counts[0]), block(&ALIGN_RIGHT, counts[1])];
        // SAFETY: `self` proves AVX2, and each load covers 16 bytes of an array that has them.
        unsafe {
            let text = _mm256_loadu2_m128i(second.as_ptr().cast(), first.as_ptr().cast());
            let shuffle = _mm256_loadu2_m128i(shuffles[1].as_ptr().cast(), shuffles[0].as_ptr().cast());
            let ones = _mm256_shuffle_epi8(_mm256_sub_epi8(text, _mm256_set1_epi8(b'0' as i8)), shuffle);
            let excess = _mm256_subs_epu8(ones, _mm256_set1_epi8(9));
            if _mm256_testz_si256(excess, excess) == 0 {
                return None;
            }
            let twos = _mm256_maddubs_epi16(ones, _mm256_set1_epi16(1 << 8 | 10));
            let fours = _mm256_madd_epi16(twos, _mm256_set1_epi32(1 << 16 | 100));
            let eights = _mm256_madd_epi16(_mm256_packus_epi32(fours, fours), _mm256_set1_epi32(1 << 16 | 10_000));
            let high = _mm256_mul_epu32(eights, _mm256_set1_epi64x(100_000_000));
            let numbers = _mm256_add_epi64(high, _mm256_srli_epi64::<32>(eights));
            Some([_mm256_extract_epi64::<0>(numbers) as u64, _mm256_extract_epi64::<2>(numbers) as u64])
        }
    }
}
