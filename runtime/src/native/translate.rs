//! Translates one procedure of a step program to Cranelift's IR. Every variable is a 64-bit integer.
//!
//! A segment takes the addresses of the state and of its instance's table. A function takes the former, its depth and its arguments,
//! and returns its first result; the others go through the scratch area.

mod batch;
mod calls;
mod memory;
mod numbers;
mod objects;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Block, Function, InstBuilder, MemFlagsData, SigRef, Signature, Value};
use cranelift_codegen::isa::{CallConv, TargetIsa};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use foldhash::{HashMap, HashSet};
use tessla_ir::step::{Instruction, Operand, Procedure, ProcedureId, Program, Statement, Variable, VariableId};
use tessla_ir::word::{self, FIRST_ERROR};

use super::dispatch;
use super::state::{self, Header};
use super::templates::Templates;

/// Up to this size, the segments become part of the loop over a batch. Beyond it, compiling them
/// apart is quicker, and so is finding the few that are awake.
const MOST_INLINED_SEGMENTS: usize = 24;
const MOST_INLINED_VARIABLES: usize = 1000;

/// What the translations of all procedures share.
pub(super) struct Target<'p> {
    pub(super) program: &'p Program,
    pub(super) isa: &'p dyn TargetIsa,
    pub(super) inlines_segments: bool,
    pub(super) templates: Templates,
    segments: HashSet<ProcedureId>,
    first_slot: usize,
    /// For each input, the inlined segments that it wakes. Machine code reads this table.
    pub(super) wake_masks: Box<[u64]>,
}

struct Translator<'a> {
    target: &'a Target<'a>,
    /// What is known of the variables of the procedure at hand.
    kinds: &'a [Variable],
    builder: FunctionBuilder<'a>,
    variables: Vec<cranelift_frontend::Variable>,
    state: Value,
    depth: Value,
    /// Where `Repeat` goes.
    start: Block,
    /// The signatures of helpers, by their numbers of arguments and results.
    signatures: HashMap<(usize, usize), SigRef>,
    nests_calls: bool,
    /// The flags that nearly always have one value.
    usual: HashMap<VariableId, bool>,
    /// Where a shared segment finds the slots and outputs of the instance at hand.
    instance: Option<memory::Instance<'a>>,
}

impl<'p> Target<'p> {
    pub(super) fn new(program: &'p Program, isa: &'p dyn TargetIsa) -> Self {
        let size: usize = program.segments.iter().map(|id| program.procedures[id.index()].variables.len()).sum();
        let inlines_segments = program.segments.len() <= MOST_INLINED_SEGMENTS && size <= MOST_INLINED_VARIABLES;
        Target {
            program,
            isa,
            inlines_segments,
            templates: if inlines_segments { Templates::default() } else { Templates::of(program) },
            segments: program.segments.iter().copied().collect(),
            first_slot: state::first_slot(program),
            wake_masks: program
                .inputs
                .iter()
                .map(|input| dispatch::wakes(input).next().unwrap_or_default().1)
                .collect(),
        }
    }

    /// The loop over a batch counts as the procedure after the program's last.
    pub(super) fn batch_loop(&self) -> ProcedureId {
        ProcedureId::new(self.program.procedures.len())
    }

    /// The procedures that need machine code of their own.
    pub(super) fn units(&self) -> Vec<ProcedureId> {
        let all = (0..=self.batch_loop().index()).rev().map(ProcedureId::new);
        all.filter(|id| !self.segments.contains(id) || self.templates.is_template(*id)).collect()
    }

    pub(super) fn signature(&self, id: ProcedureId) -> Signature {
        match self.program.procedures.get(id.index()) {
            None => signature(self.isa.default_call_conv(), 3, 1),
            Some(_) if self.segments.contains(&id) => signature(self.isa.default_call_conv(), 2, 0),
            Some(function) => function_signature(function.parameters),
        }
    }
}

