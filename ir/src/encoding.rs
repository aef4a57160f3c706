//! Text from files that may be older than UTF-8.

use std::borrow::Cow;

/// Reads UTF-8, and each byte that is not as Latin-1 (Windows-1252). Logs mix the two, even in one line.
pub fn decode_mixed(bytes: &[u8]) -> Cow<'_, str> {
    if let Ok(text) = std::str::from_utf8(bytes) {
        return Cow::Borrowed(text);
    }
    let parts = bytes.utf8_chunks().flat_map(|part| {
        [Cow::Borrowed(part.valid()), encoding_rs::WINDOWS_1252.decode_without_bom_handling(part.invalid()).0]
    });
    Cow::Owned(parts.collect())
}

/// The kind of UTF-16 that a file with these first bytes is in, if any.
pub fn utf16_of(start: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    match start {
        [0xFF, 0xFE, ..] | [1..=127, 0] | [1..=127, 0, 1..=255, 0, ..] => Some(encoding_rs::UTF_16LE),
        [0xFE, 0xFF, ..] | [0, 1..=127] | [0, 1..=127, 0, 1..=255, ..] => Some(encoding_rs::UTF_16BE),
        _ => None,
    }
}
