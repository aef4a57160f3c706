//! The memory that machine code works on: a header, a scratch area, and the program's slots.

use std::ptr::NonNull;
use std::sync::Arc;

use tessla_ir::Timestamp;
use tessla_ir::batch::Batch;
use tessla_ir::graph::{Graph, NodeId};
use tessla_ir::step::{NEVER, NOT_SET, Program, Slot, SlotKind, Statement};

use super::convert;
use super::strings::RecentStrings;
use super::word::Word;
use crate::Fault;
use crate::interpreter::Interpreter;

/// The first words of the state.
#[derive(Clone, Copy)]
pub(super) enum Header {
    /// The address of the [`Context`].
    Context,
    /// The address of the [`super::dispatch::Dispatcher`].
    Dispatcher,
    /// The inlined segments that have to run.
    Awake,
    /// Whether machine code had evaluated the current timestamp when it returned.
    IsEvaluated,
    Now,
    /// The same as an `Int`.
    NowAsInt,
    /// Negative once the monitor is halted.
    CallsLeft,
    StackLimit,
    /// The earliest due time of a program without timers.
    NeverDue,
    /// Arguments and results that do not go in registers start here.
    Scratch,
}

/// What helpers need beside their arguments.
pub(super) struct Context {
    /// Machine code returns before it moves on to this time or a later one. A helper sets it to 0
    /// when there is a fault or the outputs are full.
    pub(super) horizon: i64,
    pub(super) graph: Arc<Graph>,
    pub(super) inputs: *const Batch,
    pub(super) outputs: *mut Batch,
    pub(super) fault: Option<Fault>,
    pub(super) strings: RecentStrings,
}

pub(super) struct State {
    words: Box<[i64]>,
    context: NonNull<Context>,
    first_slot: usize,
    /// The positions of the words that own references.
    owners: Vec<usize>,
}

/// Where the slots of `program` start in its state.
pub(super) fn first_slot(program: &Program) -> usize {
    fn widest(statements: &[Statement]) -> usize {
        let width = |statement: &Statement| match statement {
            Statement::Do { arguments, results, .. } => arguments.len().max(results.len()),
            Statement::If { then, otherwise, .. } => tessla_ir::with_stack(|| widest(then).max(widest(otherwise))),
        };
        statements.iter().map(width).max().unwrap_or(0)
    }
    Header::Scratch as usize + program.procedures.iter().map(|procedure| widest(&procedure.body)).max().unwrap_or(0)
}

impl State {
    pub(super) fn new(program: &Program, graph: Arc<Graph>) -> State {
        let first_slot = first_slot(program);
        let slots = program.slots.iter().map(|kind| if *kind == SlotKind::Time { NEVER } else { 0 });
        let leaves = (first_slot..)
            .zip(&program.slots)
            .filter(|(_, kind)| **kind == SlotKind::Leaf)
            .map(|(position, _)| position);
        let constants: Vec<Word> = program.constants.iter().map(|(_, value, ty)| convert::to_word(value, ty)).collect();
        let (inputs, outputs, strings) = (std::ptr::null(), std::ptr::null_mut(), RecentStrings::new(constants.iter()));
        let context =
            NonNull::from(Box::leak(Box::new(Context { horizon: 0, graph, inputs, outputs, fault: None, strings })));
        let words = std::iter::repeat_n(0, first_slot).chain(slots).collect();
        let mut state =
            State { words, context, first_slot, owners: leaves.chain([Header::NowAsInt as usize]).collect() };
        state.set(Header::Context, context.as_ptr().expose_provenance() as i64);
        state.set(Header::NeverDue, NOT_SET);
        for ((slot, ..), constant) in program.constants.iter().zip(constants) {
            state.replace(state.position(*slot), constant);
        }
        state
    }

    /// Copies what the interpreter remembers.
    pub(super) fn load(&mut self, program: &Program, interpreter: &Interpreter) {
        let graph = &interpreter.graph;
        let newest = |node: NodeId| {
            interpreter.newest[node.index()].as_ref().map(|(time, value)| (*time, value, &graph.node(node).ty))
        };
        let inputs = graph.inputs.iter().map(|input| input.node).zip(&program.inputs);
        for (node, source) in inputs.chain(program.timers.iter().map(|(node, source)| (*node, source))) {
            let Some((time, value, ty)) = newest(node) else { continue };
            self.deliver(self.position(source.slots), time, convert::to_item(value, ty));
        }
        for memory in &program.memories {
            let (Some((time, value, ty)), stamp) = (newest(memory.node), self.position(memory.stamp)) else { continue };
            self.words[stamp] = time;
            if memory.keeps_value {
                convert::to_leaves(value, ty)
                    .into_iter()
                    .zip(stamp + 1..)
                    .for_each(|(leaf, position)| self.replace(position, leaf));
            }
        }
        let Some(root) = program.timer_tree.map(|root| self.position(root)) else { return };
        let tree = &mut self.words[root..];
        for (position, (node, _)) in program.timers.iter().enumerate() {
            tree[program.timer_leaf(position)] = interpreter.due[node.index()].map_or(NOT_SET, |due| due as i64);
        }
        for node in (0..program.timer_leaf(0)).rev() {
            tree[node] = (tree[2 * node + 1] as u64).min(tree[2 * node + 2] as u64) as i64;
        }
    }

    pub(super) fn position(&self, slot: Slot) -> usize {
        self.first_slot + slot.index()
    }

    pub(super) fn raw(&self, position: usize) -> i64 {
        self.words[position]
    }

    pub(super) fn owners(&self) -> &[usize] {
        &self.owners
    }

    /// The word at one of the [`State::owners`].
    pub(super) fn word(&self, position: usize) -> &Word {
        // SAFETY: `Word` is a transparent `i64`, and that position owns its word.
        unsafe { &*(&raw const self.words[position]).cast() }
    }

    pub(super) fn set(&mut self, field: Header, value: i64) {
        self.words[field as usize] = value;
    }

    fn replace(&mut self, position: usize, word: Word) {
        // SAFETY: `Word` is a transparent `i64`, and callers name only positions that own their word.
        unsafe { *(&raw mut self.words[position]).cast::<Word>() = word };
    }

    /// Stores the event of an input or timer.
    pub(super) fn deliver(&mut self, slots: usize, time: Timestamp, item: Word) {
        self.words[slots + 2] = std::mem::replace(&mut self.words[slots], time);
        self.words.swap(slots + 1, slots + 3);
        self.replace(slots + 1, item);
    }

    /// Machine code does the same with plain stores, for it moves on only to times that are plain.
    pub(super) fn set_now(&mut self, now: Timestamp) {
        self.set(Header::Now, now);
        self.replace(Header::NowAsInt as usize, Word::int(now));
    }

    pub(super) fn address(&mut self) -> *mut i64 {
        self.words.as_mut_ptr()
    }

    pub(super) fn context(&mut self) -> &mut Context {
        // SAFETY: The state owns the context, and machine code uses it only while it runs.
        unsafe { self.context.as_mut() }
    }
}

impl Drop for State {
    fn drop(&mut self) {
        std::mem::take(&mut self.owners).into_iter().for_each(|position| self.replace(position, Word::default()));
        // SAFETY: The context was leaked from a box in `new`.
        drop(unsafe { Box::from_raw(self.context.as_ptr()) });
    }
}
