//! The time of day, for records that count when they arrive.

use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime};

/// Nanoseconds since 1970. They go on evenly, even if the system's clock is set.
pub fn present() -> i64 {
    static START: LazyLock<(Duration, Instant)> =
        LazyLock::new(|| (SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default(), Instant::now()));
    let (since_1970, start) = *START;
    (since_1970 + start.elapsed()).as_nanos().try_into().unwrap_or(i64::MAX)
}
