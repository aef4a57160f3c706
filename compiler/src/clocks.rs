//! When each stream has events after time 0, as far as the graph shows it.
//!
//! A clock is a set of streams, and ticks when any of them has an event. Each stream gets a *rhythm*:
//! a clock such that, once the stream has had its first event, it has one at exactly the ticks.
//! `x`, `prev(x)` and `x - prev(x)` all have the rhythm {x}. A signal lift whose rhythm implies that
//! of an operand always sees a fresh value there, so nothing needs to keep the old one, and an old
//! collection that nothing keeps can be updated in place.

use std::rc::Rc;

use tessla_ir::function::{Constant, Function, Op};
use tessla_ir::graph::{Graph, NodeId, Operator};
use tessla_ir::{Primitive, Value};

/// Sorted and without repetition.
pub(crate) type Clock = Rc<[NodeId]>;

/// A larger clock is replaced by the stream that has it, which keeps the analysis linear.
const MOST_MEMBERS: usize = 64;
const MOST_PROOF_STEPS: usize = 512;

pub(crate) struct Clocks(Vec<Timing>);

#[derive(Clone)]
struct Timing {
    rhythm: Clock,
    /// Ticks exactly when the stream has an event.
    exact: Clock,
    /// Ticks at least then. Inputs and timers have no cause.
    cause: Option<Clock>,
    starts_at_zero: bool,
}

impl Clocks {
    pub(crate) fn of(graph: &Graph) -> Clocks {
        let always_some: Vec<bool> = graph.functions.iter().map(always_gives_an_event).collect();
        let is_total = |operator: &Operator| operator.function().is_some_and(|function| always_some[function.index()]);
        let starts = starts_at_zero(graph, is_total);
        let mut clocks = Clocks(Vec::with_capacity(graph.nodes.len()));
        for (id, node) in graph.nodes() {
            let timing = clocks.timing(id, &node.operator, is_total(&node.operator), &starts);
            clocks.0.push(timing);
        }
        clocks
    }

    /// Whether the stream is sure to have an event at time 0.
    pub(crate) fn starts_at_zero(&self, node: NodeId) -> bool {
        self.0[node.index()].starts_at_zero
    }

    /// The clock that ticks exactly when the stream has an event.
    pub(crate) fn exact(&self, node: NodeId) -> &Clock {
        &self.0[node.index()].exact
    }

    pub(crate) fn rhythm(&self, node: NodeId) -> &Clock {
        &self.0[node.index()].rhythm
    }

    /// Whether `operand`, once it has started, has an event whenever `node` can have one.
    pub(crate) fn is_fresh_for(&self, operand: NodeId, node: NodeId) -> bool {
        self.implies(&self.0[node.index()].rhythm, &self.0[operand.index()].rhythm)
    }

    /// Whether `then` ticks whenever `when` does.
    pub(crate) fn implies(&self, when: &[NodeId], then: &[NodeId]) -> bool {
        let mut open = when.to_vec();
        for _ in 0..MOST_PROOF_STEPS {
            let Some(stream) = open.pop() else { return true };
            if then.binary_search(&stream).is_err() {
                let Some(cause) = &self.0[stream.index()].cause else { return false };
                open.extend(cause.iter());
            }
        }
        false
    }

    fn timing(&self, id: NodeId, operator: &Operator, is_total: bool, starts: &[bool]) -> Timing {
        let operands = operator.present_operands();
        let of = |node: &NodeId| &self.0[node.index()];
        let any_event = || union(operands.iter().map(|operand| &of(operand).exact));
        let is_prompt = |node: &NodeId| of(node).exact == of(node).rhythm;
        let own: Clock = Rc::new([id]);
        let (cause, has_rhythm, is_exact) = match operator {
            Operator::Input(_) | Operator::Delay { .. } => (None, false, false),
            Operator::Nil | Operator::Default(..) | Operator::Merge(..) => (Some(any_event()), true, true),
            Operator::Lift(..) | Operator::DefaultFrom(..) => (Some(any_event()), is_total, is_total),
            Operator::Time(stream) => return Timing { cause: Some(of(stream).exact.clone()), ..of(stream).clone() },
            Operator::Last { value, trigger } => {
                (Some(of(trigger).rhythm.clone()), true, is_prompt(trigger) && starts[value.index()])
            }
            Operator::SignalLift(..) => {
                let rhythm = union(operands.iter().map(|operand| &of(operand).rhythm));
                let is_ready =
                    |node: &NodeId| starts[node.index()] || is_prompt(node) && self.implies(&rhythm, &of(node).rhythm);
                let is_exact = operands.iter().all(is_ready);
                (Some(rhythm), true, is_exact)
            }
        };
        let small = cause.clone().filter(|clock| clock.len() <= MOST_MEMBERS);
        let pick = |holds: bool| small.clone().filter(|_| holds).unwrap_or_else(|| own.clone());
        Timing { rhythm: pick(has_rhythm), exact: pick(is_exact), cause, starts_at_zero: starts[id.index()] }
    }
}

fn union<'c>(clocks: impl Iterator<Item = &'c Clock>) -> Clock {
    let mut members: Vec<NodeId> = clocks.flat_map(|clock| clock.iter().copied()).collect();
    members.sort_unstable();
    members.dedup();
    members.into()
}

fn starts_at_zero(graph: &Graph, is_total: impl Fn(&Operator) -> bool) -> Vec<bool> {
    let mut starts: Vec<bool> = Vec::with_capacity(graph.nodes.len());
    for node in graph.nodes.iter() {
        let mut operands = node.operator.present_operands().into_iter().map(|operand| starts[operand.index()]);
        starts.push(match &node.operator {
            Operator::Default(..) => true,
            Operator::Nil | Operator::Input(_) | Operator::Last { .. } | Operator::Delay { .. } => false,
            Operator::SignalLift(..) => operands.all(|starts| starts),
            lift @ Operator::Lift(..) if !is_total(lift) => false,
            _ => operands.any(|starts| starts),
        });
    }
    starts
}

/// Whether the function of a `lift` never returns `None`.
pub(crate) fn always_gives_an_event(function: &Function) -> bool {
    let mut gives: Vec<bool> = Vec::with_capacity(function.terms.len());
    for term in &function.terms {
        gives.push(match &term.op {
            Op::Primitive(Primitive::Some, _) | Op::Constant(Constant(Value::Option(Some(_)) | Value::Error(_))) => {
                true
            }
            Op::If => term.operands[1..].iter().all(|case| gives[case.index()]),
            _ => false,
        });
    }
    gives[function.result().index()]
}
