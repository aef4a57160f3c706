//! Lowering: from the dataflow graph to the [step program](tessla_ir::step).
//!
//! The program covers the timestamps after 0. There `default` passes its stream on, and a stream
//! that started at 0 needs no test for whether it has a value.

mod body;
mod emitter;
mod generalise;
mod moves;
mod ownership;
mod primitives;
mod regions;
mod schedule;
mod segment;
mod sources;
mod storage;

use foldhash::{HashMap, HashSet};
use tessla_ir::Type;
use tessla_ir::function::{Constant, FunctionId};
use tessla_ir::graph::{Graph, NodeId};
use tessla_ir::step::{Procedure, ProcedureId, Program, Slot, SlotKind};

use crate::clocks::Clocks;
use emitter::Emitter;

/// Lazy values are lowered once for each use, which nesting can multiply.
const MOST_STATEMENTS: usize = 1_000_000;
/// Each input and timer has a list of the segments that it wakes.
const MOST_WAKES: usize = 1 << 23;

/// What all procedures share while they are lowered.
struct Lowering<'g> {
    graph: &'g Graph,
    named: HashSet<NodeId>,
    program: Program,
    constants: HashMap<(Constant, Type), Slot>,
    procedures: HashMap<Entry, ProcedureId>,
    unlowered: Vec<(Entry, ProcedureId)>,
    statements: usize,
}

/// A way into a function.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Entry {
    Direct(FunctionId),
    /// Through a closure with this many captures.
    Closure(FunctionId, usize),
}

/// The step program for a graph, or `None` if it would be unreasonably large.
pub fn lower(graph: &Graph) -> Option<Program> {
    let clocks = Clocks::of(graph);
    let schedule = schedule::Schedule::of(graph);
    if schedule.segments.iter().map(|segment| segment.sources.len()).sum::<usize>() > MOST_WAKES {
        return None;
    }
    let ((constants, procedures), named) =
        (Default::default(), graph.labels.captions.iter().filter(|it| it.is_own).map(|it| it.node).collect());
    let mut lowering = Lowering {
        graph,
        named,
        program: Program::default(),
        constants,
        procedures,
        unlowered: Vec::new(),
        statements: 0,
    };
    let storage = storage::allocate(graph, &clocks, &schedule, &mut lowering.program);
    for index in 0..schedule.segments.len() {
        let procedure = segment::lower(Emitter::new(&mut lowering), &clocks, &schedule, &storage, index);
        lowering.program.segments.push(ProcedureId::new(lowering.program.procedures.len()));
        lowering.program.procedures.push(procedure);
    }
    while let Some((entry, id)) = lowering.unlowered.pop() {
        lowering.program.procedures[id.index()] = body::lower_procedure(Emitter::new(&mut lowering), entry);
    }
    if lowering.is_too_large() {
        return None;
    }
    generalise::generalise_segments(&mut lowering.program);
    Some(lowering.program)
}

impl Lowering<'_> {
    fn procedure(&mut self, entry: Entry) -> ProcedureId {
        *self.procedures.entry(entry).or_insert_with(|| {
            let id = ProcedureId::new(self.program.procedures.len());
            self.program.procedures.push(Procedure::default());
            self.unlowered.push((entry, id));
            id
        })
    }

    fn is_too_large(&self) -> bool {
        self.statements > MOST_STATEMENTS
    }
}

/// Adds slots to the state, and gives the first.
fn add_slots(program: &mut Program, kinds: impl IntoIterator<Item = SlotKind>) -> Slot {
    let first = Slot::new(program.slots.len());
    program.slots.extend(kinds);
    first
}
