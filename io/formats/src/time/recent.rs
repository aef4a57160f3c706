//! The minute that was read last. The next time of a log most often differs from it only in its seconds.

use super::{SECOND, Stamp};

#[derive(Clone, Default)]
pub(super) struct RecentMinute {
    /// The text before the seconds, and that after their fraction.
    before: Vec<u8>,
    after: Vec<u8>,
    start: Stamp,
}

impl RecentMinute {
    /// Notes a time that is all of `text`, and whose seconds start at `at`.
    pub(super) fn note(&mut self, text: &[u8], at: usize, stamp: Stamp) {
        let Some((seconds, _, rest)) = read_seconds(&text[at..]) else { return };
        text[..at].clone_into(&mut self.before);
        rest.clone_into(&mut self.after);
        self.start = moved(stamp, -seconds).unwrap_or_default();
    }

    /// The time that is all of `text` and what its last digit stands for, if it is in this minute.
    #[inline]
    pub(super) fn read(&self, text: &[u8]) -> Option<(Stamp, i64)> {
        let (seconds, resolution, rest) = read_seconds(text.strip_prefix(&self.before[..])?)?;
        let is_same = rest.len() == self.after.len() && rest.iter().zip(&self.after).all(|(a, b)| a == b);
        Some((moved(self.start, seconds).filter(|_| is_same)?, resolution))
    }
}

/// Seconds below 60 with up to nine decimals in nanoseconds, what their last digit stands for, and the rest.
#[inline]
fn read_seconds(text: &[u8]) -> Option<(i64, i64, &[u8])> {
    const UNITS: [i64; 10] = [SECOND, 100_000_000, 10_000_000, 1_000_000, 100_000, 10_000, 1000, 100, 10, 1];
    let [tens @ b'0'..=b'5', ones @ b'0'..=b'9', rest @ ..] = text else { return None };
    let (mut number, mut decimals) = (i64::from(tens - b'0') * 10 + i64::from(ones - b'0'), 0);
    let fraction = match rest {
        [b'.' | b',', fraction @ ..] => fraction,
        // Whether a fraction follows a colon depends on more than this looks at.
        [b':', ..] => return None,
        _ => return Some((number * SECOND, SECOND, rest)),
    };
    while let Some(digit @ b'0'..=b'9') = fraction.get(decimals).filter(|_| decimals < 9) {
        (number, decimals) = (number * 10 + i64::from(digit - b'0'), decimals + 1);
    }
    let is_plain = decimals > 0 && !fraction.get(decimals).is_some_and(u8::is_ascii_digit);
    is_plain.then(|| (number * UNITS[decimals], UNITS[decimals], &fraction[decimals..]))
}

#[inline]
fn moved(stamp: Stamp, nanoseconds: i64) -> Option<Stamp> {
    match stamp {
        Stamp::Instant(time) => time.checked_add(nanoseconds).map(Stamp::Instant),
        Stamp::Local(time) => time.checked_add(nanoseconds).map(Stamp::Local),
        Stamp::Yearless(time) => time.checked_add(nanoseconds).map(Stamp::Yearless),
        _ => None,
    }
}
