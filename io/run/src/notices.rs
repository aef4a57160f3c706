//! Warnings during a run. A flood of one kind is thinned out, and counted to the last.

use std::time::{Duration, Instant};

use tessla_formats::BadLine;

/// This many of a kind are all shown.
const FIRST_SHOWN: u64 = 20;
/// After those, one in this time.
const PAUSE: Duration = Duration::from_secs(10);

/// A warning.
#[derive(Debug)]
pub struct Notice {
    /// What happened.
    pub title: String,
    /// What the user can do.
    pub help: Option<String>,
    /// The input's name, and the line that it is about.
    pub line: Option<(String, BadLine)>,
}

/// What shows warnings.
pub type Listener<'l> = &'l dyn Fn(Notice);

/// What can happen again and again.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    Skipped,
    Late,
    Expired,
    Evicted,
}

pub(crate) struct Notices<'l> {
    listener: Listener<'l>,
    /// For each kind, how many there were and when one was last shown.
    tallies: [(u64, Instant); 4],
}

impl Notice {
    /// A warning that is about no line.
    pub fn new(title: impl Into<String>, help: Option<&str>) -> Notice {
        Notice { title: title.into(), help: help.map(str::to_owned), line: None }
    }
}

impl<'l> Notices<'l> {
    pub(crate) fn new(listener: Listener<'l>) -> Notices<'l> {
        Notices { listener, tallies: [(0, Instant::now()); 4] }
    }

    pub(crate) fn show(&self, notice: Notice) {
        (self.listener)(notice);
    }

    pub(crate) fn shows_next(&self, kind: Kind) -> bool {
        let (count, shown) = self.tallies[kind as usize];
        count < FIRST_SHOWN || shown.elapsed() >= PAUSE
    }

    pub(crate) fn count(&mut self, kind: Kind, notice: impl FnOnce() -> Notice) {
        let (is_shown, (count, shown)) = (self.shows_next(kind), &mut self.tallies[kind as usize]);
        *count += 1;
        if is_shown {
            let mut notice = notice();
            if *count >= FIRST_SHOWN {
                notice.help =
                    Some(format!("that makes {count}; from here on only some are shown, and all are counted"));
            }
            *shown = Instant::now();
            self.show(notice);
        }
    }

    pub(crate) fn show_totals(&self) {
        let totals = [
            ("skipped", "bad record", "", None),
            ("counted", "late record", " at the current time", Some("`--lateness` puts records in order")),
            ("dropped", "key", " after `--key-ttl` without a record", None),
            ("dropped", "key", " to stay within `--max-keys`", None),
        ];
        for ((count, _), (verb, noun, rest, help)) in
            self.tallies.iter().zip(totals).filter(|((count, _), _)| *count > 0)
        {
            self.show(Notice::new(format!("{verb} {count} {noun}{}{rest}", if *count == 1 { "" } else { "s" }), help));
        }
    }
}
