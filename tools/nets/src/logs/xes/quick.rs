//! Reads an event that is written as tools write it, in a fraction of the time that the XML reader takes. That
//! reader gets all other events, and those that are cut by the end of the text at hand.

use memchr::{memchr, memchr2};

/// The lengths of the text up to the end of an event's `<event>`, and of its `</event>`. `take` gets the key and the
/// value of each attribute as they are written, and may decline.
#[inline]
pub(super) fn event(text: &str, mut take: impl FnMut(&str, &str) -> Option<()>) -> Option<[usize; 2]> {
    let mut rest = text.trim_ascii_start().strip_prefix("<event>")?;
    let opening = text.len() - rest.len();
    loop {
        rest = rest.trim_ascii_start().strip_prefix('<')?;
        if let Some(after) = rest.strip_prefix("/event>") {
            return Some([opening, text.len() - after.len()]);
        }
        let (ty, after) = rest.split_at(rest.bytes().position(|byte| !byte.is_ascii_lowercase())?);
        rest = after.strip_prefix(" key=\"").filter(|_| !matches!(ty, "" | "event" | "trace"))?;
        let (key, after) = rest.split_at(memchr2(b'"', b'&', rest.as_bytes())?);
        rest = after.strip_prefix("\" value=\"")?;
        let (value, after) = rest.split_at(memchr(b'"', rest.as_bytes())?);
        rest = after[1..].trim_ascii_start().strip_prefix("/>")?;
        take(key, value)?;
    }
}
