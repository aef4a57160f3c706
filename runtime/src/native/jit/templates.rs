//! Segments that differ only in their slots and outputs share one piece of machine code.
//!
//! A specification that applies a stream function to 200 inputs then compiles it once, and keeps it
//! in the processor's instruction cache. Each instance has a table: how far its outputs lie from
//! those of the template, and then the same, in bytes, for each run of neighbouring slots.

use foldhash::HashMap;
use tessla_ir::step::{Instruction, Procedure, ProcedureId, Program, Slot};

/// Slots at most this far apart belong to one run.
const MOST_GAP: usize = 3;

#[derive(Default)]
pub(super) struct Templates {
    /// For each segment in order, the one whose code it runs, and its table.
    pub(super) instances: Vec<(ProcedureId, Box<[i64]>)>,
    templates: HashMap<ProcedureId, Template>,
}

struct Template {
    layout: Layout,
    is_shared: bool,
}

pub(super) struct Layout {
    first_output: usize,
    /// The first slot of each run.
    pub(super) runs: Vec<Slot>,
}

impl Templates {
    pub(super) fn of(program: &Program) -> Templates {
        let (mut all, mut shapes) = (Templates::default(), HashMap::default());
        for id in &program.segments {
            let (shape, layout) = separate(program.procedures[id.index()].clone());
            let first = *shapes.entry(shape).or_insert(*id);
            let (first_output, runs) = (layout.first_output, layout.runs.clone());
            let template = all.templates.entry(first).or_insert(Template { layout, is_shared: false });
            template.is_shared |= first != *id;
            let distances = runs
                .iter()
                .zip(&template.layout.runs)
                .map(|(own, model)| 8 * (own.index() as i64 - model.index() as i64));
            let table = [first_output as i64 - template.layout.first_output as i64].into_iter().chain(distances);
            all.instances.push((first, table.collect()));
        }
        all
    }

    pub(super) fn is_template(&self, segment: ProcedureId) -> bool {
        self.templates.contains_key(&segment)
    }

    /// The layout of a segment whose code others run too.
    pub(super) fn layout(&self, segment: ProcedureId) -> Option<&Layout> {
        self.templates.get(&segment).filter(|template| template.is_shared).map(|template| &template.layout)
    }
}

impl Layout {
    /// The run that holds one of the segment's slots.
    pub(super) fn run_of(&self, slot: Slot) -> usize {
        self.runs.partition_point(|start| *start <= slot) - 1
    }
}

/// The segment with its slots and outputs counted from their runs' starts, and those starts.
fn separate(mut segment: Procedure) -> ((Procedure, Vec<usize>), Layout) {
    let (mut slots, mut first_output) = (Vec::new(), None);
    visit(&mut segment, |instruction| match instruction {
        Instruction::Emit(output) => *output -= *first_output.get_or_insert(*output),
        other => slots.extend(other.slot_mut().copied()),
    });
    slots.sort_unstable();
    let runs = slots.chunk_by(|a, b| b.index() - a.index() <= MOST_GAP).map(|run| run[0]).collect();
    let (layout, mut runs_used) = (Layout { first_output: first_output.unwrap_or(0), runs }, Vec::new());
    visit(&mut segment, |instruction| {
        if let Some(slot) = instruction.slot_mut() {
            let run = layout.run_of(*slot);
            *slot = Slot::new(slot.index() - layout.runs[run].index());
            runs_used.push(run);
        }
    });
    ((segment, runs_used), layout)
}

fn visit(segment: &mut Procedure, mut action: impl FnMut(&mut Instruction)) {
    segment.body.iter_mut().for_each(|statement| statement.visit(&mut |instruction, _| action(instruction)));
}
