//! Prints outputs as `12: name = value`.

use std::fmt;

use tessla_ir::batch::{Batch, Payload};
use tessla_ir::graph::Stream;
use tessla_ir::{Type, float_text, word, write_value};

/// Short texts are copied as a block of this size, which is quicker than a copy of varying length.
const BLOCK: usize = 32;

/// Turns the events of a specification's outputs into text.
#[derive(Clone, Debug)]
pub struct Printer {
    outputs: Vec<Output>,
}

#[derive(Clone, Debug)]
struct Output {
    /// `: name = ` in blocks; none for an output that prints only its values.
    label: Vec<[u8; BLOCK]>,
    label_length: usize,
    ty: Type,
}

/// A buffer whose first `length` bytes are text. What lies after them may be overwritten.
struct Text<'t> {
    bytes: &'t mut Vec<u8>,
    length: usize,
}

impl Printer {
    /// A printer for these outputs.
    pub fn new(outputs: &[Stream]) -> Printer {
        let output = |output: &Stream| {
            let mut label =
                if output.is_marked("raw") { Vec::new() } else { format!(": {} = ", output.name).into_bytes() };
            let label_length = label.len();
            label.resize(label_length.next_multiple_of(BLOCK), 0);
            Output { label: label.as_chunks().0.to_vec(), label_length, ty: output.ty.clone() }
        };
        Printer { outputs: outputs.iter().map(output).collect() }
    }

    /// Puts a line for each event at the start of `buffer`, which grows as needed, and gives their length.
    pub fn print(&self, batch: &Batch, buffer: &mut Vec<u8>) -> usize {
        let mut text = Text { bytes: buffer, length: 0 };
        for event in &batch.events {
            let Output { label, label_length, ty } = &self.outputs[event.stream as usize];
            if *label_length > 0 {
                text.natural(event.time as u64);
                let end = text.length + label_length;
                label.iter().for_each(|block| text.block(block, BLOCK));
                text.length = end;
            }
            match (batch.payload(event.payload), ty) {
                (Payload::Plain(value), Type::Int) => {
                    text.block(b"-", usize::from(value < 0));
                    text.natural(value.unsigned_abs());
                }
                (Payload::Plain(value), Type::Bool) => {
                    text.block([b"false", b"true "][usize::from(value != 0)], 5 - usize::from(value != 0))
                }
                (Payload::Plain(_), Type::Unit) => text.block(b"()", 2),
                (Payload::Plain(bits), Type::Float) => {
                    float_text(word::to_float(bits), |float| text.slice(float.as_bytes()))
                }
                (Payload::Plain(short), Type::String) => {
                    text.block(&short.to_le_bytes(), word::to_short_string(&short.to_le_bytes()).len())
                }
                (Payload::Text(long), _) => text.slice(long),
                // Writing to the buffer cannot fail.
                _ => _ = write_value(&mut text, &batch.value(event.payload, ty), ty),
            }
            text.block(b"\n", 1);
        }
        text.length
    }
}

impl Text<'_> {
    #[inline(always)]
    fn room(&mut self, size: usize) -> &mut [u8] {
        #[cold]
        fn grow(bytes: &mut Vec<u8>, needed: usize) {
            bytes.resize(needed + needed / 4 + 1024, 0);
        }

        if self.bytes.len() < self.length + size {
            grow(self.bytes, self.length + size);
        }
        &mut self.bytes[self.length..][..size]
    }

    /// Appends the first `length` bytes of `block`.
    #[inline(always)]
    fn block<const N: usize>(&mut self, block: &[u8; N], length: usize) {
        self.room(N).copy_from_slice(block);
        self.length += length;
    }

    #[inline]
    fn slice(&mut self, bytes: &[u8]) {
        self.room(bytes.len()).copy_from_slice(bytes);
        self.length += bytes.len();
    }

    /// Eight digits at a time. Unlike `itoa` it has no branch on the length within them, and needs no
    /// second copy.
    #[inline(always)]
    fn natural(&mut self, number: u64) {
        const EIGHT: u64 = 100_000_000;
        if number < EIGHT {
            return self.leading_digits(number);
        }
        let high = number / EIGHT;
        if high < EIGHT {
            self.leading_digits(high);
        } else {
            self.leading_digits(high / EIGHT);
            self.block(&as_text(eight_digits(high % EIGHT)), 8);
        }
        self.block(&as_text(eight_digits(number % EIGHT)), 8);
    }

    #[inline(always)]
    fn leading_digits(&mut self, number: u64) {
        let digits = eight_digits(number);
        let zeros = (digits | 1 << 56).trailing_zeros() / 8;
        self.block(&as_text(digits >> (8 * zeros)), 8 - zeros as usize);
    }
}

/// The digits of a number below 10^8, one in each byte, the first in the lowest. Each step halves
/// all groups at once, dividing by multiplication.
#[inline(always)]
fn eight_digits(number: u64) -> u64 {
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007F_0000_007F;
    let twos = hundreds | ((fours - hundreds * 100) << 16);
    let tens = ((twos * 103) >> 10) & 0x000F_000F_000F_000F;
    tens | ((twos - tens * 10) << 8)
}

#[inline(always)]
fn as_text(digits: u64) -> [u8; 8] {
    (digits | u64::from_le_bytes([b'0'; 8])).to_le_bytes()
}

impl fmt::Write for Text<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.slice(text.as_bytes());
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn numbers_of_every_length_print_as_the_standard_library_prints_them(bits: u64, shift in 0..64, power in 0_u32..20) {
            for number in [bits >> shift, 10_u64.pow(power), 10_u64.pow(power) - 1] {
                let mut text = Text { bytes: &mut Vec::new(), length: 0 };
                text.natural(number);
                prop_assert_eq!(String::from_utf8_lossy(&text.bytes[..text.length]), number.to_string());
            }
        }
    }
}
