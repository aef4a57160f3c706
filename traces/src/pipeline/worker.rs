//! One worker of the pipeline.

use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use tessla_ir::batch::{Batch, Event, Progress};

use super::turns::{Turn, Turns};
use super::{Ending, Monitor, Role};
use crate::chunks::{BLOCK_BYTES, Chunks};
use crate::{Chunk, Parsed, Parser, Printer, Sightings};

/// A read of this size shows that input comes faster than one worker takes it.
const PLENTIFUL_BYTES: usize = BLOCK_BYTES / 8;

pub(super) struct Shared<M: Monitor> {
    pub(super) reading: Mutex<Reading>,
    pub(super) evaluating: Turns<Evaluating<M>>,
    pub(super) writing: Turns<Writing>,
    pub(super) printer: Printer,
    pub(super) roles: Vec<Role>,
    pub(super) has_roles: bool,
    pub(super) most_events: Option<u64>,
    pub(super) endings: mpsc::Sender<std::thread::Result<Ending<M::Error>>>,
}

pub(super) struct Reading {
    pub(super) chunks: Chunks,
    pub(super) next_ticket: u64,
    pub(super) has_ended: bool,
}

pub(super) struct Evaluating<M> {
    pub(super) monitor: Option<M>,
    pub(super) has_ended: bool,
    pub(super) lines: u64,
    pub(super) events: u64,
    pub(super) violations: u64,
    pub(super) sightings: Sightings,
}

pub(super) struct Writing {
    pub(super) sink: Box<dyn Write + Send>,
    pub(super) has_failed: bool,
}

pub(super) struct Worker<M: Monitor> {
    shared: Arc<Shared<M>>,
    parser: Parser,
    /// The further workers that this one may start.
    pub(super) companions: usize,
}

/// A chunk on its way, in buffers that serve one chunk after the other.
#[derive(Default)]
struct Load {
    ticket: u64,
    chunk: Chunk,
    inputs: Batch,
    outputs: Batch,
    text: Vec<u8>,
}

/// `Err` ends the run; without an ending, because another worker has done so.
type Outcome<E> = Result<(), Option<Ending<E>>>;

impl<M: Monitor> Worker<M> {
    pub(super) fn new(shared: Arc<Shared<M>>, parser: Parser, companions: usize) -> Self {
        Worker { shared, parser, companions }
    }

    /// Starts a worker like this one on a new thread, and says whether that succeeded.
    pub(super) fn spawn_copy(&self, companions: usize) -> bool {
        let (worker, endings) =
            (Worker::new(self.shared.clone(), self.parser.clone(), companions), self.shared.endings.clone());
        // A panic must not leave the others waiting for this worker's turn.
        let work =
            move || catch_unwind(AssertUnwindSafe(|| worker.work())).map_err(|panic| endings.send(Err(panic)).is_ok());
        std::thread::Builder::new().name("worker".to_owned()).stack_size(8 << 20).spawn(work).is_ok()
    }

    pub(super) fn work(mut self) {
        let mut load = Load::default();
        while self.carry(&mut load).is_some() {
            if self.companions > 0 && load.chunk.len() >= PLENTIFUL_BYTES && self.parser.can_be_shared() {
                (0..std::mem::take(&mut self.companions)).for_each(|_| _ = self.spawn_copy(0));
            }
        }
    }

    /// Takes the next chunk all the way, unless the run ends.
    fn carry(&mut self, load: &mut Load) -> Option<()> {
        let read = self.read(load)?;
        let parsed = self.parser.parse(&load.chunk, &mut load.inputs);
        let mut writing = None;
        let outcome = {
            let mut state = self.shared.evaluating.wait_for(load.ticket);
            let outcome =
                if state.has_ended { Err(None) } else { self.evaluate(&mut state, load, read, parsed, &mut writing) };
            state.has_ended |= outcome.is_err();
            outcome
        };
        let outcome = self.write(load, &mut writing).and(outcome);
        // Sent within the turn, so that the first ending arrives first.
        outcome.map_err(|ending| ending.into_iter().for_each(|ending| _ = self.shared.endings.send(Ok(ending)))).ok()
    }

    fn read(&self, load: &mut Load) -> Option<io::Result<()>> {
        let mut reading = self.shared.reading.lock().unwrap_or_else(PoisonError::into_inner);
        if reading.has_ended {
            return None;
        }
        let read = reading.chunks.next(&mut load.chunk);
        (load.ticket, reading.has_ended) = (reading.next_ticket, load.chunk.len() == 0);
        reading.next_ticket += 1;
        Some(read)
    }

