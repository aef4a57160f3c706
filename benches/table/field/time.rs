//! Times of the field suite, which count nanoseconds since 1 March 2026 and stay in that month.

use super::text::int;

pub(super) const MILLISECOND: i64 = 1_000_000;
pub(super) const SECOND: i64 = 1000 * MILLISECOND;
const DAY: i64 = 86_400 * SECOND;

/// The day of the month, the hour, the minute and the second.
pub(super) fn clock(time: i64) -> [i64; 4] {
    let seconds = time / SECOND;
    [1 + seconds / 86_400, seconds / 3600 % 24, seconds / 60 % 60, seconds % 60]
}

/// Reads a day like `01` and a time of day like `10:00:00`.
#[inline]
pub(super) fn instant(day: &[u8], time: &[u8]) -> i64 {
    (int(day) - 1) * DAY + (int(&time[..2]) * 3600 + int(&time[3..5]) * 60 + int(&time[6..8])) * SECOND
}

/// Reads `2026-03-01T10:00:00.123`.
#[inline]
pub(super) fn rfc3339(text: &[u8]) -> i64 {
    instant(&text[8..10], &text[11..]) + int(&text[20..23]) * MILLISECOND
}

/// Writes a time as the monitor does.
pub(super) fn show(time: i64) -> String {
    let [day, hour, minute, second] = clock(time);
    let fraction = format!(".{:09}", time % SECOND);
    let fraction = fraction.trim_end_matches('0').trim_end_matches('.');
    format!("2026-03-{day:02}T{hour:02}:{minute:02}:{second:02}{fraction}Z")
}
