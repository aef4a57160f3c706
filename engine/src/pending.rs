//! Timers that could still have led to a violation when a run ends.

use std::cell::LazyCell;

use tessla_ir::Timestamp;
use tessla_ir::graph::{Graph, Operator};
use tessla_ir::snapshot::Timer;

use crate::Role;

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
