//! The native engine: a step program compiled by Cranelift, and the state that it works on.

mod code;
mod convert;
mod helpers;
mod state;
mod strings;
mod translate;
mod word;

use std::sync::Arc;

pub(crate) use code::Code;
use tessla_ir::batch::{Batch, Event, Payload};
use tessla_ir::graph::Graph;
use tessla_ir::step::Source;
use tessla_ir::{Timestamp, limits};

use crate::Fault;
use crate::interpreter::Interpreter;
use crate::timeline::Engine;
use state::{Context, Header, State};
use strings::RecentStrings;
use word::Word;

/// Room for [`limits::CALL_DEPTH`] ordinary frames. Only the pages that get used cost memory.
const STACK_BYTES: usize = 400 << 20;
/// Kept free for helpers.
const STACK_MARGIN: usize = 1 << 20;

pub(crate) struct Native {
    state: State,
    inputs: Vec<Port>,
    timers: Vec<Port>,
    /// Where the earliest due time is in the state.
    earliest_due: usize,
    awake: Awake,
    strings: RecentStrings,
    graph: Arc<Graph>,
    code: Code,
}

// SAFETY: Words count references without atomics, but all that share an object belong to this one
// value. What leaves or enters it is converted to or from values that are `Send`.
unsafe impl Send for Native {}

/// An input or a timer.
struct Port {
    /// Where its four slots start in the state.
    slots: usize,
    /// The segments that it wakes, as bits of words in [`Awake`]. Most ports need only the first.
    first_wake: (usize, u64),
    more_wakes: Box<[(usize, u64)]>,
}

/// The segments that have to run at the coming timestamp.
struct Awake {
    bits: Box<[u64]>,
    /// No word outside this range has a bit set.
    words: std::ops::Range<usize>,
}

impl Native {
    /// Continues where the interpreter stands, which must be between two timestamps.
    pub(crate) fn taking_over(code: Code, interpreter: &Interpreter) -> Native {
        let (graph, program) = (interpreter.graph.clone(), &code.program);
        let mut state = State::new(program, graph.clone());
        state.load(program, interpreter);
        let port = |source: &Source| Port::new(source, &state);
        Native {
            inputs: program.inputs.iter().map(port).collect(),
            timers: program.timers.iter().map(|(_, source)| port(source)).collect(),
            earliest_due: program.timer_tree.map_or(Header::NeverDue as usize, |root| state.position(root)),
            awake: Awake { bits: vec![0; program.segments.len() / 64 + 1].into(), words: NO_WORDS },
            strings: RecentStrings::new(program.constants.iter().map(|(slot, ..)| state.word(*slot))),
            state,
            graph,
            code,
        }
    }

    /// Runs `work` on a stack that is deep enough for the program's recursion.
    pub(crate) fn with_stack<R>(&mut self, work: impl FnOnce(&mut Native) -> R) -> R {
        let needed = if self.code.may_nest_calls { STACK_BYTES } else { STACK_MARGIN };
        stacker::maybe_grow(needed, needed + STACK_MARGIN, || {
            let own_frame = 0_u8;
            let limit = (&raw const own_frame).addr().saturating_sub(needed - STACK_MARGIN / 2);
            self.state.set(Header::StackLimit, limit as i64);
            work(self)
        })
    }

    #[inline(never)]
    fn stored_item(&mut self, payload: Payload, input: usize) -> Word {
        match payload {
            Payload::Plain(plain) => Word::plain(plain),
            Payload::Text(text) => self.strings.word(text),
            Payload::Value(value) => convert::to_item(value, &self.graph.inputs[input].ty),
        }
    }

    /// Gives an event to each timer under `node` of the tree that is due.
    fn fire_timers(&mut self, node: usize, now: Timestamp) {
        if self.state.raw(self.earliest_due + node) != now {
            return;
        }
        match (node + 1).checked_sub(self.timers.len()) {
            Some(timer) => {
                self.state.deliver(self.timers[timer].slots, now, Word::default());
                self.awake.wake(&self.timers[timer]);
            }
            None => [1, 2].into_iter().for_each(|child| self.fire_timers(2 * node + child, now)),
        }
    }
}

impl Engine for Native {
    #[inline(always)]
    fn receive(&mut self, event: &Event, batch: &Batch) -> bool {
        let input = event.stream as usize;
        let item = match tessla_ir::word::is_plain(event.payload) {
            true => Word::plain(event.payload),
            false => self.stored_item(batch.payload(event.payload), input),
        };
        let port = &self.inputs[input];
        self.awake.wake(port);
        self.state.deliver(port.slots, event.time, item)
    }

    #[inline(always)]
    fn evaluate(&mut self, now: Timestamp, outputs: &mut Batch) -> Result<(), Fault> {
        if self.next_due() == now as u64 {
            self.fire_timers(0, now);
        }
        let earlier_outputs = outputs.events.len();
        let state = self.state.prepare(now, limits::CALLS_PER_TIMESTAMP, outputs);
        for index in std::mem::replace(&mut self.awake.words, NO_WORDS) {
            let mut bits = std::mem::take(&mut self.awake.bits[index]);
            while bits != 0 {
                let segment = self.code.segments[index * 64 + bits.trailing_zeros() as usize];
                // SAFETY: The state was laid out for the program that this code was compiled from,
                // and `prepare` has pointed it at outputs that outlive the call.
                unsafe { segment(state) };
                bits &= bits - 1;
            }
        }
        let Context { fault, .. } = self.state.context();
        let Some(fault) = *fault else { return Ok(()) };
        if fault.voids_outputs() {
            outputs.events.truncate(earlier_outputs);
        }
        Err(fault)
    }

    #[inline(always)]
    fn next_due(&self) -> u64 {
        self.state.raw(self.earliest_due) as u64
    }
}

#[allow(clippy::reversed_empty_ranges)]
const NO_WORDS: std::ops::Range<usize> = usize::MAX..0;

impl Awake {
    #[inline(always)]
    fn wake(&mut self, port: &Port) {
        self.set(port.first_wake);
        port.more_wakes.iter().for_each(|wake| self.set(*wake));
    }

    #[inline(always)]
    fn set(&mut self, (index, bits): (usize, u64)) {
        self.bits[index] |= bits;
        self.words = self.words.start.min(index)..self.words.end.max(index + 1);
    }
}

impl Port {
    fn new(source: &Source, state: &State) -> Port {
        let words = source.wakes.chunk_by(|a, b| a / 64 == b / 64);
        let mut wakes = words
            .map(|segments| (segments[0] / 64, segments.iter().fold(0, |bits, segment| bits | 1 << (segment % 64))));
        Port {
            slots: state.position(source.slots),
            first_wake: wakes.next().unwrap_or_default(),
            more_wakes: wakes.collect(),
        }
    }
}
