//! Runs a monitor from a source of text to a sink for text.
//!
//! A worker takes one chunk all the way: read, parse, evaluate, print, write. So a line from a slow
//! pipe waits for nothing, and a chunk stays in one core's cache. When input is plentiful more
//! workers join. Each chunk has a ticket, and evaluating and writing go in ticket order, so the
//! output and the first error are the same for any number of workers.

mod turns;
mod worker;

use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex, mpsc};

use tessla_ir::Timestamp;
use tessla_ir::batch::{Batch, Progress};

use crate::chunks::Chunks;
use crate::{BadLine, Parser, Printer, Sightings};
use turns::Turns;
use worker::{Evaluating, Reading, Shared, Worker, Writing};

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

/// Everything that a run needs.
#[allow(missing_docs)]
pub struct Pipeline<M> {
    pub source: Box<dyn Read + Send>,
    pub parser: Parser,
    pub monitor: M,
    pub printer: Printer,
    pub sink: Box<dyn Write + Send>,
    /// One for each output.
    pub roles: Vec<Role>,
    /// The trace counts as ended after this many events.
    pub most_events: Option<u64>,
    /// With 1, everything runs on the calling thread.
    pub most_workers: usize,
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
    pub sightings: Sightings,
}

impl<M: Monitor> Pipeline<M> {
    /// Runs to the end. A worker that waits for input then is left behind, and ends with the input.
    pub fn run(self) -> Report<M> {
        let (sender, endings) = mpsc::channel();
        let evaluating = Evaluating {
            monitor: Some(self.monitor),
            has_ended: false,
            lines: 0,
            events: 0,
            violations: 0,
            sightings: Sightings::default(),
        };
        let shared = Arc::new(Shared {
            reading: Mutex::new(Reading { chunks: Chunks::new(self.source), next_ticket: 0, has_ended: false }),
            evaluating: Turns::new(evaluating),
            writing: Turns::new(Writing { sink: self.sink, has_failed: false }),
            printer: self.printer,
            has_roles: self.roles.iter().any(|role| role.is_violation || role.stops_run),
            roles: self.roles,
            most_events: self.most_events,
            endings: sender,
        });
        let first = Worker::new(shared.clone(), self.parser, self.most_workers.saturating_sub(1));
        if self.most_workers <= 1 || !first.spawn_copy(first.companions) {
            first.work();
        }
        let ending = endings
            .recv()
            .expect("this thread holds a sender")
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        let mut state = shared.evaluating.lock();
        let monitor = state.monitor.take().expect("only this takes the monitor");
        Report {
            ending,
            monitor,
            events: state.events,
            violations: state.violations,
            sightings: std::mem::take(&mut state.sightings),
        }
    }
}
