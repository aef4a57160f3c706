//! The calls that a timestamp may still make.
//!
//! Machine code only counts down a small ration. When that is used up it asks for another, and only then is costly
//! work added in.

use tessla_ir::effort::Meter;
use tessla_ir::{Timestamp, limits};

/// The calls that each timestamp starts with, and gets again each time.
pub(super) const RATION: i64 = 256;

#[derive(Default)]
pub(super) struct Allowance(Option<Account>);

struct Account {
    time: Timestamp,
    calls: u64,
    effort: Meter,
}

impl Allowance {
    /// Whether there is another ration, after one has been used up at `now`.
    pub(super) fn renew(&mut self, now: Timestamp) -> bool {
        self.0.take_if(|account| account.time != now);
        let account = self.0.get_or_insert_with(|| Account { time: now, calls: 0, effort: Meter::start() });
        account.calls += RATION as u64 + 1;
        account.calls + account.effort.calls() <= limits::CALLS_PER_TIMESTAMP
    }
}
