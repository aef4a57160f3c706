//! A running specification.
//!
//! Every monitor starts on the interpreter, which evaluates time 0. A native monitor compiles its
//! step program meanwhile, and then takes the interpreter's state over between two timestamps.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::time::{Duration, Instant};

use tessla_ir::batch::{Batch, Progress};
use tessla_ir::graph::Graph;
use tessla_ir::step::Program;

use crate::RunError;
use crate::interpreter::Interpreter;
use crate::native::{Code, Native};
use crate::timeline::{Engine, Timeline};

/// How long a monitor waits for its machine code before it goes on with the interpreter for now.
const PATIENCE: Duration = Duration::from_millis(30);
/// A graph with more nodes takes longer than that to compile, so waiting would gain nothing.
const MOST_AWAITED_NODES: usize = 5000;

/// Comparing and copying statements recurses as deep as their branches nest.
const COMPILER_STACK_BYTES: usize = 128 << 20;

/// The state of one specification on one trace. After an error it must not be used again.
pub struct Monitor {
    timeline: Timeline,
    stage: Stage,
    compilation: Option<Compilation>,
    state: EngineState,
}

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

enum Stage {
    Interpreting(Interpreter),
    Native(Box<Native>),
}

struct Compilation {
    result: Receiver<Result<(Code, Duration), String>>,
    /// Until when the monitor waits, the first time that it could use the code.
    deadline: Option<Instant>,
}

impl Monitor {
    /// A monitor on the interpreter.
    pub fn interpreted(graph: Arc<Graph>) -> Monitor {
        let timeline = Timeline::new(graph.inputs.len());
        Monitor {
            timeline,
            stage: Stage::Interpreting(Interpreter::new(graph)),
            compilation: None,
            state: EngineState::Interpreter,
        }
    }

    /// A monitor on machine code, made on another thread from the step program that `lower` gives.
    pub fn native(graph: Arc<Graph>, lower: fn(&Graph) -> Option<Program>) -> Monitor {
        let ((sender, result), start) = (channel(), Instant::now());
        let (mut interpreter, relief) = (Interpreter::new(graph.clone()), Arc::new(AtomicBool::new(true)));
        interpreter.relief = Some(relief.clone());
        let timeline = Timeline::new(graph.inputs.len());
        let deadline = (graph.nodes.len() <= MOST_AWAITED_NODES).then_some(start + PATIENCE);
        // If no thread starts, the sender is dropped, and the monitor falls back.
        let _ =
            std::thread::Builder::new().name("compile".to_owned()).stack_size(COMPILER_STACK_BYTES).spawn(move || {
                let code = lower(&graph)
                    .ok_or_else(|| "the step program would be too large".to_owned())
                    .and_then(Code::compile);
                let _ = sender.send(code.map(|code| (code, start.elapsed())));
                relief.store(true, Ordering::Release);
            });
        let compilation = Some(Compilation { result, deadline });
        Monitor { timeline, stage: Stage::Interpreting(interpreter), compilation, state: EngineState::Compiling }
    }

    /// Makes a native monitor wait for its machine code after time 0, however long that takes.
    pub fn patient(mut self) -> Monitor {
        const FOR_EVER: Duration = Duration::from_secs(365 * 86_400);
        self.compilation.iter_mut().for_each(|compilation| compilation.deadline = Some(Instant::now() + FOR_EVER));
        self
    }

    /// Which engine the monitor is on.
    pub fn engine(&self) -> &EngineState {
        &self.state
    }

    /// Takes the events of `inputs` from `start` on, and adds the outputs of each timestamp that is
    /// then known to be complete. `first_line` is the number of lines before the batch.
    pub fn feed(
        &mut self,
        inputs: &Batch,
        mut start: usize,
        first_line: u64,
        outputs: &mut Batch,
    ) -> Result<Progress, RunError> {
        loop {
            let (progress, is_relieved) = match &mut self.stage {
                Stage::Interpreting(engine) => {
                    let progress = self.timeline.feed(engine, inputs, start, first_line, outputs)?;
                    (progress, engine.wants_relief())
                }
                Stage::Native(engine) => {
                    (engine.with_stack(|engine| self.timeline.feed(engine, inputs, start, first_line, outputs))?, false)
                }
            };
            match progress {
                Progress::PausedAt(position) if is_relieved && self.timeline.is_between_timestamps() => {
                    self.try_handover();
                    start = position;
                }
                Progress::Done if self.timeline.has_all_inputs() => return self.finish(outputs).map(|()| progress),
                _ => return Ok(progress),
            }
        }
    }

    /// Evaluates the newest timestamp, for which no more events will come.
    pub fn finish(&mut self, outputs: &mut Batch) -> Result<(), RunError> {
        match &mut self.stage {
            _ if self.timeline.is_between_timestamps() => Ok(()),
            Stage::Interpreting(engine) => self.timeline.complete(engine, outputs),
            Stage::Native(engine) => engine.with_stack(|engine| self.timeline.complete(engine, outputs)),
        }
    }

    fn try_handover(&mut self) {
        let (Stage::Interpreting(interpreter), Some(compilation)) = (&mut self.stage, &mut self.compilation) else {
            return;
        };
        // Lowered before looking, so that the compiler's signal cannot be missed.
        interpreter.relief.iter().for_each(|relief| relief.store(false, Ordering::SeqCst));
        let wait = compilation
            .deadline
            .take()
            .map_or(Duration::ZERO, |deadline| deadline.saturating_duration_since(Instant::now()));
        let result = match compilation.result.recv_timeout(wait) {
            Ok(result) => result,
            Err(RecvTimeoutError::Timeout) => return,
            Err(RecvTimeoutError::Disconnected) => Err("the compiler's thread did not finish".to_owned()),
        };
        (self.compilation, interpreter.relief) = (None, None);
        match result {
            Ok((code, time)) => {
                (self.stage, self.state) =
                    (Stage::Native(Box::new(Native::taking_over(code, interpreter))), EngineState::Native(time))
            }
            Err(reason) => self.state = EngineState::Fallback(reason),
        }
    }
}
