//! One worker of the pipeline.

use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, MutexGuard, mpsc};

use tessla_ir::batch::Batch;

use super::board::{Board, Input, Output, State, Task};
use super::evaluator::Evaluator;
use super::turns::Turns;
use super::{Ending, Monitor, Report};
use crate::chunks::Chunks;
use crate::{Parser, Printer};

pub(super) struct Shared<M: Monitor> {
    pub(super) board: Board<M>,
    /// `None` once it has failed.
    pub(super) sink: Turns<Option<Box<dyn Write + Send>>>,
    pub(super) printer: Printer,
    pub(super) reports: mpsc::Sender<std::thread::Result<Report<M>>>,
}

pub(super) struct Worker<M: Monitor> {
    shared: Arc<Shared<M>>,
    parser: Parser,
    text: Vec<u8>,
    /// Whether it has read a chunk that calls for more workers.
    pub(super) has_seen_plenty: bool,
}

/// Each task ends by locking the board, so that its worker chooses the next task first.
type Locked<'b, M> = MutexGuard<'b, State<M>>;

impl<M: Monitor> Worker<M> {
    pub(super) fn new(shared: Arc<Shared<M>>, parser: Parser) -> Self {
        Worker { shared, parser, text: Vec::new(), has_seen_plenty: false }
    }

    /// Starts a worker like this one on a new thread, and says whether that succeeded.
    pub(super) fn spawn_copy(&self) -> bool {
        self.shared.board.lock().spare_inputs.push(Box::default());
        let (mut worker, reports) =
            (Worker::new(self.shared.clone(), self.parser.clone()), self.shared.reports.clone());
        // A panic must not leave the caller waiting for a report.
        let work = move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| worker.work_until(|_| false)));
            outcome.map_err(|panic| reports.send(Err(panic)).is_ok())
        };
        std::thread::Builder::new().name("worker".to_owned()).stack_size(8 << 20).spawn(work).is_ok()
    }

    /// Takes tasks until the run ends or `is_enough` holds.
    pub(super) fn work_until(&mut self, is_enough: fn(&Self) -> bool) {
        let shared = self.shared.clone();
        let (board, mut state) = (&shared.board, shared.board.lock());
        while !is_enough(self)
            && let Some(task) = board.next_task(state)
        {
            state = match task {
                Task::Read(source, input) => self.read(board, source, input),
                Task::Evaluate(evaluator, input, outputs) => evaluate(board, evaluator, input, outputs),
                Task::Write(output) => self.write(board, output),
            };
        }
    }

    fn read<'b>(&mut self, board: &'b Board<M>, mut source: Chunks, mut input: Box<Input>) -> Locked<'b, M> {
        input.read_error = source.fill(&mut input.chunk).err();
        if !input.chunk.is_empty() {
            let mut state = board.lock();
            state.source = Some(source);
            board.release(state);
        }
        input.parsed = self.parser.parse(&input.chunk, &mut input.batch);
        input.seen.clone_from(self.parser.seen());
        self.has_seen_plenty |= input.chunk.is_plentiful();
        let mut state = board.lock();
        state.parsed.push(input);
        state
    }

    fn write<'b>(&mut self, board: &'b Board<M>, Output { ticket, mut batch, report }: Output<M>) -> Locked<'b, M> {
        let length = self.shared.printer.print((&batch).into(), &mut self.text);
        batch.clear();
        let mut sink = self.shared.sink.wait_for(ticket);
        let error =
            sink.as_mut().and_then(|sink| sink.write_all(&self.text[..length]).and_then(|()| sink.flush()).err());
        sink.take_if(|_| error.is_some());
        let mut state = board.lock();
        state.write_error = state.write_error.take().or(error);
        if let Some(mut report) = report {
            report.ending = state.write_error.take().map_or(report.ending, Ending::Unwritable);
            // The caller is waiting for it.
            let _ = self.shared.reports.send(Ok(*report));
        }
        state.spare_batches.push(batch);
        state
    }
}

fn evaluate<M: Monitor>(
    board: &Board<M>,
    mut evaluator: Box<Evaluator<M>>,
    mut input: Box<Input>,
    mut outputs: Batch,
) -> Locked<'_, M> {
    let outcome = evaluator.evaluate(&mut input, &mut outputs);
    let mut state = board.lock();
    if let Err(ending) = outcome {
        state.add_output(outputs, Some(evaluator.report(ending)));
        return state;
    }
    state.add_output(outputs, None);
    state.evaluator = Some(evaluator);
    if input.position.is_some() {
        state.parsed.push(input);
    } else {
        state.next_to_evaluate += 1;
        state.spare_inputs.push(input);
    }
    state
}
