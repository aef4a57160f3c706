//! `--explain`: prints the events as usual, and with each violation what has led to it.

mod lines;
mod writing;

use std::rc::Rc;

use foldhash::HashMap;
use lines::{Line, Lines};
use tessla_formats::pipeline::Role;
use tessla_formats::{Chunk, OutputFormat};
use tessla_ir::batch::{Batch, Event};
use tessla_ir::graph::Graph;
use tessla_ir::{Timestamp, Value};
use writing::{Explanation, Trigger, Writing};

use crate::{ConfigError, Moment, Scene, Viewer};

/// Explains the violations of a graph whose labels have their causes.
pub struct Explainer<'g> {
    graph: &'g Graph,
    roles: Vec<Role>,
    writing: Option<Writing<'g>>,
    lines: Lines,
    /// For each probe that is an input, the position of that.
    inputs: Vec<Option<u32>>,
    monitors: HashMap<usize, Memory>,
}

/// What has last happened in one monitor.
#[derive(Default)]
struct Memory {
    /// By the position of a probe.
    events: HashMap<usize, (Timestamp, Value)>,
    /// By the position of an input.
    lines: HashMap<u32, (Timestamp, Rc<Line>)>,
}

impl<'g> Explainer<'g> {
    /// One that has seen nothing yet.
    pub fn new(graph: &'g Graph) -> Explainer<'g> {
        let positions: HashMap<_, _> = graph.inputs.iter().map(|input| input.node).zip(0..).collect();
        let inputs = graph.outputs.iter().map(|probe| positions.get(&probe.node).copied()).collect();
        let (roles, lines, monitors) = Default::default();
        Explainer { graph, roles, writing: None, lines, inputs, monitors }
    }

    fn explanation<'e>(&self, violation: &Event, memory: &'e Memory, moment: Moment) -> Explanation<'e> {
        let causes = &self.graph.labels.causes[violation.stream as usize];
        let mut lines: Vec<_> = causes.iter().filter_map(|probe| memory.lines.get(&self.inputs[*probe]?)).collect();
        lines.sort_by_key(|(time, line)| (*time, line.index));
        lines.dedup_by_key(|(_, line)| line.index);
        let newest = lines.last().map(|(_, line)| &**line);
        lines.retain(|(time, _)| *time == violation.time);
        let trigger = match (lines.is_empty(), moment.is_start) {
            (false, _) => Trigger::Lines(lines.into_iter().map(|(_, line)| &**line).collect(), moment.has_timer),
            (true, true) => Trigger::Start,
            (true, false) => Trigger::Timer(newest),
        };
        Explanation { causes: causes.iter().map(|probe| (*probe, memory.events.get(probe))).collect(), trigger }
    }
}

impl Viewer for Explainer<'_> {
    fn begin(&mut self, scene: &Scene) -> Result<(), ConfigError> {
        if scene.format == OutputFormat::Csv {
            return Err(ConfigError::new(
                "an explanation has no place in CSV",
                Some("take `trace` or `jsonl` as the output format"),
            ));
        }
        (self.roles, self.writing) = (scene.roles.to_vec(), Some(Writing::new(self.graph, scene)));
        Ok(())
    }

    fn read(&mut self, chunk: &Chunk, first: u64, oldest: u64) {
        self.lines.add(chunk, first, oldest);
    }

    fn deliver(&mut self, monitor: usize, time: Timestamp, events: &[Event], line: u64) {
        let (line, memory) = (Rc::new(self.lines.get(line)), self.monitors.entry(monitor).or_default());
        memory.lines.extend(events.iter().map(|event| (event.stream, (time, line.clone()))));
    }

    fn show(&mut self, moment: Moment, batch: &mut Batch, output: &mut Vec<u8>) -> bool {
        let (Some(mut writing), mut events) = (self.writing.take(), std::mem::take(&mut batch.events)) else {
            return true;
        };
        let mut memory = self.monitors.remove(&moment.monitor).unwrap_or_default();
        for probe in events.extract_if(.., |event| event.stream as usize >= self.graph.labels.causes.len()) {
            let value = batch.value(probe.payload, &self.graph.outputs[probe.stream as usize].ty);
            memory.events.insert(probe.stream as usize, (probe.time, value));
        }
        for event in &events {
            writing.event(event, batch, moment.key, output);
            if self.roles[event.stream as usize].is_violated_by(event) {
                writing.explanation(&self.explanation(event, &memory, moment), output);
            }
        }
        self.monitors.insert(moment.monitor, memory);
        (self.writing, batch.events) = (Some(writing), events);
        true
    }

    fn forget(&mut self, monitor: usize) {
        self.monitors.remove(&monitor);
    }
}
