//! Keeps text from acting as anything else: as a line, a formula, a tag, or a terminal's command.

use std::borrow::Cow;
use std::fmt::Write;

use super::OutputFormat;
use super::text::Text;

/// Which control characters of a string are written as escapes in the trace format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Escaping {
    /// Those that a string literal cannot spell. Line breaks stay, as in the Scala TeSSLa.
    Codes,
    /// All but tabs, for text that others wrote.
    All,
}

impl Escaping {
    fn applies_to(self, letter: char) -> bool {
        let is_kept = letter == '\t' || self == Escaping::Codes && matches!(letter, '\n' | '\r' | '\x07');
        letter.is_control() && !is_kept || self == Escaping::All && matches!(letter, '\u{2028}' | '\u{2029}')
    }
}

/// The text with its control characters as escapes, for a message.
pub fn inert(text: &str) -> Cow<'_, str> {
    if !text.contains(|letter| Escaping::All.applies_to(letter)) {
        return text.into();
    }
    let mut escaped = String::new();
    text.chars().for_each(|letter| write_letter(&mut escaped, letter, Escaping::All.applies_to(letter)));
    escaped.into()
}

/// As the text of an element or an attribute, in XML or HTML. What XML cannot hold becomes U+FFFD.
pub fn as_markup(text: &str) -> String {
    let text = text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;");
    let is_forbidden = |letter: char| letter < ' ' && !"\t\n\r".contains(letter) || "\u{FFFE}\u{FFFF}".contains(letter);
    text.replace(is_forbidden, "\u{FFFD}")
}

/// The escapes are JSON's.
fn write_letter(out: &mut impl Write, letter: char, is_escaped: bool) {
    // Writing to memory cannot fail.
    let _ = match letter {
        _ if !is_escaped => out.write_char(letter),
        '\n' => out.write_str("\\n"),
        '\r' => out.write_str("\\r"),
        '\t' => out.write_str("\\t"),
        '"' | '\\' => write!(out, "\\{letter}"),
        _ => write!(out, "\\u{:04x}", u32::from(letter)),
    };
}

impl Text<'_> {
    /// Appends a string, given as UTF-8.
    #[inline(always)]
    pub(super) fn string(&mut self, string: &[u8], format: OutputFormat) {
        let quotes = usize::from(matches!(format, OutputFormat::JsonLines));
        self.block(b"\"", quotes);
        let start = self.length;
        self.slice(string);
        self.protect(start, format);
        self.block(b"\"", quotes);
    }

    /// Makes what was written from `start` on harmless.
    #[inline(always)]
    pub(super) fn protect(&mut self, start: usize, format: OutputFormat) {
        let is_unusual = |found: bool, byte: &u8| {
            found | !(b' '..=b'~').contains(byte) | matches!((format, byte), (OutputFormat::JsonLines, b'"' | b'\\'))
        };
        if matches!(format, OutputFormat::Csv) || self.since(start).iter().fold(false, is_unusual) {
            self.revise(start, |text, written| text.escaped(written, format));
        }
    }

    #[inline(never)]
    fn escaped(&mut self, written: &str, format: OutputFormat) {
        let is_csv = format == OutputFormat::Csv;
        let quotes =
            usize::from(is_csv && (written.contains([',', ';', '\t', '"', '\n']) || written.trim() != written));
        self.block(b"\"", quotes);
        self.block(
            b"'",
            usize::from(is_csv && written.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r', '\n'])),
        );
        for letter in written.chars() {
            let is_escaped = match format {
                OutputFormat::Trace(escaping) => escaping.applies_to(letter),
                OutputFormat::JsonLines => Escaping::All.applies_to(letter) || matches!(letter, '"' | '\\' | '\t'),
                OutputFormat::Csv => Escaping::All.applies_to(letter) && letter != '\n',
            };
            self.block(b"\"", usize::from(is_csv && letter == '"'));
            write_letter(self, letter, is_escaped);
        }
        self.block(b"\"", quotes);
    }
}
