//! Machine code that is being made on another thread.

use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use tessla_ir::graph::Graph;
use tessla_ir::step::Program;

use crate::native::Code;

/// How long a monitor waits for its machine code before it goes on with the interpreter for now.
const PATIENCE: Duration = Duration::from_millis(30);
/// A graph with more nodes takes longer than that to compile, so waiting would gain nothing.
const MOST_AWAITED_NODES: usize = 5000;

/// Comparing and copying statements recurses as deep as their branches nest.
const COMPILER_STACK_BYTES: usize = 128 << 20;

/// Makes the step program of a graph, unless that would be too large.
pub type Lower = fn(&Graph) -> Option<Program>;

/// Which engine a monitor is on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum EngineState {
    /// The interpreter, as asked for.
    Interpreter,
    /// The interpreter, until the machine code is ready.
    Compiling,
    /// Machine code, which took this long to make.
    Native(Duration),
    /// The interpreter, because there is no machine code for this reason.
    Fallback(String),
}

pub(crate) struct Compilation {
    result: Receiver<Result<(Code, Duration), String>>,
    /// Until when the first look at the result waits.
    deadline: Option<Instant>,
}

impl Compilation {
    pub(crate) fn start(graph: Arc<Graph>, lower: Lower, when_done: impl FnOnce() + Send + 'static) -> Compilation {
        let ((sender, result), start) = (channel(), Instant::now());
        let deadline = (graph.nodes.len() <= MOST_AWAITED_NODES).then_some(start + PATIENCE);
        // If no thread starts, the sender is dropped, and the monitor falls back.
        let _ =
            std::thread::Builder::new().name("compile".to_owned()).stack_size(COMPILER_STACK_BYTES).spawn(move || {
                let code = lower(&graph)
                    .ok_or_else(|| "the step program would be too large".to_owned())
                    .and_then(Code::compile);
                let _ = sender.send(code.map(|code| (code, start.elapsed())));
                when_done();
            });
        Compilation { result, deadline }
    }

    pub(crate) fn await_for_ever(&mut self) {
        const FOR_EVER: Duration = Duration::from_secs(365 * 86_400);
        self.deadline = Some(Instant::now() + FOR_EVER);
    }

    /// The engine to go on with, and the code if it is the native one.
    pub(crate) fn outcome(&mut self) -> (EngineState, Option<Arc<Code>>) {
        let wait =
            self.deadline.take().map_or(Duration::ZERO, |deadline| deadline.saturating_duration_since(Instant::now()));
        match self.result.recv_timeout(wait) {
            Ok(Ok((code, time))) => (EngineState::Native(time), Some(Arc::new(code))),
            Ok(Err(reason)) => (EngineState::Fallback(reason), None),
            Err(RecvTimeoutError::Timeout) => (EngineState::Compiling, None),
            Err(RecvTimeoutError::Disconnected) => {
                (EngineState::Fallback("the compiler's thread did not finish".to_owned()), None)
            }
        }
    }
}
