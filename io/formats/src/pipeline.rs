//! Runs one monitor on a plain trace, from a source of text to a sink for text.
//!
//! The work on a chunk is three tasks: read and parse it, evaluate it, print and write its outputs.
//! A worker takes whichever task is due, and reads only when there is no other, so a line from a slow
//! pipe waits for nothing. When input is plentiful more workers join. If evaluating is the
//! bottleneck, one of them ends up doing nothing else, and the monitor's state stays in its cache.
//! Evaluating and writing go in the order of the chunks, so the output and the first error are the
//! same for any number of workers.

mod board;
mod evaluator;
mod turns;
mod worker;

use std::io::{self, Write};
use std::sync::{Arc, mpsc};

use tessla_ir::Timestamp;
use tessla_ir::batch::{Batch, Event, Progress};

use crate::chunks::Chunks;
use crate::{BadLine, Decoded, Framing, Parser, Printer, SeenStreams, Source};
use board::Board;
use evaluator::Evaluator;
use turns::Turns;
use worker::{Shared, Worker};

/// Each has buffers of its own.
const MOST_THREADS: usize = 64;

/// What the pipeline drives.
pub trait Monitor: Send + 'static {
    /// Why it stops.
    type Error: Send;

    /// Takes the events of `inputs` from `start` on, and adds the outputs of each timestamp that is
    /// then complete. `first_line` is the number of lines before the batch.
    fn feed(
        &mut self,
        inputs: &Batch,
        start: usize,
        first_line: u64,
        outputs: &mut Batch,
    ) -> Result<Progress, Self::Error>;

    /// Evaluates the last timestamp.
    fn finish(&mut self, outputs: &mut Batch) -> Result<(), Self::Error>;

    /// The line, from 0, that is to blame for an error.
    fn offending_line(error: &Self::Error) -> Option<u64>;

    /// The timestamp whose evaluation gave an error.
    fn evaluated_time(error: &Self::Error) -> Option<Timestamp>;
}

/// What an output's events mean for the run.
#[derive(Clone, Copy, Debug, Default)]
pub struct Role {
    /// Each is a violation.
    pub is_violation: bool,
    /// Only the true ones count as violations.
    pub is_boolean: bool,
    /// The run ends with the timestamp of the first.
    pub stops_run: bool,
}

impl Role {
    /// Whether this event of the output is a violation.
    #[inline]
    pub fn is_violated_by(self, event: &Event) -> bool {
        self.is_violation && !(self.is_boolean && event.payload == 0)
    }
}

/// Everything that a run needs.
#[allow(missing_docs)]
pub struct Pipeline<M> {
    pub source: Source,
    pub parser: Parser,
    pub monitor: M,
    pub printer: Printer,
    pub sink: Box<dyn Write + Send>,
    /// One for each output.
    pub roles: Vec<Role>,
    /// The trace counts as ended after this many events.
    pub most_events: Option<u64>,
}

/// How a run ended. All outputs before that point have been written.
#[derive(Debug)]
pub enum Ending<E> {
    /// With the input.
    Complete,
    /// As asked for, by a [`Role`] or by [`Pipeline::most_events`].
    Stopped,
    /// At a line that cannot be read.
    BadLine(BadLine),
    /// With an error of the monitor, and the text of the line that is to blame.
    Failed(E, Option<String>),
    /// Reading failed after this many lines.
    Unreadable(u64, io::Error),
    /// Writing failed.
    Unwritable(io::Error),
}

/// What a run did.
pub struct Report<M: Monitor> {
    /// How it ended.
    pub ending: Ending<M::Error>,
    /// The monitor, as it was left.
    pub monitor: M,
    /// The input events that it took, undeclared ones included.
    pub events: u64,
    /// The outputs that count as violations.
    pub violations: u64,
    /// The names that occurred in the input.
    pub seen: SeenStreams,
}

impl<M: Monitor> Pipeline<M> {
    /// Runs to the end. A worker that waits for input then is left behind, and ends with the input.
    ///
    /// The calling thread works alone until input is plentiful. Only then is `workers` asked for their number; if
    /// that is above 1, it leaves the work to threads, since it must not be the one that is left behind.
    pub fn run(self, workers: impl FnOnce() -> usize) -> Report<M> {
        let (sender, reports) = mpsc::channel();
        let evaluator = Evaluator::new(self.monitor, self.roles, self.most_events);
        let board = Board::new(Chunks::new(Decoded::new(self.source), 0, Framing::Lines), evaluator);
        let shared = Shared { board, sink: Turns::new(Some(self.sink)), printer: self.printer, reports: sender };
        let mut first = Worker::new(Arc::new(shared), self.parser);
        first.work_until(|worker| worker.has_seen_plenty);
        let threads = first.has_seen_plenty.then(workers).filter(|workers| *workers > 1).unwrap_or(0);
        if (0..threads.min(MOST_THREADS)).filter(|_| first.spawn_copy()).count() == 0 {
            first.work_until(|_| false);
        }
        drop(first);
        let report = reports.recv().expect("a worker reports before the last one ends");
        report.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
