//! A monitor's state between two timestamps, in terms of its graph and so the same for every engine.

use crate::graph::check::{Checked, Place, check_value, require};
use crate::graph::{CheckError, Graph, NodeId, Operator};
use crate::{Timestamp, Value};

/// All that later timestamps can see of earlier ones.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Snapshot {
    /// The streams whose past matters.
    pub newest: Vec<Newest>,
    /// Each `delay` whose timer is set.
    pub timers: Vec<Timer>,
}

/// A stream's newest event.
#[derive(Clone, Debug, PartialEq)]
pub struct Newest {
    /// The stream.
    pub node: NodeId,
    /// When the event was.
    pub time: Timestamp,
    /// Its value, unless no later timestamp can see it.
    pub value: Option<Value>,
}

/// A timer that is set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Timer {
    /// Its `delay`.
    pub node: NodeId,
    /// When it fires, which may be past the largest timestamp.
    pub due: u64,
}

impl Snapshot {
    /// Checks that every engine can go on from this, if `now` is the newest timestamp that has been evaluated.
    /// The graph must pass [`Graph::check`].
    ///
    /// It may still be a state that no trace leads to, and the engines may then give different events.
    pub fn check(&self, graph: &Graph, now: Timestamp) -> Result<(), CheckError> {
        for newest in &self.newest {
            Place::Node(newest.node).blame(newest.check(graph, now))?;
        }
        self.timers.iter().try_for_each(|timer| Place::Node(timer.node).blame(timer.check(graph, now)))
    }
}

impl Newest {
    fn check(&self, graph: &Graph, now: Timestamp) -> Checked {
        let node = graph.nodes.get(self.node.index()).ok_or("it does not exist")?;
        require((0..=now).contains(&self.time), "its newest event is not in the past")?;
        if let Some(value) = &self.value {
            check_value(graph, value, &node.ty)?;
        }
        if let Operator::Input(_) | Operator::Delay { .. } = node.operator {
            // Machine code tests no such value for errors.
            let is_sound = self.value.as_ref().is_some_and(|value| value.first_error().is_none());
            require(is_sound, "the event of an input or a timer has no value")?;
        }
        Ok(())
    }
}

impl Timer {
    fn check(&self, graph: &Graph, now: Timestamp) -> Checked {
        let node = graph.nodes.get(self.node.index()).ok_or("it does not exist")?;
        require(matches!(node.operator, Operator::Delay { .. }), "it has a timer, but is no `delay`")?;
        require(self.due > now as u64, "its timer is due in the past")
    }
}
