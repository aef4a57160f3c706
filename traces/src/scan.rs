//! The few operations on blocks of bytes that fast parsing needs, for each kind of processor.

#[cfg(target_arch = "x86_64")]
mod avx2;
mod portable;

pub(crate) use portable::Portable;

/// In a mask, bit `n` stands for byte `n`.
pub(crate) trait Scanner: Copy {
    /// The bytes that equal `byte`.
    fn matches(self, block: &[u8; 32], byte: u8) -> u32;

    /// The bytes that are no decimal digit.
    fn non_digits(self, block: &[u8; 32]) -> u32;

    /// The bytes from 128 up.
    fn non_ascii(self, block: &[u8; 32]) -> u32;

    /// The number that the first `count` bytes spell. They are digits, and `count` is at most 16.
    fn decimal(self, block: &[u8; 16], count: usize) -> u64;
}

/// Work that can be done with any scanner. Its `run` must be inlined, to get the scanner's instructions.
pub(crate) trait Job {
    type Output;

    fn run(self, scanner: impl Scanner) -> Self::Output;
}

/// Does the job with the best scanner for this processor.
pub(crate) fn run_fastest<J: Job>(job: J) -> J::Output {
    #[cfg(target_arch = "x86_64")]
    if let Some(scanner) = avx2::Avx2::detect() {
        return scanner.run(job);
    }
    job.run(Portable)
}

/// The block at `at`. The padding of a chunk makes it exist for any offset in or near the text.
#[inline(always)]
pub(crate) fn block<const N: usize>(bytes: &[u8], at: usize) -> &[u8; N] {
    bytes[at..at + N].try_into().expect("the range has this length")
}

/// The offset of the first `byte` from `start` on, or `end` if there is none before that.
#[inline(always)]
pub(crate) fn find(scanner: impl Scanner, bytes: &[u8], mut start: usize, end: usize, byte: u8) -> usize {
    loop {
        let distance = scanner.matches(block(bytes, start), byte).trailing_zeros() as usize;
        start += distance;
        if distance < 32 || start >= end {
            return start.min(end);
        }
    }
}

/// Puts the offset of each line feed in `bytes[..len]` at the start of `ends`, and gives their number.
#[inline(always)]
pub(crate) fn line_ends(scanner: impl Scanner, bytes: &[u8], len: usize, ends: &mut Vec<u32>) -> usize {
    // Writing a fixed number of offsets, of which only some count, spares a branch that cannot be predicted.
    const AT_ONCE: usize = 6;
    let mut count = 0;
    for start in (0..len).step_by(64) {
        let half = |at: usize| u64::from(scanner.matches(block(bytes, start + at), b'\n'));
        let mut feeds = half(0) | half(32) << 32;
        if len - start < 64 {
            feeds &= (1 << (len - start)) - 1;
        }
        if ends.len() < count + 64 + AT_ONCE {
            ends.resize(2 * ends.len() + 64 + AT_ONCE, 0);
        }
        let mut next = count;
        count += feeds.count_ones() as usize;
        loop {
            for end in &mut ends[next..next + AT_ONCE] {
                *end = start as u32 + feeds.trailing_zeros();
                feeds &= feeds.wrapping_sub(1);
            }
            if feeds == 0 {
                break;
            }
            next += AT_ONCE;
        }
    }
    count
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    struct Probe([u8; 32], u8);

    impl Job for Probe {
        type Output = (u32, u32, u32, u64);

        fn run(self, scanner: impl Scanner) -> Self::Output {
            let non_digits = scanner.non_digits(&self.0);
            let number = scanner.decimal(block(&self.0, 0), non_digits.trailing_zeros().min(16) as usize);
            (scanner.matches(&self.0, self.1), non_digits, scanner.non_ascii(&self.0), number)
        }
    }

    proptest! {
        #[test]
        fn every_scanner_agrees_with_a_loop_over_the_bytes(
            bytes in prop::array::uniform32(prop_oneof![9 => b'0'..=b'9', 1 => any::<u8>()]),
            wanted in 0_usize..32,
        ) {
            let mask = |test: &dyn Fn(&u8) -> bool| bytes.iter().rev().fold(0, |mask, byte| mask << 1 | u32::from(test(byte)));
            let digits = bytes.iter().take(16).take_while(|byte| byte.is_ascii_digit());
            let number = digits.fold(0, |number, digit| number * 10 + u64::from(digit - b'0'));
            let expected = (mask(&|byte| *byte == bytes[wanted]), mask(&|byte| !byte.is_ascii_digit()), mask(&|byte| !byte.is_ascii()), number);
            prop_assert_eq!(Probe(bytes, bytes[wanted]).run(Portable), expected);
            prop_assert_eq!(run_fastest(Probe(bytes, bytes[wanted])), expected);
        }
    }
}
