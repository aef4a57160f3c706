//! Why a run stops.

use tessla_ir::graph::{Graph, Site};
use tessla_ir::{Failure, SiteId, Timestamp, limits};

/// The end of a run. All outputs of earlier timestamps have been given.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RunError {
    /// What happened.
    pub fault: Fault,
    /// The timestamp at which it happened.
    pub time: Timestamp,
    /// The offending line, or else the newest line that the timestamp had seen; counted from 0.
    pub line: Option<u64>,
}

/// What can stop a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// An error value reached the output at this position. The timestamp's other outputs were given.
    Output(usize, Failure),
    /// An error value, or a number below 1, reached the `delay` at this site.
    Delay(SiteId, Failure),
    /// This call exceeded [`tessla_ir::limits::CALL_DEPTH`].
    CallDepth(SiteId),
    /// This call exceeded [`tessla_ir::limits::CALLS_PER_TIMESTAMP`].
    CallCount(SiteId),
    /// An event came after one with this later timestamp.
    TimeWentBack(Timestamp),
    /// The input at this position had a second event at one timestamp.
    SecondEvent(usize),
    /// The input at this position had an event at a time that was declared over.
    TimeHasPassed(usize),
}

impl Fault {
    /// Whether the trace is wrong, and not the evaluation of a timestamp.
    pub fn is_in_trace(self) -> bool {
        matches!(self, Fault::TimeWentBack(_) | Fault::SecondEvent(_) | Fault::TimeHasPassed(_))
    }

    /// The expression that is to blame, the cause, and a note. `None` if the trace is wrong.
    pub fn explain(self, graph: &Graph) -> Option<(&Site, String, String)> {
        let endless = "check that the recursion ends".to_owned();
        let (site, title, note) = match self {
            Fault::Output(position, Failure { site, cause }) => {
                (site, cause.to_string(), format!("the error reached the output `{}`", graph.outputs[position].name))
            }
            Fault::Delay(_, Failure { site, cause }) => {
                (site, cause.to_string(), "a timer was to be set to this".to_owned())
            }
            Fault::CallDepth(site) => {
                (site, format!("the recursion is deeper than the limit of {} calls", limits::CALL_DEPTH), endless)
            }
            Fault::CallCount(site) => (
                site,
                format!("one timestamp takes more than the limit of {} calls", limits::CALLS_PER_TIMESTAMP),
                format!("{endless}; a call that works on a large value counts as several"),
            ),
            Fault::TimeWentBack(_) | Fault::SecondEvent(_) | Fault::TimeHasPassed(_) => return None,
        };
        Some((&graph.sites[site.index()], title, note))
    }

    /// Of a timestamp's faults the lowest is reported, so the order of evaluation does not show.
    pub(crate) fn keep_lowest(self, known: &mut Option<Fault>) {
        if known.is_none_or(|known| self.rank() < known.rank()) {
            *known = Some(self);
        }
    }

    fn rank(self) -> (u8, usize, Option<Failure>) {
        match self {
            Fault::Output(position, _) => (1, position, None),
            Fault::Delay(site, failure) => (2, site.index(), Some(failure)),
            _ => (0, 0, None),
        }
    }

    /// Whether the timestamp was given up, so that its outputs are void.
    pub(crate) fn voids_outputs(self) -> bool {
        matches!(self, Fault::CallDepth(_) | Fault::CallCount(_))
    }
}
