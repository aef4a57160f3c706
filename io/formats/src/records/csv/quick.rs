//! Reads a row whose cells are plain, and gives up on any other.

use super::header::{Header, Wanted};
use super::is_null;
use crate::parse::scalars::{self, Kind};
use crate::records::Row;
use crate::records::cell::{self, DecimalMark};
use crate::scan::{self, Job, Scanner};
use crate::time::Stamp;

pub(super) struct Quick<'q, 'r> {
    pub(super) header: &'q Header,
    pub(super) wanted: &'q Wanted,
    pub(super) row: &'q mut Row<'r>,
}

impl Job for Quick<'_, '_> {
    type Output = Option<()>;

    #[inline(always)]
    fn run(self, scanner: impl Scanner) -> Option<()> {
        let Quick { header, wanted, row } = self;
        let (text, bytes, end) = (row.text, row.padded, row.text.len());
        let (mut next, mut key) = (0, None);
        for (position, column) in header.columns.iter().enumerate() {
            let mut start = next + usize::from(bytes[next] == b' ');
            if start > end {
                return None;
            }
            let mut stop = scan::find(scanner, bytes, start, end, header.separator);
            next = stop + 1;
            if start == stop {
                continue;
            } else if bytes[start] == b'"' {
                (start, stop) = (start + 1, stop - 1);
                (start < stop && scan::find(scanner, bytes, start, end, b'"') == stop).then_some(())?;
                let is_special = |byte: &u8| *byte == b'\r' || header.has_literals && matches!(byte, b'\\' | b'$');
                (!bytes[start..stop].iter().any(is_special)).then_some(())?;
            } else if header.has_literals && column.kind == Kind::Ignored && text[start..stop].contains(['(', '{', '"'])
            {
                return None;
            }
            (bytes[start].is_ascii_graphic() && bytes[stop - 1].is_ascii_graphic()).then_some(())?;
            if header.time == Some(position) {
                row.stamp = match row.times.counts_ticks() {
                    true => {
                        Stamp::Ticks(scalars::natural(scanner, bytes, start).filter(|(_, after)| *after == stop)?.0)
                    }
                    false => match row.times.field(&text[start..stop]).ok()? {
                        Stamp::Dateless(_) if header.date.is_some() => return None,
                        _ if row.times.has_read_date_alone() && header.clock.is_some() => return None,
                        stamp => stamp,
                    },
                };
            }
            if header.key == Some(position) {
                key = Some(&text[start..stop]);
            }
            let payload = match column.kind {
                Kind::Ignored => continue,
                Kind::String => row.out.batch.store_padded_text(&bytes[start..stop], scan::block(bytes, start)),
                Kind::Float if header.numerals.mark == Some(DecimalMark::Comma) => return None,
                kind => match kind.payload(scanner, bytes, start, stop, &mut row.out.batch) {
                    Some(payload) => payload,
                    None if kind == Kind::Compound || is_null(&text[start..stop]) => return None,
                    None => {
                        let (name, _, ty) = &wanted.inputs[column.streams[0] as usize];
                        cell::payload(&text[start..stop], name, ty, header.numerals, &mut row.out.batch).ok()?
                    }
                },
            };
            row.add_event(column.streams[0], payload);
        }
        // Without a time, only its text tells a repeated header from a row.
        let is_row = if header.time.is_some() { row.stamp != Stamp::Missing } else { text != header.line };
        let is_plain = next == end + 1 && is_row && !matches!(bytes[0], b'#' | b'-' | b' ');
        is_plain.then(|| row.add_keyed_record(wanted.key.as_deref(), key).ok())?
    }
}
