//! One monitor that a program feeds a timestamp at a time: the core of the library, and of a generated crate's.

use std::sync::Arc;

use annotate_snippets::Renderer;
use tessla_ir::batch::{Batch, Event};
use tessla_ir::graph::{Graph, Stream};
use tessla_ir::snapshot::Snapshot;
use tessla_ir::{Timestamp, Value};
use tessla_runtime::{Blueprint, Fault, Fleet, Step};

use crate::Specification;
use crate::state::SavedMonitor;

/// Its number in its fleet.
const ONLY: usize = 0;

/// A specification whose machine code is ready, for monitors on any thread.
pub struct Prepared {
    specification: Specification,
    blueprint: Blueprint,
}

/// Why a monitor did not get to a time.
#[derive(Clone, Debug)]
pub enum Halt {
    /// That time has passed, or lies before the start. Nothing has changed.
    TooEarly(Timestamp),
    /// Evaluating this timestamp failed with this message, in this call or an earlier one.
    Failed(Timestamp, String),
}

/// A monitor.
pub struct Embedded {
    prepared: Arc<Prepared>,
    graph: Arc<Graph>,
    fleet: Fleet,
    /// The time that has passed, or before the first timestamp the time of that.
    time: Timestamp,
    has_started: bool,
    /// When the earliest timer is due, or the start.
    due: u64,
    inputs: Batch,
    outputs: Batch,
    failure: Option<Halt>,
}

impl Prepared {
    /// Waits for the machine code.
    pub fn new(specification: Specification) -> Arc<Prepared> {
        let blueprint = Blueprint::new(specification.graph.clone(), &specification.backend);
        Arc::new(Prepared { specification, blueprint })
    }

    /// The specification's graph.
    pub fn graph(&self) -> &Graph {
        &self.specification.graph
    }
}

impl Embedded {
    /// A monitor whose "time 0" is `start`.
    pub fn start(prepared: &Arc<Prepared>, start: Timestamp) -> Result<Embedded, Halt> {
        if start < 0 {
            Err(Halt::TooEarly(start))
        } else {
            Ok(Embedded::new(prepared, &prepared.blueprint, start, None))
        }
    }

    /// The monitor that [`Embedded::snapshot`] saved. An error is the end of a sentence that starts with "the snapshot".
    pub fn restore(prepared: &Arc<Prepared>, bytes: &[u8]) -> Result<Embedded, String> {
        let specification = &prepared.specification;
        let SavedMonitor { graph, time, snapshot } = SavedMonitor::from_bytes(bytes, specification)?;
        // An earlier release may have made another graph of the same text.
        let own = (!Arc::ptr_eq(&graph, &specification.graph)).then(|| Blueprint::new(graph, &specification.backend));
        Ok(Embedded::new(prepared, own.as_ref().unwrap_or(&prepared.blueprint), time, snapshot))
    }

    fn new(prepared: &Arc<Prepared>, blueprint: &Blueprint, time: Timestamp, snapshot: Option<Snapshot>) -> Embedded {
        let (mut fleet, graph, has_started) = (blueprint.fleet(), blueprint.graph().clone(), snapshot.is_some());
        let due = snapshot.map_or(time as u64, |snapshot| fleet.restore(ONLY, snapshot));
        let (prepared, (inputs, outputs)) = (prepared.clone(), Default::default());
        Embedded { prepared, graph, fleet, time, has_started, due, inputs, outputs, failure: None }
    }

    /// Evaluates all up to and at `time`. The events are at most one for each input, by its position and of its type.
    pub fn push(&mut self, time: Timestamp, events: impl IntoIterator<Item = (usize, Value)>) -> Result<(), Halt> {
        self.check(time, !self.has_started)?;
        self.inputs.clear();
        for (input, value) in events {
            let payload = self.inputs.store(value);
            self.inputs.events.push(Event { time, payload, stream: input as u32, line: 0 });
        }
        self.run_to(time)
    }

    /// Evaluates all up to and at `time`, which may have passed just now.
    pub fn advance(&mut self, time: Timestamp) -> Result<(), Halt> {
        self.check(time, true)?;
        self.inputs.clear();
        self.run_to(time)
    }

    /// Hands out the outputs so far: each one's time, its output with the position of that, its value, and whether it is a violation.
    pub fn take_outputs(&mut self, mut take: impl FnMut(Timestamp, (usize, &Stream), Value, bool)) {
        for event in &self.outputs.events {
            let output = &self.graph.outputs[event.stream as usize];
            let value = self.outputs.value(event.payload, &output.ty);
            let is_violation = output.is_marked("Violation") && !matches!(value, Value::Bool(false));
            take(event.time, (event.stream as usize, output), value, is_violation);
        }
        self.outputs.clear();
    }

    /// The start, or the time of the earliest timer.
    pub fn next_timer(&self) -> Option<Timestamp> {
        self.due.try_into().ok().filter(|_| self.failure.is_none())
    }

    /// The state, as bytes that every later release reads.
    pub fn snapshot(&mut self) -> Result<Vec<u8>, Halt> {
        self.check(self.time, true)?;
        let snapshot = self.has_started.then(|| self.fleet.snapshot(ONLY));
        Ok(SavedMonitor { graph: self.graph.clone(), time: self.time, snapshot }.to_bytes(&self.prepared.specification))
    }

    fn check(&self, time: Timestamp, allows_same: bool) -> Result<(), Halt> {
        match self.failure.clone() {
            Some(failure) => Err(failure),
            None if time < self.time || time == self.time && !allows_same => Err(Halt::TooEarly(time)),
            None => Ok(()),
        }
    }

    /// Evaluates what is due before `time`, and then that with the events that were received.
    fn run_to(&mut self, time: Timestamp) -> Result<(), Halt> {
        let outcome = self.fleet.prepare().provide(|| {
            while self.due < time as u64 {
                self.step(self.due as Timestamp, false)?;
            }
            if self.due == time as u64 || !self.inputs.events.is_empty() { self.step(time, true) } else { Ok(()) }
        });
        let Err(fault) = outcome else {
            self.time = time;
            return Ok(());
        };
        let message = self.prepared.specification.explain(fault, &self.graph, &self.time.to_string());
        let message = Renderer::plain().render(&[message.expect("a fleet is given no wrong trace")]);
        Err(self.failure.insert(Halt::Failed(self.time, message)).clone())
    }

    fn step(&mut self, time: Timestamp, has_events: bool) -> Result<(), Fault> {
        let events = if has_events { &self.inputs.events[..] } else { &[] };
        let (step, outputs) = (Step { member: ONLY, time, events, batch: &self.inputs }, &mut self.outputs);
        self.time = time;
        self.due = if self.has_started { self.fleet.step(step, outputs) } else { self.fleet.start(step, outputs) }?;
        self.has_started = true;
        Ok(())
    }
}
