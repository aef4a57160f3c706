//! The tasks that are due, and who may take them.

use std::collections::VecDeque;
use std::io;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use tessla_ir::batch::Batch;

use super::evaluator::Evaluator;
use super::{Monitor, Report};
use crate::chunks::Chunks;
use crate::{Chunk, Parsed, SeenStreams};

/// Evaluating waits when this many batches are unwritten, which bounds the memory if the sink is slow.
const MOST_UNWRITTEN: usize = 2;
/// Waking a thread costs as much as evaluating thousands of events. So a reader that has got ahead
/// sleeps until only this many chunks wait, and a few outputs are left to the worker that is awake.
const LOW_BACKLOG: usize = 2;
const FEW_OUTPUTS: usize = 1000;
/// Each thread adds one.
const SPARE_INPUTS: usize = 7;

/// A chunk on its way to the monitor.
#[derive(Default)]
pub(super) struct Input {
    pub(super) ticket: u64,
    pub(super) chunk: Chunk,
    pub(super) batch: Batch,
    pub(super) parsed: Parsed,
    pub(super) read_error: Option<io::Error>,
    pub(super) seen: SeenStreams,
    /// Where the monitor has paused.
    pub(super) position: Option<usize>,
}

/// Events on their way to the sink. The last ones come with the report.
pub(super) struct Output<M: Monitor> {
    pub(super) ticket: u64,
    pub(super) batch: Batch,
    pub(super) report: Option<Box<Report<M>>>,
}

pub(super) enum Task<M: Monitor> {
    Read(Chunks, Box<Input>),
    Evaluate(Box<Evaluator<M>>, Box<Input>, Batch),
    Write(Output<M>),
}

pub(super) struct Board<M: Monitor> {
    state: Mutex<State<M>>,
    has_changed: Condvar,
}

/// What a task needs is taken from here, and put back afterwards.
pub(super) struct State<M: Monitor> {
    pub(super) source: Option<Chunks>,
    pub(super) evaluator: Option<Box<Evaluator<M>>>,
    #[allow(clippy::vec_box)]
    pub(super) parsed: Vec<Box<Input>>,
    #[allow(clippy::vec_box)]
    pub(super) spare_inputs: Vec<Box<Input>>,
    pub(super) spare_batches: Vec<Batch>,
    unwritten: VecDeque<Output<M>>,
    next_to_read: u64,
    pub(super) next_to_evaluate: u64,
    next_to_write: u64,
    /// The sink has failed. The next worker that can get the evaluator ends the run.
    pub(super) write_error: Option<io::Error>,
    /// The report has been made.
    has_ended: bool,
    sleepers: usize,
}

impl<M: Monitor> Board<M> {
    pub(super) fn new(source: Chunks, evaluator: Evaluator<M>) -> Self {
        let state = State {
            source: Some(source),
            evaluator: Some(Box::new(evaluator)),
            parsed: Vec::new(),
            spare_inputs: std::iter::repeat_with(Box::default).take(SPARE_INPUTS).collect(),
            spare_batches: Vec::new(),
            unwritten: VecDeque::new(),
            next_to_read: 0,
            next_to_evaluate: 0,
            next_to_write: 0,
            write_error: None,
            has_ended: false,
            sleepers: 0,
        };
        Board { state: Mutex::new(state), has_changed: Condvar::new() }
    }

    pub(super) fn lock(&self) -> MutexGuard<'_, State<M>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for a task, or for the end. The caller has first choice after the change that it made.
    pub(super) fn next_task(&self, mut state: MutexGuard<'_, State<M>>) -> Option<Task<M>> {
        loop {
            let task = state.take_task();
            if task.is_some() || state.has_ended {
                self.release(state);
                return task;
            }
            state.sleepers += 1;
            state = self.has_changed.wait(state).unwrap_or_else(PoisonError::into_inner);
            state.sleepers -= 1;
        }
    }

    /// Unlocks, and wakes the others if there is something for them.
    pub(super) fn release(&self, state: MutexGuard<'_, State<M>>) {
        let has_work = state.can_read() && state.parsed.len() <= LOW_BACKLOG
            || state.due_input().is_some()
            || state.unwritten.iter().any(|output| output.batch.events.len() > FEW_OUTPUTS);
        let wakes = state.sleepers > 0 && (has_work || state.has_ended);
        drop(state);
        if wakes {
            self.has_changed.notify_all();
        }
    }
}

impl<M: Monitor> State<M> {
    pub(super) fn add_output(&mut self, batch: Batch, report: Option<Report<M>>) {
        if batch.events.is_empty() && report.is_none() {
            return self.spare_batches.push(batch);
        }
        self.has_ended |= report.is_some();
        self.unwritten.push_back(Output { ticket: self.next_to_write, batch, report: report.map(Box::new) });
        self.next_to_write += 1;
    }

    fn can_read(&self) -> bool {
        self.source.is_some() && !self.spare_inputs.is_empty() && !self.has_ended
    }

    fn due_input(&self) -> Option<usize> {
        let can_evaluate = self.evaluator.is_some() && self.unwritten.len() < MOST_UNWRITTEN;
        self.parsed.iter().position(|input| can_evaluate && input.ticket == self.next_to_evaluate)
    }

    fn take_task(&mut self) -> Option<Task<M>> {
        if let Some(evaluator) = self.evaluator.take_if(|_| self.write_error.is_some()) {
            let error = self.write_error.take()?;
            self.add_output(Batch::default(), Some(evaluator.report(super::Ending::Unwritable(error))));
        }
        if let Some(position) = self.due_input() {
            let outputs = self.spare_batches.pop().unwrap_or_default();
            return Some(Task::Evaluate(self.evaluator.take()?, self.parsed.swap_remove(position), outputs));
        } else if !self.unwritten.is_empty() || !self.can_read() {
            return self.unwritten.pop_front().map(Task::Write);
        }
        let mut input = self.spare_inputs.pop()?;
        input.ticket = self.next_to_read;
        self.next_to_read += 1;
        Some(Task::Read(self.source.take()?, input))
    }
}
