//! Gives parsed chunks to the monitor, and decides when the run ends.

use tessla_ir::batch::{Batch, Event, Progress};

use super::board::Input;
use super::{Ending, Monitor, Report, Role};
use crate::{BadLine, SeenStreams};

pub(super) struct Evaluator<M> {
    monitor: M,
    /// Empty if no output has a role.
    roles: Vec<Role>,
    most_events: Option<u64>,
    /// The lines before the current chunk.
    lines: u64,
    events: u64,
    violations: u64,
    seen: SeenStreams,
}

impl<M: Monitor> Evaluator<M> {
    pub(super) fn new(monitor: M, mut roles: Vec<Role>, most_events: Option<u64>) -> Self {
        if !roles.iter().any(|role| role.is_violation || role.stops_run) {
            roles.clear();
        }
        Evaluator { monitor, roles, most_events, lines: 0, events: 0, violations: 0, seen: SeenStreams::default() }
    }

    pub(super) fn report(self, ending: Ending<M::Error>) -> Report<M> {
        let Evaluator { monitor, events, violations, seen, .. } = self;
        Report { ending, monitor, events, violations, seen }
    }

    /// Evaluates up to the end of the input, or to a pause, which is noted in it. `Err` ends the run.
    pub(super) fn evaluate(&mut self, input: &mut Input, outputs: &mut Batch) -> Result<(), Ending<M::Error>> {
        let (start, first_line) = (input.position.take().unwrap_or_else(|| self.admit(input)), self.lines);
        let progress =
            self.step(input, outputs, |monitor, outputs| monitor.feed(&input.batch, start, first_line, outputs))?;
        if let Progress::PausedAt(position) = progress {
            input.position = Some(position);
            return Ok(());
        }
        self.lines += input.parsed.lines as u64;
        let ending = match (input.read_error.take(), input.parsed.bad_line.take()) {
            _ if self.most_events == Some(self.events) => Ending::Stopped,
            (Some(error), _) => Ending::Unreadable(first_line, error),
            (_, Some(line)) => Ending::BadLine(BadLine { index: first_line + line.index, ..line }),
            _ if input.chunk.is_empty() => Ending::Complete,
            _ => return Ok(()),
        };
        // A bad line with a timestamp shows that its timestamp lacks an event.
        if !matches!(&ending, Ending::BadLine(line) if line.has_time) {
            self.step(input, outputs, M::finish)?;
        }
        Err(ending)
    }

    /// Counts a new input's events, cuts off those beyond the most that are wanted, and gives the
    /// position of the first.
    fn admit(&mut self, input: &mut Input) -> usize {
        self.seen.include(&input.seen);
        let mut count = input.parsed.events as u64;
        if let Some(allowed) = self.most_events.map(|most| most - self.events).filter(|allowed| *allowed <= count) {
            let events = input.batch.events.iter().zip(1..).filter(|(event, _)| event.stream <= Event::UNDECLARED);
            let end = events.take(allowed as usize).last().map_or(0, |(_, end)| end);
            input.batch.events.truncate(end);
            count = allowed;
        }
        self.events += count;
        0
    }

    /// Lets the monitor work, and applies the roles of the outputs that it adds.
    fn step<T>(
        &mut self,
        input: &Input,
        outputs: &mut Batch,
        work: impl FnOnce(&mut M, &mut Batch) -> Result<T, M::Error>,
    ) -> Result<T, Ending<M::Error>> {
        let earlier = outputs.events.len();
        let outcome = work(&mut self.monitor, outputs);
        if !self.roles.is_empty() {
            let (events, role) = (&mut outputs.events, |event: &Event| self.roles[event.stream as usize]);
            let stop = events[earlier..].iter().find(|event| role(event).stops_run).map(|event| event.time);
            events.truncate(events.partition_point(|event| stop.is_none_or(|stop| event.time <= stop)));
            self.violations +=
                events[earlier..].iter().filter(|event| role(event).is_violated_by(event)).count() as u64;
            // An error after the stop is none of the run's business.
            if stop.is_some() && outcome.as_ref().err().and_then(M::evaluated_time) != stop {
                return Err(Ending::Stopped);
            }
        }
        outcome.map_err(|error| {
            let text =
                M::offending_line(&error).and_then(|line| input.chunk.line(line.checked_sub(self.lines)? as usize));
            Ending::Failed(error, text)
        })
    }
}
