//! How the purpose-built monitors take their input apart. They trust it, and panic on anything unexpected.

use std::ffi::{c_int, c_void};
use std::io::{self, Read};

/// The place of the first `byte`. The C library's search uses vector instructions, which the standard library's lacks.
#[inline]
#[allow(unsafe_code)]
fn find(text: &[u8], byte: u8) -> Option<usize> {
    unsafe extern "C" {
        fn memchr(text: *const c_void, byte: c_int, length: usize) -> *mut c_void;
    }
    // SAFETY: the pointer and the length are those of one slice.
    let found = unsafe { memchr(text.as_ptr().cast(), byte.into(), text.len()) };
    (!found.is_null()).then(|| found.addr() - text.as_ptr().addr())
}

/// The text before and after the first `byte`.
#[inline]
pub(super) fn split(text: &[u8], byte: u8) -> (&[u8], &[u8]) {
    find(text, byte).map_or((text, &[]), |at| (&text[..at], &text[at + 1..]))
}

/// The text after the first `word`.
#[inline]
pub(super) fn after<'t>(mut text: &'t [u8], word: &[u8]) -> Option<&'t [u8]> {
    loop {
        text = &text[find(text, word[0])?..];
        if text.starts_with(word) {
            return Some(&text[word.len()..]);
        }
        text = &text[1..];
    }
}

#[inline]
pub(super) fn int(digits: &[u8]) -> i64 {
    digits.iter().fold(0, |value, digit| value * 10 + i64::from(digit - b'0'))
}

#[inline]
pub(super) fn float(text: &[u8]) -> f64 {
    std::str::from_utf8(text).unwrap().parse().unwrap()
}

/// Calls `on_line` with each line of standard input below the header.
#[inline]
pub(super) fn each_line(mut header_lines: usize, mut on_line: impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
    let mut buffer = vec![0; 1 << 16];
    let mut filled = 0;
    loop {
        let read = io::stdin().read(&mut buffer[filled..])?;
        if read == 0 {
            return Ok(());
        }
        filled += read;
        let mut at = 0;
        while let Some(length) = find(&buffer[at..filled], b'\n') {
            if header_lines > 0 {
                header_lines -= 1;
            } else {
                on_line(&buffer[at..at + length])?;
            }
            at += length + 1;
        }
        buffer.copy_within(at..filled, 0);
        filled -= at;
    }
}
