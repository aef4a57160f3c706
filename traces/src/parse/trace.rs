//! The trace format: `12: x = 5`, `12: x` for a unit event, and `12:` once time has passed 12.

use tessla_ir::Type;
use tessla_ir::batch::{Batch, Event};

use super::labels::Labels;
use super::scalars::{self, Kind};
use super::{Complaint, Inputs, Line, LineReader, Text, is_idle};
use crate::scan::{self, Scanner};

#[derive(Clone)]
pub(super) struct Trace {
    labels: Labels,
}

impl Trace {
    pub(super) fn new(inputs: usize) -> Trace {
        Trace { labels: Labels::new(inputs) }
    }
}

impl LineReader for Trace {
    #[inline(always)]
    fn quickly(&self, scanner: impl Scanner, Line { bytes, start, end, index }: Line, batch: &mut Batch) -> Option<()> {
        let (time, label_start) = scalars::natural(scanner, bytes, start)?;
        let label_end = (scan::find(scanner, bytes, label_start, end, b'=') + 1).min(end);
        let label = self.labels.get(bytes, label_start, label_end)?;
        let value_start = (label_end + usize::from(bytes[label_end] == b' ')).min(end);
        let payload = match label.kind.payload(scanner, bytes, value_start, end, batch) {
            Some(payload) => payload,
            None => spaced_payload(label.kind, bytes, value_start, end, batch)?,
        };
        batch.events.push(Event { time, payload, stream: label.stream, line: index });
        Some(())
    }

    fn carefully(&mut self, line: &mut Text, inputs: &mut Inputs, batch: &mut Batch) -> Result<(), Complaint> {
        let text = line.text.trim_start();
        if is_idle(text) {
            return Ok(());
        }
        let Some((digits, after_colon)) = text.split_once(':') else {
            let hint = if text.contains([',', ';']) { "; for a CSV file, give `--csv`" } else { "" };
            return Err(line.complain(text.trim_end(), format!("expected an event, like `12: x = 5`{hint}")));
        };
        let time = line.timestamp(digits.trim_end())?;
        let (name, rest) = split_name(after_colon.trim_start());
        let value = rest.trim_start().strip_prefix('=').filter(|_| !name.is_empty());
        let stream = match (name, value) {
            (_, None) if !is_idle(rest) => {
                let wanted =
                    if name.is_empty() { "the name of a stream" } else { "`=` and a value, or the end of the line" };
                return Err(line.complain(rest.trim(), format!("expected {wanted}")));
            }
            ("", _) => Event::TIME_PASSED,
            _ => line.require_utf8(name).and_then(|()| inputs.stream(name, line))?,
        };
        let (payload, kind) = match (inputs.types.get(stream as usize), value) {
            (Some(ty), Some(value)) => (line.payload(value, name, ty, batch)?, Kind::of(ty)),
            (Some(Type::Unit) | None, _) => (0, Kind::Ignored),
            (Some(ty), None) => {
                return Err(line.complain(name, format!("`{name}` takes a value of type {ty}, but has none")));
            }
        };
        batch.events.push(Event { time, payload, stream, line: line.index });
        if line.is_utf8 && !name.is_empty() && (value.is_some() || rest.trim().is_empty()) {
            self.labels.learn(
                &text.as_bytes()[digits.trim_end().len()..text.len() - value.map_or(0, str::len)],
                stream,
                kind,
            );
        }
        Ok(())
    }
}

/// A second try for a value in an aligned column, or with blanks after it.
#[inline(never)]
fn spaced_payload(kind: Kind, bytes: &[u8], start: usize, end: usize, batch: &mut Batch) -> Option<i64> {
    let value = bytes[start..end].trim_ascii_start();
    let start = end - value.len();
    kind.payload(scan::Portable, bytes, start, start + value.trim_ascii_end().len(), batch)
}

/// Undeclared streams may have names that no specification could declare, such as `net.rx-bytes`.
fn split_name(text: &str) -> (&str, &str) {
    let is_in_name = |letter: char| {
        letter.is_ascii_alphanumeric() || "_.-/".contains(letter) || !letter.is_ascii() && !letter.is_whitespace()
    };
    let length = text.find(|letter| !is_in_name(letter)).unwrap_or(text.len());
    text.split_at(text[..length].find("--").unwrap_or(length))
}