fn function_signature(parameters: usize) -> Signature {
    signature(CallConv::Tail, 2 + parameters, 1)
}

fn signature(call_conv: CallConv, parameters: usize, results: usize) -> Signature {
    Signature { params: vec![AbiParam::new(I64); parameters], returns: vec![AbiParam::new(I64); results], call_conv }
}

/// Fills `function`, and says whether it is a function that makes a call which is no tail call.
pub(super) fn translate(
    target: &Target,
    id: ProcedureId,
    function: &mut Function,
    context: &mut FunctionBuilderContext,
) -> bool {
    let is_function = id != target.batch_loop() && !target.segments.contains(&id);
    function.signature = target.signature(id);
    let mut builder = FunctionBuilder::new(function, context);
    let (entry, start) = (builder.create_block(), builder.create_block());
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    let arguments = builder.block_params(entry).to_vec();
    let depth = if is_function { arguments[1] } else { builder.ins().iconst(I64, 0) };
    let (state, variables, signatures) = (arguments[0], Vec::new(), HashMap::default());
    let mut translator = Translator {
        target,
        kinds: &[],
        builder,
        variables,
        state,
        depth,
        start,
        signatures,
        nests_calls: false,
        usual: HashMap::default(),
        instance: None,
    };
    if let Some(layout) = target.templates.layout(id) {
        translator.instance = Some(translator.load_instance(layout, arguments[1]));
    }
    match target.program.procedures.get(id.index()) {
        Some(procedure) => translator.procedure(procedure, arguments.get(2..).unwrap_or_default()),
        None => translator.batch_loop(arguments[1], arguments[2]),
    }
    translator.builder.seal_all_blocks();
    translator.builder.finalize(target.isa.frontend_config());
    translator.nests_calls && is_function
}

impl<'a> Translator<'a> {
    fn procedure(&mut self, procedure: &'a Procedure, arguments: &[Value]) {
        self.declare_variables(procedure);
        self.variables
            .iter()
            .zip(arguments)
            .for_each(|(variable, argument)| self.builder.def_var(*variable, *argument));
        self.builder.ins().jump(self.start, &[]);
        self.builder.switch_to_block(self.start);
        if self.block(&procedure.body) {
            self.builder.ins().return_(&[]);
        }
    }

    fn declare_variables(&mut self, procedure: &'a Procedure) {
        self.kinds = &procedure.variables;
        self.usual.clear();
        self.variables = procedure.variables.iter().map(|_| self.builder.declare_var(I64)).collect();
    }

    /// Says whether control can reach the end.
    fn block(&mut self, mut statements: &'a [Statement]) -> bool {
        while let Some(statement) = statements.split_off_first() {
            let goes_on = match statement {
                Statement::If { condition, then, otherwise } => {
                    tessla_ir::with_stack(|| self.branch(*condition, [then, otherwise]))
                }
                Statement::Do { instruction, arguments, results } => {
                    let values = self.instruction(instruction, arguments, results.len(), &mut statements);
                    results
                        .iter()
                        .zip(values)
                        .for_each(|(result, value)| self.builder.def_var(self.variables[result.index()], value));
                    self.note_usual_value(instruction, arguments, results);
                    !instruction.ends_procedure()
                }
            };
            if !goes_on {
                return false;
            }
        }
        true
    }

    fn usual_value(&self, flag: Operand) -> Option<bool> {
        if let Operand::Variable(id) = flag { self.usual.get(&id).copied() } else { None }
    }

    fn note_usual_value(&mut self, instruction: &Instruction, arguments: &[Operand], results: &[VariableId]) {
        let usual = match instruction {
            Instruction::IsError => false,
            Instruction::MayCall { .. } | Instruction::HasStamp(_) => true,
            Instruction::And if arguments.iter().all(|flag| self.usual_value(*flag) == Some(true)) => true,
            Instruction::Or if arguments.iter().any(|flag| self.usual_value(*flag) == Some(true)) => true,
            _ => return,
        };
        self.usual.insert(results[0], usual);
    }

