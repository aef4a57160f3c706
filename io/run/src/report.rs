//! How a run ended.

use std::cell::LazyCell;
use std::io;
use std::path::PathBuf;

use tessla_formats::pipeline::Role;
use tessla_formats::time::Timescale;
use tessla_formats::{BadLine, SeenStreams};
use tessla_ir::Timestamp;
use tessla_ir::graph::{Graph, Operator};
use tessla_ir::snapshot::Timer;
use tessla_runtime::{EngineState, RunError};

use crate::ConfigError;

/// What a run did. All its outputs have been written.
pub struct Report {
    /// How it ended.
    pub ending: Ending,
    /// The graph that ran, which may be that of a state file.
    pub graph: std::sync::Arc<Graph>,
    /// The input's name in messages.
    pub input: String,
    /// Whether it went on from a state file, and so saw only a part of the input.
    pub(crate) is_continued: bool,
    /// Whether any record had a time.
    pub(crate) has_records: bool,
    /// The input events that it took.
    pub events: u64,
    /// The outputs that count as violations.
    pub violations: u64,
    /// The monitors that were alive at the end, if there are keys.
    pub keys: Option<usize>,
    /// What occurred in the input.
    pub seen: SeenStreams,
    /// What timestamps counted.
    pub timescale: Timescale,
    /// The engine at the end.
    pub engine: EngineState,
    /// The earliest timer that was still set, for each violation that one feeds.
    pub pending: Vec<PendingTimer>,
}

/// Why a run ended.
#[derive(Debug)]
pub enum Ending {
    /// The input did.
    Complete,
    /// An option asked for it.
    Stopped,
    /// SIGINT or SIGTERM came.
    Signalled {
        /// Whether the input was one that has no end of its own.
        was_live: bool,
    },
    /// A line cannot be read. Its text may be unknown.
    BadLine(BadLine),
    /// A message of a bag or a node cannot be read, or the rest of the bag, as this says.
    BadMessage(String),
    /// A monitor failed.
    Failed {
        /// How.
        error: RunError,
        /// The line that is to blame.
        text: Option<String>,
        /// The monitor's key.
        key: Option<String>,
    },
    /// Reading failed after this many lines.
    Unreadable(u64, io::Error),
    /// Writing the events failed.
    Unwritable(io::Error),
    /// Writing this state file or recording failed.
    FileUnwritable(PathBuf, io::Error),
    /// The specification has time units, and the input turned out to count ticks of unknown length.
    NeedsBaseTime,
    /// An option turned out not to fit the input's times.
    Unusable(ConfigError),
}

/// Timers that feed a violation and have not fired.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PendingTimer {
    /// The violation's position among the outputs.
    pub output: usize,
    /// When the earliest is due.
    pub due: Timestamp,
    /// The key that it belongs to.
    pub key: Option<String>,
    /// The monitors that have one.
    pub monitors: usize,
}

/// Gathers the [`PendingTimer`]s of any number of monitors.
pub(crate) struct Pending {
    /// Each violation that depends on a timer, with a flag for each node that it depends on.
    feeders: Vec<(usize, Vec<bool>, Option<PendingTimer>)>,
}

impl Pending {
    pub(crate) fn new(graph: &Graph, roles: &[Role]) -> Pending {
        /// Bounds the work for a specification with thousands of violations.
        const MOST_OUTPUTS: usize = 64;
        let is_timed = LazyCell::new(|| graph.downstream(|node| matches!(node.operator, Operator::Delay { .. })));
        let violations = (0..roles.len())
            .filter(|output| roles[*output].is_violation && is_timed[graph.outputs[*output].node.index()]);
        let feeders = violations.map(|output| (output, graph.upstream(graph.outputs[output].node), None));
        Pending { feeders: feeders.take(MOST_OUTPUTS).collect() }
    }

    pub(crate) fn is_needed(&self) -> bool {
        !self.feeders.is_empty()
    }

    pub(crate) fn add(&mut self, timers: &[Timer], key: impl Fn() -> Option<String>) {
        for (output, feeds, pending) in &mut self.feeders {
            let dues = timers.iter().filter(|timer| feeds[timer.node.index()]).map(|timer| timer.due);
            let Some(Ok(due)) = dues.min().map(Timestamp::try_from) else { continue };
            let pending = pending.get_or_insert_with(|| PendingTimer { output: *output, due, key: key(), monitors: 0 });
            if due < pending.due {
                (pending.due, pending.key) = (due, key());
            }
            pending.monitors += 1;
        }
    }

    pub(crate) fn finish(self) -> Vec<PendingTimer> {
        self.feeders.into_iter().filter_map(|(.., pending)| pending).collect()
    }
}
