//! Lengths of time in options.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use tessla_ir::Timestamp;

/// A length of time such as `2s` or `1h30min`, or a plain number of ticks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Span {
    length: Length,
    text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Length {
    Ticks(Timestamp),
    Real(Duration),
}

impl Span {
    /// Whether it has no unit, and is more than 0.
    pub fn is_count(&self) -> bool {
        matches!(self.length, Length::Ticks(1..))
    }

    /// The number of whole ticks, which for a span with a unit takes the length of one.
    pub fn ticks(&self, femtoseconds_per_tick: Option<u128>) -> Option<Timestamp> {
        match self.length {
            Length::Ticks(ticks) => Some(ticks),
            Length::Real(time) => {
                Some((time.as_nanos() * 1_000_000 / femtoseconds_per_tick?).try_into().unwrap_or(Timestamp::MAX))
            }
        }
    }
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Span, String> {
        let real = || {
            let span = text.parse::<jiff::Span>().ok()?;
            span.to_duration(jiff::SpanRelativeTo::days_are_24_hours()).ok()?.try_into().ok().map(Length::Real)
        };
        let length = text.parse().ok().filter(|ticks| *ticks >= 0).map(Length::Ticks).or_else(real);
        let length = length.ok_or("expected a length of time such as `500ms`, `2s` or `1h`, or a number of ticks")?;
        Ok(Span { length, text: text.to_owned() })
    }
}

impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}