    fn evaluate<'s>(
        &'s self,
        state: &mut Evaluating<M>,
        load: &mut Load,
        read: io::Result<()>,
        parsed: Parsed,
        writing: &mut Option<Turn<'s, Writing>>,
    ) -> Outcome<M::Error> {
        state.sightings.include(self.parser.sightings());
        let is_cut_short = self.count_events(&mut state.events, &mut load.inputs, parsed.events as u64);
        let first_line = state.lines;
        state.lines += parsed.lines as u64;
        let mut start = 0;
        while let Progress::PausedAt(position) = self.step(state, load, first_line, |monitor, load| {
            monitor.feed(&load.inputs, start, first_line, &mut load.outputs)
        })? {
            self.write(load, writing)?;
            start = position;
        }
        let ending = match (read, parsed.bad_line) {
            _ if is_cut_short => Ending::Stopped,
            (Err(error), _) => Ending::Unreadable(first_line, error),
            (_, Some(line)) => Ending::BadLine(crate::BadLine { index: first_line + line.index, ..line }),
            _ if load.chunk.len() == 0 => Ending::Complete,
            _ => return Ok(()),
        };
        // A bad line with a timestamp shows that its timestamp lacks an event.
        if !matches!(&ending, Ending::BadLine(line) if line.has_time) {
            self.step(state, load, first_line, |monitor, load| monitor.finish(&mut load.outputs))?;
        }
        Err(Some(ending))
    }

    /// Adds the batch's events to `total`, and says whether that reaches the most that are wanted.
    /// The batch is then cut off there.
    fn count_events(&self, total: &mut u64, inputs: &mut Batch, in_batch: u64) -> bool {
        let Some(allowed) = self.shared.most_events.map(|most| most - *total).filter(|allowed| *allowed <= in_batch)
        else {
            *total += in_batch;
            return false;
        };
        let ends =
            inputs.events.iter().zip(1..).filter(|(event, _)| event.stream <= Event::UNDECLARED).map(|(_, end)| end);
        let end = ends.take(allowed as usize).last().unwrap_or(0);
        inputs.events.truncate(end);
        *total += allowed;
        true
    }

    /// Lets the monitor work, and applies the roles of the outputs that it adds.
    fn step<T>(
        &self,
        state: &mut Evaluating<M>,
        load: &mut Load,
        first_line: u64,
        work: impl FnOnce(&mut M, &mut Load) -> Result<T, M::Error>,
    ) -> Result<T, Option<Ending<M::Error>>> {
        let earlier = load.outputs.events.len();
        let outcome = work(state.monitor.as_mut().ok_or(None)?, load);
        if self.shared.has_roles {
            let (events, role) = (&mut load.outputs.events, |event: &Event| self.shared.roles[event.stream as usize]);
            let stop = events[earlier..].iter().find(|event| role(event).stops_run).map(|event| event.time);
            events.truncate(events.partition_point(|event| stop.is_none_or(|stop| event.time <= stop)));
            let is_violation =
                |event: &&Event| role(event).is_violation && !(role(event).is_boolean && event.payload == 0);
            state.violations += events[earlier..].iter().filter(is_violation).count() as u64;
            if stop
                .is_some_and(|stop| outcome.as_ref().err().is_none_or(|error| M::evaluated_time(error) != Some(stop)))
            {
                return Err(Some(Ending::Stopped));
            }
        }
        outcome.map_err(|error| {
            let text =
                M::offending_line(&error).and_then(|line| load.chunk.line(line.checked_sub(first_line)? as usize));
            Some(Ending::Failed(error, text))
        })
    }

    /// Prints the outputs, and writes them in this chunk's turn, which `turn` holds from then on.
    fn write<'s>(&'s self, load: &mut Load, turn: &mut Option<Turn<'s, Writing>>) -> Outcome<M::Error> {
        load.text.clear();
        self.shared.printer.print(&load.outputs, &mut load.text);
        load.outputs.clear();
        let writing = turn.get_or_insert_with(|| self.shared.writing.wait_for(load.ticket));
        if writing.has_failed || load.text.is_empty() {
            return Ok(());
        }
        let written = writing.sink.write_all(&load.text).and_then(|()| writing.sink.flush());
        writing.has_failed = written.is_err();
        written.map_err(|error| Some(Ending::Unwritable(error)))
    }
}
