//! The run on a plain trace, whose events go to one monitor just as they are read.

use std::io::Write;

use tessla_formats::pipeline::{self, Pipeline};
use tessla_formats::time::Timescale;
use tessla_formats::{Parser, Printer};
use tessla_ir::Timestamp;
use tessla_ir::batch::{Batch, Progress};
use tessla_runtime::{Monitor, RunError};

use crate::input::Input;
use crate::output::Sink;
use crate::report::Pending;
use crate::{ConfigError, Ending, Report, Settings, Specification};

pub(crate) fn run(specification: &Specification, settings: &Settings) -> Result<Report, ConfigError> {
    let (graph, mut input) = (&specification.graph, Input::open(settings)?);
    let (mut sink, printer) =
        (Sink::open(settings, None, &input)?.0, Printer::new(&graph.outputs, settings.output_format));
    let monitor = Monitor::new(graph.clone(), &specification.backend);
    let unwritten_heading = sink.write_all(printer.heading(false).as_bytes()).and_then(|()| sink.flush()).err();
    let pipeline = Pipeline {
        source: input.take_whole(),
        parser: Parser::new(&graph.inputs, settings.reading.rejects_undeclared),
        monitor: Driven(monitor),
        printer,
        sink: Box::new(sink),
        roles: settings.roles.clone(),
        most_events: settings.most_events,
    };
    let pipeline::Report { ending, monitor: Driven(monitor), events, violations, seen } =
        pipeline.run(|| settings.threads(&input));
    input.hide_progress();
    let ending = unwritten_heading.map(Ending::Unwritable).unwrap_or(match ending {
        pipeline::Ending::Complete => Ending::Complete,
        pipeline::Ending::Stopped => Ending::Stopped,
        pipeline::Ending::BadLine(line) => Ending::BadLine(line),
        pipeline::Ending::Failed(error, text) => Ending::Failed { error, text, key: None },
        pipeline::Ending::Unreadable(lines, error) => Ending::Unreadable(lines, error),
        pipeline::Ending::Unwritable(error) => Ending::Unwritable(error),
    });
    let (mut pending, engine) = (Pending::new(graph, &settings.roles), monitor.engine().clone());
    if matches!(ending, Ending::Complete) {
        pending.add(&monitor.timers(), || None);
    }
    // Freeing a large state piece by piece would only delay the exit.
    std::mem::forget(monitor);
    Ok(Report {
        ending,
        graph: graph.clone(),
        input: input.name,
        is_continued: false,
        has_records: events > 0,
        events,
        violations,
        keys: None,
        seen,
        timescale: Timescale::Ticks,
        engine,
        pending: pending.finish(),
    })
}

/// The runtime's monitor as the pipeline sees it; neither crate knows the other.
struct Driven(Monitor);

impl pipeline::Monitor for Driven {
    type Error = RunError;

    fn feed(
        &mut self,
        inputs: &Batch,
        start: usize,
        first_line: u64,
        outputs: &mut Batch,
    ) -> Result<Progress, RunError> {
        self.0.feed(inputs, start, first_line, outputs)
    }

    fn finish(&mut self, outputs: &mut Batch) -> Result<(), RunError> {
        self.0.finish(outputs)
    }

    fn offending_line(error: &RunError) -> Option<u64> {
        error.line.filter(|_| error.fault.is_in_trace())
    }

    fn evaluated_time(error: &RunError) -> Option<Timestamp> {
        (!error.fault.is_in_trace()).then_some(error.time)
    }
}
