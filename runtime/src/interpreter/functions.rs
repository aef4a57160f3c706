//! Evaluates functions on values. Calls live on the heap, so deep recursion needs no stack.

use std::sync::{Arc, OnceLock};

use smallvec::{SmallVec, smallvec};
use tessla_ir::effort::Meter;
use tessla_ir::function::{Function, FunctionId, Op, TermId};
use tessla_ir::graph::Graph;
use tessla_ir::{Closure, SiteId, Value, limits};

use crate::Fault;

/// A call here takes as long as a hundred in machine code. Counted once, an endless loop would last half a minute.
const CALL_WEIGHT: u64 = 3;

/// Serves one timestamp.
pub(super) struct Evaluator<'g> {
    graph: &'g Graph,
    calls: u64,
    effort: Meter,
}

struct Frame<'g> {
    function: &'g Function,
    arguments: Vec<Value>,
    values: Vec<Option<Value>>,
    /// Each term here is needed by the one before, and the first gives the result.
    wanted: SmallVec<[TermId; 4]>,
    /// The lazy value that the result is for.
    lazy: Option<Arc<Closure>>,
}

enum Step {
    Need(TermId),
    Have(Value),
    Call { function: FunctionId, arguments: Vec<Value>, lazy: Option<Arc<Closure>>, site: SiteId },
}

impl<'g> Evaluator<'g> {
    pub(super) fn new(graph: &'g Graph) -> Self {
        Evaluator { graph, calls: 0, effort: Meter::start() }
    }

    pub(super) fn call(&mut self, function: FunctionId, arguments: Vec<Value>) -> Result<Value, Fault> {
        let (mut frame, mut callers) = (self.frame(function, arguments, None), Vec::new());
        loop {
            match frame.step() {
                Step::Need(term) => frame.wanted.push(term),
                Step::Have(value) => {
                    while frame.is_at_result() {
                        frame.lazy.iter().for_each(|lazy| _ = lazy.result.set(value.clone()));
                        match callers.pop() {
                            Some(caller) => frame = caller,
                            None => return Ok(value),
                        }
                    }
                    frame.wanted.pop().into_iter().for_each(|term| frame.values[term.index()] = Some(value.clone()));
                }
                Step::Call { function, arguments, lazy, site } => {
                    let is_tail = frame.is_at_result() && lazy.is_none() && !callers.is_empty();
                    self.count_call(callers.len() + usize::from(!is_tail), site)?;
                    let lazy = if is_tail { frame.lazy.take() } else { lazy };
                    let caller = std::mem::replace(&mut frame, self.frame(function, arguments, lazy));
                    callers.extend((!is_tail).then_some(caller));
                }
            }
        }
    }

    fn frame(&self, function: FunctionId, arguments: Vec<Value>, lazy: Option<Arc<Closure>>) -> Frame<'g> {
        let function = self.graph.function(function);
        Frame {
            function,
            arguments,
            values: vec![None; function.terms.len()],
            wanted: smallvec![function.result()],
            lazy,
        }
    }

    fn count_call(&mut self, depth: usize, site: SiteId) -> Result<(), Fault> {
        self.calls += CALL_WEIGHT;
        if self.calls + self.effort.calls() > limits::CALLS_PER_TIMESTAMP {
            Err(Fault::CallCount(site))
        } else if depth as u64 > limits::CALL_DEPTH {
            Err(Fault::CallDepth(site))
        } else {
            Ok(())
        }
    }
}

impl Frame<'_> {
    fn is_at_result(&self) -> bool {
        self.wanted.len() == 1
    }

    fn value(&self, id: TermId) -> Option<&Value> {
        match &self.function.term(id).op {
            Op::Parameter(position) => Some(&self.arguments[*position]),
            Op::Constant(constant) => Some(&constant.0),
            _ => self.values[id.index()].as_ref(),
        }
    }

    fn step(&mut self) -> Step {
        let id = self.wanted[self.wanted.len() - 1];
        let term = self.function.term(id);
        let needed = match (&term.op, term.operands.first().and_then(|first| self.value(*first))) {
            (Op::If, Some(Value::Bool(holds))) => &term.operands[if *holds { 1..2 } else { 2..3 }],
            (Op::If, _) => &term.operands[..1],
            _ => &term.operands[..],
        };
        if let Some(missing) = needed.iter().find(|operand| self.value(**operand).is_none()) {
            // A chosen case takes the place of an `if` that gives the result, and so can be a tail call.
            if term.op == Op::If && *missing != term.operands[0] && self.is_at_result() {
                self.wanted.clear();
            }
            return Step::Need(*missing);
        }
        let mut operands: SmallVec<[Value; 3]> =
            needed.iter().filter_map(|operand| self.value(*operand).cloned()).collect();
        Step::Have(match term.op {
            Op::Parameter(_) | Op::Constant(_) => self.value(id).cloned().unwrap_or_default(),
            Op::If => operands.remove(0),
            Op::Primitive(primitive, site) => {
                primitive.apply(&operands, &self.function.term(needed[needed.len() - 1]).ty, site)
            }
            Op::Record => Value::record(operands.into_vec()),
            Op::Member(position) => operands[0].member(position),
            Op::Closure(function) => {
                Value::Closure(Arc::new(Closure { function, captures: operands.into_vec(), result: OnceLock::new() }))
            }
            Op::Call(function, site) => {
                return Step::Call { function, arguments: operands.into_vec(), lazy: None, site };
            }
            Op::Apply(site) => return apply(operands.remove(0), &operands, site),
        })
    }
}

fn apply(closure: Value, arguments: &[Value], site: SiteId) -> Step {
    let Value::Closure(closure) = closure else { return Step::Have(closure) };
    if let Some(result) = closure.result.get() {
        return Step::Have(result.clone());
    }
    let lazy = arguments.is_empty().then(|| closure.clone());
    Step::Call { function: closure.function, arguments: [&closure.captures[..], arguments].concat(), lazy, site }
}
