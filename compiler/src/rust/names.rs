//! The only ways by which text of a specification enters Rust source.

use foldhash::{HashMap, HashSet};

const MOST_NAME_BYTES: usize = 40;
const MOST_QUOTED_CHARS: usize = 60;

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum extern false \
    final fn for gen if impl in let loop macro match mod move mut override priv pub ref return self Self static struct \
    super trait true try type typeof unsafe unsized use virtual where while yield";

/// How the words of an identifier are joined.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Case {
    Snake,
    Screaming,
    Camel,
}

/// Hands out identifiers that differ from each other and from the keywords.
pub(super) struct Namespace {
    case: Case,
    taken: HashSet<String>,
    /// For each identifier that was asked for, the number to try next.
    numbers: HashMap<String, usize>,
}

impl Namespace {
    /// `reserved` are further names to avoid, with spaces between them.
    pub(super) fn new(case: Case, reserved: &str) -> Namespace {
        let taken = KEYWORDS.split_whitespace().chain(reserved.split_whitespace()).map(str::to_owned).collect();
        Namespace { case, taken, numbers: HashMap::default() }
    }

    /// A new identifier that is as like `text` as it can be.
    pub(super) fn add(&mut self, text: &str) -> String {
        let (wanted, gap) = (identifier(text, self.case), if self.case == Case::Camel { "" } else { "_" });
        let (mut name, number) = (wanted.clone(), self.numbers.entry(wanted.clone()).or_insert(1));
        while !self.taken.insert(name.clone()) {
            *number += 1;
            name = format!("{wanted}{gap}{number}");
        }
        name
    }
}

/// Whether Rust keeps this word for itself.
pub fn is_rust_keyword(word: &str) -> bool {
    KEYWORDS.split_whitespace().any(|keyword| keyword == word)
}

/// The ASCII letters and digits of `text`, in lower-case words with `_` between them.
pub(super) fn stem(text: &str) -> String {
    let (mut stem, mut before) = (String::new(), ' ');
    for next in text.chars().take(4 * MOST_NAME_BYTES) {
        if next.is_ascii_alphanumeric() && stem.len() < MOST_NAME_BYTES {
            let starts_word =
                !before.is_ascii_alphanumeric() || next.is_ascii_uppercase() && !before.is_ascii_uppercase();
            stem.extend((starts_word && !stem.is_empty()).then_some('_'));
            stem.push(next.to_ascii_lowercase());
        }
        before = next;
    }
    stem
}

fn identifier(text: &str, case: Case) -> String {
    let words: Vec<String> = text.split(' ').map(stem).filter(|word| !word.is_empty()).collect();
    let starts_well = words.first().is_some_and(|first| first.starts_with(char::is_alphabetic));
    let snake = (!starts_well).then(|| "stream".to_owned()).into_iter().chain(words).collect::<Vec<_>>().join("_");
    match case {
        Case::Snake => snake,
        Case::Screaming => snake.to_ascii_uppercase(),
        Case::Camel => {
            snake.split('_').flat_map(|word| [word[..1].to_ascii_uppercase(), word[1..].to_owned()]).collect()
        }
    }
}

/// A string literal.
pub(super) fn literal(text: &str) -> String {
    format!("\"{}\"", text.escape_default())
}

/// The start of `text` as code inside one line of a doc comment.
pub(super) fn quoted(text: &str) -> String {
    let shown = |next: char| {
        if matches!(next, ' '..='~') && next != '`' { next.into() } else { next.escape_unicode().to_string() }
    };
    let start: String = text.chars().take(MOST_QUOTED_CHARS).map(shown).collect();
    format!(
        "`{}{}`",
        if text.is_empty() { " " } else { &start },
        if text.chars().nth(MOST_QUOTED_CHARS).is_some() { "..." } else { "" }
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_becomes_an_identifier_of_its_own() {
        let texts = ["tooHot", "too_hot", "too_hot_2", "type", "self", "größe", "温度", "1 + x", "\"}; //"];
        let names = |case| {
            let mut namespace = Namespace::new(case, "");
            texts.map(|text| namespace.add(text)).join(" ")
        };
        assert_eq!(names(Case::Snake), "too_hot too_hot_2 too_hot_2_2 type_2 self_2 gr_e stream stream_1_x stream_2");
        assert_eq!(names(Case::Camel), "TooHot TooHot2 TooHot22 Type Self2 GrE Stream Stream1X Stream2");
    }

    #[test]
    fn text_cannot_leave_a_comment_or_a_literal() {
        assert_eq!(quoted("a`\n\u{202e}"), r"`a\u{60}\u{a}\u{202e}`");
        assert_eq!(literal("\"\\\r\u{202e}"), r#""\"\\\r\u{202e}""#);
    }
}
