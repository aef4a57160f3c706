//! What a regex may hold. The regex crate bounds what it compiles, but not what it parses.

const MOST_BYTES: usize = 1 << 16;
/// Each may take kilobytes.
const MOST_CLASSES: usize = 4096;
/// To add the other cases to one may take milliseconds.
const MOST_CASELESS_CLASSES: usize = 256;
/// Whatever makes a class of many characters has one of these.
const CLASS_SIGNS: [&str; 8] = ["[", r"\w", r"\W", r"\p", r"\P", "--", "&&", "~~"];

/// The limit that a regex exceeds, if there is one.
pub fn pattern_excess(pattern: &str) -> Option<String> {
    if pattern.len() > MOST_BYTES {
        return Some(format!("it exceeds the limit of {MOST_BYTES} bytes"));
    }
    let classes: usize = CLASS_SIGNS.iter().map(|sign| pattern.matches(sign).count()).sum();
    let sets_flag = |group: &str| {
        let rest = group.trim_start_matches(['i', 'm', 's', 'x', 'u', 'R', 'U', '-']);
        rest.starts_with([':', ')']) && group[..group.len() - rest.len()].contains('i')
    };
    // In verbose mode, spaces may stand between a group's bracket and its question mark.
    let may_ignore_case = || pattern.split('?').skip(1).any(sets_flag);
    if classes > MOST_CLASSES {
        Some(format!("it exceeds the limit of {MOST_CLASSES} character classes"))
    } else if classes > MOST_CASELESS_CLASSES && may_ignore_case() {
        Some(format!("it ignores case, and exceeds the limit of {MOST_CASELESS_CLASSES} character classes"))
    } else {
        None
    }
}
