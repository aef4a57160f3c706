//! Decides when a timestamp is complete, and has an engine evaluate it.

use tessla_ir::Timestamp;
use tessla_ir::batch::{Batch, Event, Progress};

use crate::{Fault, RunError};

/// Outputs are handed over at about this size, so that timers cannot fill the memory between two inputs.
const MOST_OUTPUT_BYTES: usize = 1 << 19;

/// Evaluates timestamps.
pub(crate) trait Engine {
    /// Takes an input's event for the coming timestamp, and says whether it is that input's first.
    fn receive(&mut self, event: &Event, batch: &Batch) -> bool;

    fn evaluate(&mut self, now: Timestamp, outputs: &mut Batch) -> Result<(), Fault>;

    /// When the earliest timer is due. It may be later than any timestamp.
    fn next_due(&self) -> u64;

    /// Whether another engine is ready to take over.
    fn wants_relief(&self) -> bool {
        false
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Timeline {
    now: Timestamp,
    phase: Phase,
    inputs: usize,
    /// The inputs that have had their event at this timestamp.
    received: usize,
    line: Option<u64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    Collecting,
    Evaluated,
}

impl Timeline {
    pub(crate) fn new(inputs: usize) -> Timeline {
        Timeline { now: 0, phase: Phase::Collecting, inputs, received: 0, line: None }
    }

    /// Whether the engine holds no event that it has yet to evaluate.
    pub(crate) fn is_between_timestamps(&self) -> bool {
        self.phase == Phase::Evaluated
    }

    /// Whether no event can join the current timestamp.
    pub(crate) fn has_all_inputs(&self) -> bool {
        self.received == self.inputs
    }

    /// Takes the events from `start` on. `first_line` is the number of lines before the batch.
    pub(crate) fn feed(
        &mut self,
        engine: &mut impl Engine,
        batch: &Batch,
        start: usize,
        first_line: u64,
        outputs: &mut Batch,
    ) -> Result<Progress, RunError> {
        // A copy can live in registers.
        let mut local = *self;
        let mut position = start;
        let outcome = local.take_events(engine, batch, &mut position, outputs);
        *self = local;
        let line_at = |position: usize| Some(first_line + u64::from(batch.events[position].line));
        if position > start {
            self.line = line_at(position - 1);
        }
        match outcome {
            Ok(()) if position == batch.events.len() => Ok(Progress::Done),
            Ok(()) => Ok(Progress::PausedAt(position)),
            Err(fault) if fault.is_in_trace() => {
                if matches!(fault, Fault::TimeWentBack(_)) || self.has_all_inputs() {
                    self.complete(engine, outputs)?;
                }
                Err(RunError { fault, time: batch.events[position].time, line: line_at(position) })
            }
            Err(fault) => Err(self.error(fault)),
        }
    }

    /// Evaluates the current timestamp, unless that has been done.
    pub(crate) fn complete(&mut self, engine: &mut impl Engine, outputs: &mut Batch) -> Result<(), RunError> {
        self.evaluate_once(engine, outputs).map_err(|fault| self.error(fault))
    }

    fn error(&self, fault: Fault) -> RunError {
        RunError { fault, time: self.now, line: self.line }
    }

    #[inline(always)]
    fn evaluate_once(&mut self, engine: &mut impl Engine, outputs: &mut Batch) -> Result<(), Fault> {
        match std::mem::replace(&mut self.phase, Phase::Evaluated) {
            Phase::Collecting => engine.evaluate(self.now, outputs),
            Phase::Evaluated => Ok(()),
        }
    }

    #[inline(always)]
    fn take_events(
        &mut self,
        engine: &mut impl Engine,
        batch: &Batch,
        position: &mut usize,
        outputs: &mut Batch,
    ) -> Result<(), Fault> {
        while let Some(event) = batch.events.get(*position) {
            while event.time != self.now {
                if event.time < self.now {
                    return Err(Fault::TimeWentBack(self.now));
                }
                self.evaluate_once(engine, outputs)?;
                if outputs.weight() > MOST_OUTPUT_BYTES || engine.wants_relief() {
                    return Ok(());
                }
                self.now = engine.next_due().min(event.time as u64) as Timestamp;
                (self.phase, self.received) = (Phase::Collecting, 0);
            }
            let input = event.stream as usize;
            if input < self.inputs {
                if self.phase == Phase::Evaluated && !self.has_all_inputs() {
                    return Err(Fault::TimeHasPassed(input));
                } else if !engine.receive(event, batch) {
                    return Err(Fault::SecondEvent(input));
                }
                self.received += 1;
            } else if event.stream == Event::TIME_PASSED {
                self.evaluate_once(engine, outputs)?;
            }
            *position += 1;
        }
        Ok(())
    }
}