    /// Cases that only choose between words need no branch, which the processor could mispredict.
    fn select(&mut self, condition: Operand, [then, otherwise]: [&[Statement]; 2]) -> Option<()> {
        let copy = |statement: &Statement| match statement {
            Statement::Do { instruction: Instruction::Copy | Instruction::Alias, arguments, results } => {
                Some((results[0], arguments[0]))
            }
            _ => None,
        };
        let choice = |(a, b)| copy(a).zip(copy(b)).filter(|(a, b)| a.0 == b.0).map(|(a, b)| (a.0, [a.1, b.1]));
        let choices: Vec<_> =
            then.iter().zip(otherwise).map(choice).collect::<Option<_>>().filter(|_| then.len() == otherwise.len())?;
        let condition = self.value(condition);
        for (result, sides) in choices {
            let [a, b] = sides.map(|side| self.value(side));
            let chosen = self.builder.ins().select(condition, a, b);
            self.builder.def_var(self.variables[result.index()], chosen);
        }
        Some(())
    }

    fn branch(&mut self, flag: Operand, cases: [&'a [Statement]; 2]) -> bool {
        if self.select(flag, cases).is_some() {
            return true;
        }
        let (condition, after) = (self.value(flag), self.builder.create_block());
        let blocks = cases.map(|case| if case.is_empty() { after } else { self.builder.create_block() });
        if let Some(rare) = self.usual_value(flag).map(|usual| blocks[usize::from(usual)]).filter(|rare| *rare != after)
        {
            self.builder.set_cold_block(rare);
        }
        self.builder.ins().brif(condition, blocks[0], &[], blocks[1], &[]);
        let mut goes_on = blocks.contains(&after);
        for (block, case) in blocks.into_iter().zip(cases).filter(|(block, _)| *block != after) {
            self.enter(block);
            if self.block(case) {
                self.builder.ins().jump(after, &[]);
                goes_on = true;
            }
        }
        if goes_on {
            self.enter(after);
        }
        goes_on
    }

    /// `rest` are the statements that follow, of which arithmetic may take over the first drops.
    fn instruction(
        &mut self,
        instruction: &'a Instruction,
        arguments: &[Operand],
        results: usize,
        rest: &mut &'a [Statement],
    ) -> Vec<Value> {
        use Instruction as I;
        let values: Vec<Value> = arguments.iter().map(|argument| self.value(*argument)).collect();
        let result = match *instruction {
            I::Copy | I::Alias => values[0],
            I::And => self.builder.ins().band(values[0], values[1]),
            I::Or => self.builder.ins().bor(values[0], values[1]),
            I::Same => {
                let is_same = self.builder.ins().icmp(IntCC::Equal, values[0], values[1]);
                self.widen(is_same)
            }
            I::IsError => {
                let is_error = self.is_error(values[0]);
                self.widen(is_error)
            }
            I::FirstError => values.into_iter().rfold(self.constant(0), |later, value| {
                let is_error = self.is_error(value);
                self.builder.ins().select(is_error, value, later)
            }),
            I::Equal(leaf) => self.equal(leaf, arguments, &values, rest),
            I::Primitive(primitive, site) => match self.on_objects(primitive, site, &values) {
                Some(results) => return results,
                None => self.on_numbers(primitive, site, arguments, &values, rest),
            },
            I::Generic(..) | I::BoxKey(_) | I::Pack | I::Unpack | I::Closure(_) | I::Recall | I::Remember => {
                return self.through_scratch(instruction, &values, results);
            }
            I::Call(_) | I::TailCall(_) | I::Repeat | I::Return | I::MayCall { .. } => {
                return self.control(instruction, values, results);
            }
            _ => return Vec::from_iter(self.on_memory(instruction, arguments, &values)),
        };
        vec![result]
    }

    fn enter(&mut self, block: Block) {
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
    }

    fn variable(&self, id: VariableId) -> Variable {
        self.kinds[id.index()]
    }

    fn is_fallible(&self, operand: Operand) -> bool {
        match operand {
            Operand::Variable(id) => self.variable(id).fallible,
            Operand::Word(known) => !word::is_plain(known),
        }
    }

    fn is_counted(&self, operand: Operand) -> bool {
        matches!(operand, Operand::Variable(id) if self.variable(id).counted)
    }

    fn value(&mut self, operand: Operand) -> Value {
        match operand {
            Operand::Variable(id) => self.builder.use_var(self.variables[id.index()]),
            Operand::Word(word) => self.constant(word),
        }
    }

    fn constant(&mut self, word: i64) -> Value {
        self.builder.ins().iconst(I64, word)
    }

    fn compare(&mut self, condition: IntCC, value: Value, constant: i64) -> Value {
        let constant = self.constant(constant);
        self.builder.ins().icmp(condition, value, constant)
    }

    fn plus(&mut self, value: Value, constant: i64) -> Value {
        let constant = self.constant(constant);
        self.builder.ins().iadd(value, constant)
    }

    fn widen(&mut self, truth: Value) -> Value {
        self.builder.ins().uextend(I64, truth)
    }

    fn is_error(&mut self, word: Value) -> Value {
        let distance = self.constant(48);
        let range = self.builder.ins().ushr(word, distance);
        self.compare(IntCC::Equal, range, FIRST_ERROR >> 48)
    }

    fn load(&mut self, position: usize) -> Value {
        self.builder.ins().load(I64, MemFlagsData::trusted(), self.state, position as i32 * 8)
    }

    fn store(&mut self, position: usize, value: Value) {
        self.builder.ins().store(MemFlagsData::trusted(), value, self.state, position as i32 * 8);
    }

    fn header(&mut self, field: Header) -> Value {
        self.load(field as usize)
    }

    /// Calls a function of [`super::helpers`] that returns `RESULTS` words.
    fn call_helper<const RESULTS: usize>(&mut self, helper: *const (), arguments: &[Value]) -> [Value; RESULTS] {
        let convention = self.target.isa.default_call_conv();
        let import = || self.builder.import_signature(signature(convention, arguments.len(), RESULTS));
        let signature = *self.signatures.entry((arguments.len(), RESULTS)).or_insert_with(import);
        let address = self.constant(helper.expose_provenance() as i64);
        let call = self.builder.ins().call_indirect(signature, address, arguments);
        std::array::from_fn(|index| self.builder.inst_results(call)[index])
    }

    /// Runs `action` if the condition holds, out of line if that is rare.
    fn when(&mut self, condition: Value, is_rare: bool, action: impl FnOnce(&mut Self)) {
        let (inside, after) = (self.builder.create_block(), self.builder.create_block());
        if is_rare {
            self.builder.set_cold_block(inside);
        }
        self.builder.ins().brif(condition, inside, &[], after, &[]);
        self.enter(inside);
        action(self);
        self.builder.ins().jump(after, &[]);
        self.enter(after);
    }

    /// `usual`, unless one of the rare conditions holds; then what `otherwise` computes.
    fn unless(&mut self, rare: &[Value], usual: Value, otherwise: impl FnOnce(&mut Self) -> Value) -> Value {
        let Some((last, others)) = rare.split_last() else { return usual };
        let (slow, after) = (self.builder.create_block(), self.builder.create_block());
        let result = self.builder.append_block_param(after, I64);
        self.builder.set_cold_block(slow);
        for condition in others {
            let next = self.builder.create_block();
            self.builder.ins().brif(*condition, slow, &[], next, &[]);
            self.enter(next);
        }
        self.builder.ins().brif(*last, slow, &[], after, &[usual.into()]);
        self.enter(slow);
        let value = otherwise(self);
        self.builder.ins().jump(after, &[value.into()]);
        self.enter(after);
        result
    }
}
