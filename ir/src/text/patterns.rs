//! Regular expressions, each compiled once for a thread.

use std::cell::RefCell;

use foldhash::HashMap;
use regex::bytes::Regex;

use crate::{Cause, effort};

/// Patterns may come from events, so there is no end to them.
const MOST_KEPT: usize = 256;
/// The regex crate bounds what it compiles, but not what it parses.
const MOST_PATTERN_BYTES: usize = 1 << 16;

/// A compiled pattern, or what is wrong with it.
type Compiled = Result<Regex, String>;

thread_local! {
    static KEPT: RefCell<HashMap<Box<[u8]>, Compiled>> = RefCell::default();
}

/// Whether `pattern` matches anywhere in `text`.
pub fn matches(text: &[u8], pattern: &[u8]) -> Result<bool, Cause> {
    effort::note_bytes(text.len());
    with_compiled(pattern, |compiled| compiled.as_ref().map(|regex| regex.is_match(text)).or(Err(Cause::BAD_PATTERN)))
}

/// Why [`matches()`] refuses `pattern`, if it does.
pub fn pattern_fault(pattern: &str) -> Option<String> {
    with_compiled(pattern.as_bytes(), |compiled| compiled.as_ref().err().cloned())
}

fn with_compiled<R>(pattern: &[u8], take: impl FnOnce(&Compiled) -> R) -> R {
    if pattern.len() > MOST_PATTERN_BYTES {
        return take(&Err(format!("it exceeds the limit of {MOST_PATTERN_BYTES} bytes")));
    }
    KEPT.with_borrow_mut(|kept| {
        if let Some(compiled) = kept.get(pattern) {
            return take(compiled);
        }
        if kept.len() == MOST_KEPT {
            // Dropping the oldest would miss every time when a few patterns too many take turns.
            kept.extract_if(|_, _| true).next();
        }
        take(kept.entry(pattern.into()).or_insert(compile(pattern)))
    })
}

fn compile(pattern: &[u8]) -> Compiled {
    Regex::new(&String::from_utf8_lossy(pattern)).map_err(|error| match error {
        regex::Error::CompiledTooBig(limit) => format!("compiled, it exceeds the limit of {limit} bytes"),
        // The lines before the last draw the pattern.
        error => error.to_string().lines().last().unwrap_or_default().trim_start_matches("error: ").to_owned(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ever_new_patterns_do_not_fill_the_memory() {
        for number in 0..3 * MOST_KEPT {
            assert_eq!(matches(b"<700>", format!("<{number}>").as_bytes()), Ok(number == 700));
        }
        assert_eq!(KEPT.with_borrow(HashMap::len), MOST_KEPT);
    }

    #[test]
    fn a_huge_pattern_is_refused() {
        assert_eq!(pattern_fault(&"a".repeat(70_000)).unwrap(), "it exceeds the limit of 65536 bytes");
        assert!(pattern_fault("((a{999}){999}){999}").unwrap().starts_with("compiled, it exceeds"));
    }
}
