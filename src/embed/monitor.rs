//! One monitor, a timestamp at a time.

use std::fmt;
use std::sync::Arc;

use tessla_compiler::Diagnostic;
use tessla_driver::SavedMonitor;
use tessla_ir::batch::{self, Batch};
use tessla_ir::graph::Graph;
use tessla_ir::snapshot::Snapshot;
use tessla_runtime::{Blueprint, Fault, Fleet, Step};

use crate::{Error, Specification, Timestamp, Value};

/// Its number in its fleet.
const ONLY: usize = 0;

/// An event of an output.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// When it happened.
    pub time: Timestamp,
    /// The output's name.
    pub stream: Arc<str>,
    /// Its value.
    pub value: Value,
    /// Whether the output is marked `@Violation`, and the value is not `false`.
    pub is_violation: bool,
}

/// A specification that is being checked on one sequence of events.
pub struct Monitor {
    specification: Specification,
    graph: Arc<Graph>,
    fleet: Fleet,
    /// The time that has passed, or before the first timestamp the time of that.
    time: Timestamp,
    has_started: bool,
    /// When the earliest timer is due, or the start.
    due: u64,
    inputs: Batch,
    outputs: Batch,
    failure: Option<(Timestamp, String)>,
}

impl Monitor {
    pub(super) fn new(
        specification: Specification,
        blueprint: &Blueprint,
        time: Timestamp,
        snapshot: Option<Snapshot>,
    ) -> Monitor {
        let (mut fleet, graph, has_started) = (blueprint.fleet(), blueprint.graph().clone(), snapshot.is_some());
        let due = snapshot.map_or(time as u64, |snapshot| fleet.restore(ONLY, snapshot));
        let (inputs, outputs) = Default::default();
        Monitor { specification, graph, fleet, time, has_started, due, inputs, outputs, failure: None }
    }

    /// Gives the monitor all the events of one timestamp, each with the name of its input. The result is the
    /// outputs up to and at that time.
    ///
    /// ```
    /// use tessla_rs::{Error, Specification, Value};
    ///
    /// let specification = Specification::compile("in a: Events[Int]; in b: Events[Int]; out a + b as sum")?;
    /// let mut monitor = specification.monitor();
    /// assert_eq!(monitor.push(1, [("a", 2), ("b", 3)])?[0].value, Value::Int(5));
    /// assert_eq!(monitor.push(1, [("a", 4)]), Err(Error::TooEarly(1)));
    /// # Ok::<(), Error>(())
    /// ```
    pub fn push(
        &mut self,
        time: Timestamp,
        events: impl IntoIterator<Item = (impl AsRef<str>, impl Into<Value>)>,
    ) -> Result<Vec<Event>, Error> {
        self.check(time, !self.has_started)?;
        self.inputs.clear();
        events.into_iter().try_for_each(|(name, value)| self.receive(name.as_ref(), &value.into()))?;
        self.inputs.events.sort_unstable_by_key(|event| event.stream);
        if let Some(pair) = self.inputs.events.windows(2).find(|pair| pair[0].stream == pair[1].stream) {
            return Err(Error::RepeatedInput(self.graph.inputs[pair[0].stream as usize].name.clone()));
        }
        self.run_to(time)
    }

    /// Says that no event comes up to and at `time`. The result is what timers give until then, all at once; to
    /// take a long stretch in pieces, advance to each [`Monitor::next_timer`].
    pub fn advance(&mut self, time: Timestamp) -> Result<Vec<Event>, Error> {
        self.check(time, true)?;
        self.inputs.clear();
        self.run_to(time)
    }

    /// The next time at which something may happen without an event: the start, or the earliest timer.
    pub fn next_timer(&self) -> Option<Timestamp> {
        self.due.try_into().ok()
    }

    /// The monitor's state, for [`Specification::restore`].
    ///
    /// ```
    /// let specification = tessla_rs::Specification::compile("in x: Events[Int]; out sum(x) as total")?;
    /// let mut monitor = specification.monitor();
    /// monitor.push(1, [("x", 40)])?;
    /// let mut later = specification.restore(&monitor.snapshot()?)?;
    /// assert_eq!(later.push(2, [("x", 2)])?[0].value, 42.into());
    /// # Ok::<(), tessla_rs::Error>(())
    /// ```
    pub fn snapshot(&mut self) -> Result<Vec<u8>, Error> {
        self.check(self.time, true)?;
        let snapshot = self.has_started.then(|| self.fleet.snapshot(ONLY));
        Ok(SavedMonitor { graph: self.graph.clone(), time: self.time, snapshot }
            .to_bytes(&self.specification.for_saving()))
    }

    fn check(&self, time: Timestamp, allows_same: bool) -> Result<(), Error> {
        match self.failure.clone() {
            Some((time, message)) => Err(Error::Failed { time, message, events: Vec::new() }),
            None if time < self.time || time == self.time && !allows_same => Err(Error::TooEarly(time)),
            None => Ok(()),
        }
    }

    fn receive(&mut self, name: &str, value: &Value) -> Result<(), Error> {
        let stream =
            *self.specification.0.input_positions.get(name).ok_or_else(|| Error::UnknownInput(name.to_owned()))?;
        let ty = &self.graph.inputs[stream as usize].ty;
        let value =
            value.to_inner(ty).ok_or_else(|| Error::WrongType { input: name.to_owned(), expected: ty.to_string() })?;
        let payload = self.inputs.store(value);
        self.inputs.events.push(batch::Event { time: 0, payload, stream, line: 0 });
        Ok(())
    }

    /// Evaluates what is due before `time`, and then that with the events that were received.
    fn run_to(&mut self, time: Timestamp) -> Result<Vec<Event>, Error> {
        let outcome = self.fleet.prepare().provide(|| {
            while self.due < time as u64 {
                self.step(self.due as Timestamp, false)?;
            }
            if self.due == time as u64 || !self.inputs.events.is_empty() { self.step(time, true) } else { Ok(()) }
        });
        let events = self.outputs.events.iter().map(|event| self.output(event)).collect();
        self.outputs.clear();
        let Err(fault) = outcome else {
            self.time = time;
            return Ok(events);
        };
        let (time, message) = self.failure.insert((self.time, self.describe(fault))).clone();
        Err(Error::Failed { time, message, events })
    }

    fn step(&mut self, time: Timestamp, has_events: bool) -> Result<(), Fault> {
        let events = if has_events { &self.inputs.events[..] } else { &[] };
        let (step, outputs) = (Step { member: ONLY, time, events, batch: &self.inputs }, &mut self.outputs);
        self.time = time;
        self.due = if self.has_started { self.fleet.step(step, outputs) } else { self.fleet.start(step, outputs) }?;
        self.has_started = true;
        Ok(())
    }

    fn output(&self, event: &batch::Event) -> Event {
        let (output, names) = (&self.graph.outputs[event.stream as usize], &self.specification.0.output_names);
        let value = Value::from_inner(&self.outputs.value(event.payload, &output.ty), &output.ty);
        let is_violation = output.is_marked("Violation") && value != Value::Bool(false);
        Event { time: event.time, stream: names[event.stream as usize].clone(), value, is_violation }
    }

    fn describe(&self, fault: Fault) -> String {
        let (site, title, note) = fault.explain(&self.graph).expect("a fleet is given no wrong trace");
        let diagnostic = Diagnostic::at_site(site, format!("{title} at time {}", self.time)).note(note);
        diagnostic.render(&self.specification.0.sources, false)
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor")
            .field("specification", &self.specification)
            .field("time", &self.time)
            .finish_non_exhaustive()
    }
}
