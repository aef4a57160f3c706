//! A monitor's state between two timestamps, in terms of its graph and so the same for every engine.

use crate::graph::NodeId;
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
