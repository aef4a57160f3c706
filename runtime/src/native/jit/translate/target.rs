//! Which procedures get machine code, and their signatures.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Signature};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use foldhash::HashSet;
use tessla_ir::step::{ProcedureId, Program, Statement};

use crate::native::dispatch;
use crate::native::jit::templates::Templates;
use crate::native::state::Header;

/// Up to this size, the segments become part of the loop over a batch. Beyond it, compiling them
/// apart is quicker, and so is finding the few that are awake.
const MOST_INLINED_SEGMENTS: usize = 24;
const MOST_INLINED_VARIABLES: usize = 1000;

/// What the translations of all procedures share.
pub(in crate::native::jit) struct Target<'p> {
    pub(in crate::native::jit) program: &'p Program,
    pub(in crate::native::jit) isa: &'p dyn TargetIsa,
    pub(in crate::native::jit) inlines_segments: bool,
    pub(in crate::native::jit) templates: Templates,
    pub(super) segments: HashSet<ProcedureId>,
    pub(in crate::native::jit) first_slot: usize,
    /// For each input, the inlined segments that it wakes. Machine code reads this table.
    pub(in crate::native::jit) wake_masks: Box<[u64]>,
}

impl<'p> Target<'p> {
    pub(in crate::native::jit) fn new(program: &'p Program, isa: &'p dyn TargetIsa) -> Self {
        let size: usize = program.segments.iter().map(|id| program.procedures[id.index()].variables.len()).sum();
        let inlines_segments = program.segments.len() <= MOST_INLINED_SEGMENTS && size <= MOST_INLINED_VARIABLES;
        Target {
            program,
            isa,
            inlines_segments,
            templates: if inlines_segments { Templates::default() } else { Templates::of(program) },
            segments: program.segments.iter().copied().collect(),
            first_slot: first_slot(program),
            wake_masks: program
                .inputs
                .iter()
                .map(|input| dispatch::wakes(input).next().unwrap_or_default().1)
                .collect(),
        }
    }

    /// The loop over a batch counts as the procedure after the program's last.
    pub(in crate::native::jit) fn batch_loop(&self) -> ProcedureId {
        ProcedureId::new(self.program.procedures.len())
    }

    /// The procedures that need machine code of their own.
    pub(in crate::native::jit) fn units(&self) -> Vec<ProcedureId> {
        let all = (0..=self.batch_loop().index()).rev().map(ProcedureId::new);
        all.filter(|id| !self.segments.contains(id) || self.templates.is_template(*id)).collect()
    }

    pub(in crate::native::jit) fn signature(&self, id: ProcedureId) -> Signature {
        match self.program.procedures.get(id.index()) {
            None => signature(self.isa.default_call_conv(), 3, 1),
            Some(_) if self.segments.contains(&id) => signature(self.isa.default_call_conv(), 2, 0),
            Some(function) => function_signature(function.parameters),
        }
    }
}

/// Where the slots of `program` start in its state.
fn first_slot(program: &Program) -> usize {
    fn widest(statements: &[Statement]) -> usize {
        let width = |statement: &Statement| match statement {
            Statement::Do { arguments, results, .. } => arguments.len().max(results.len()),
            Statement::If { then, otherwise, .. } => tessla_ir::with_stack(|| widest(then).max(widest(otherwise))),
        };
        statements.iter().map(width).max().unwrap_or(0)
    }
    Header::Scratch as usize + program.procedures.iter().map(|procedure| widest(&procedure.body)).max().unwrap_or(0)
}

pub(super) fn function_signature(parameters: usize) -> Signature {
    signature(CallConv::Tail, 2 + parameters, 1)
}

pub(super) fn signature(call_conv: CallConv, parameters: usize, results: usize) -> Signature {
    Signature { params: vec![AbiParam::new(I64); parameters], returns: vec![AbiParam::new(I64); results], call_conv }
}
