//! Finds what lies inside quotes, 64 bytes at a time.
//!
//! This works for *regular* rows, in which each quote opens a cell, closes one, or is doubled inside one. There, a
//! byte is inside quotes if an odd number of quotes stand before it. Other rows are left to [`super::cells`].

use super::cells::{MOST_LINES_IN_ROW, SEPARATORS, known_extent};
use crate::scan::{Fastest, Job, Processor, Scanner};

/// What one block tells the next.
#[derive(Clone, Copy)]
pub(super) struct Quotes {
    /// All bits are set if a quoted cell is open.
    inside: u64,
    /// Set if the last byte closed one.
    closed: u64,
    borders: u64,
    last_byte: u8,
}

/// The masks of one block.
pub(super) struct Quoted {
    pub(super) inside: u64,
    /// The bytes that show a row not to be regular. From the first on, nothing holds.
    pub(super) irregular: u64,
}

impl Quotes {
    /// At the start of a row.
    pub(super) const START: Quotes = Quotes { inside: 0, closed: 0, borders: 1 << 63, last_byte: b'\n' };

    /// `borders` are the separators and line feeds. With `has_escapes`, a quote after a backslash is irregular.
    #[inline(always)]
    pub(super) fn next(&mut self, scanner: impl Scanner, block: &[u8; 64], borders: u64, has_escapes: bool) -> Quoted {
        let before = *self;
        self.borders = borders;
        self.last_byte = block[63];
        let quotes = scanner.wide_matches(block, b'"');
        if quotes | before.closed == 0 {
            return Quoted { inside: before.inside, irregular: 0 };
        }
        let inside = scanner.running_parity(quotes) ^ before.inside;
        let closing = quotes & !inside;
        self.inside = (inside >> 63).wrapping_neg();
        self.closed = closing >> 63;

        let after_closing = closing << 1 | before.closed;
        let mut irregular = quotes & inside & !(borders << 1 | before.borders >> 63 | after_closing);
        if irregular != 0 {
            let after_space = scanner.wide_matches(block, b' ') << 1 | u64::from(before.last_byte == b' ');
            irregular &= !(after_space & (borders << 2 | before.borders >> 62));
        }
        irregular |= after_closing & !(borders | quotes | scanner.wide_matches(block, b'\r'));
        if has_escapes {
            irregular |= quotes & (scanner.wide_matches(block, b'\\') << 1 | u64::from(before.last_byte == b'\\'));
        }
        Quoted { inside, irregular }
    }
}

/// The bits below the lowest that is set, or all.
#[inline(always)]
pub(super) fn before_first(mask: u64) -> u64 {
    !mask & mask.wrapping_sub(1)
}

/// The length of the rows at the start of some lines that more lines cannot change.
pub(crate) fn whole_rows(text: &[u8], has_escapes: bool) -> usize {
    if memchr::memchr(b'"', text).is_none() {
        return text.len();
    }
    Fastest::run(WholeRows { text, has_escapes })
}

struct WholeRows<'t> {
    text: &'t [u8],
    has_escapes: bool,
}

impl Job for WholeRows<'_> {
    type Output = usize;

    #[inline(always)]
    fn run(self, scanner: impl Scanner) -> usize {
        let WholeRows { text, has_escapes } = self;
        let mut start = 0;
        loop {
            start += even_lines(scanner, &text[start..]);
            start += regular_rows(scanner, &text[start..], has_escapes);
            match known_extent(&text[start..], has_escapes) {
                Some((length, _)) => start += length + 1,
                None => return start,
            }
        }
    }
}

/// The length of some lines at the start of a text that have an even number of quotes. Each is a row, regular or not.
#[inline(always)]
fn even_lines(scanner: impl Scanner, text: &[u8]) -> usize {
    let mut is_odd = 0;
    let mut length = 0;
    for block in text.as_chunks().0 {
        let odd = scanner.running_parity(scanner.wide_matches(block, b'"')) ^ is_odd;
        if odd & scanner.wide_matches(block, b'\n') != 0 {
            break;
        }
        is_odd = (odd >> 63).wrapping_neg();
        length += block.len();
    }
    memchr::memrchr(b'\n', &text[..length]).map_or(0, |feed| feed + 1)
}

/// The length of some regular rows at the start of a text, whichever its separator is.
#[inline(always)]
fn regular_rows(scanner: impl Scanner, text: &[u8], has_escapes: bool) -> usize {
    let mut quotes = Quotes::START;
    let mut length = 0;
    // At least as many as the unfinished row has.
    let mut inner_feeds = 0;
    for (index, block) in text.as_chunks().0.iter().enumerate() {
        let feeds = scanner.wide_matches(block, b'\n');
        let mut borders = feeds;
        for separator in SEPARATORS {
            borders |= scanner.wide_matches(block, *separator);
        }
        let Quoted { inside, irregular } = quotes.next(scanner, block, borders, has_escapes);
        let new_inner_feeds = (feeds & inside).count_ones() as usize;
        inner_feeds += new_inner_feeds;
        if inner_feeds >= MOST_LINES_IN_ROW {
            break;
        }
        let row_ends = feeds & !inside & before_first(irregular);
        let end = 64 * (index + 1) - row_ends.leading_zeros() as usize;
        (length, inner_feeds) =
            std::hint::select_unpredictable(row_ends != 0, (end, new_inner_feeds), (length, inner_feeds));
        if irregular != 0 {
            break;
        }
    }
    length
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::scan::Portable;

    proptest! {
        #[test]
        fn whole_rows_end_where_reading_them_one_by_one_ends(
            text in r#"((([a-z]{0,9}| ?"([a-z,\n]|""){0,12}")[,;\n]){0,20}(["\\ \r]{0,2}|"\n{95,102}",)){0,6}\n"#,
            has_escapes: bool,
        ) {
            let text = text.as_bytes();
            let mut expected = 0;
            while let Some((length, _)) = known_extent(&text[expected..], has_escapes) {
                expected += length + 1;
            }
            prop_assert_eq!(whole_rows(text, has_escapes), expected);
            prop_assert_eq!(WholeRows { text, has_escapes }.run(Portable), expected);
        }
    }
}
