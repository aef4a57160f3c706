//! `tessla-rs SPEC [TRACE]`

mod outcome;
mod statistics;
mod streams;

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use tessla_ir::batch::{Batch, Progress};
use tessla_ir::graph::Graph;
use tessla_ir::{Timestamp, Type};
use tessla_runtime::{Monitor, RunError};
use tessla_traces::pipeline::{self, Pipeline, Role};
use tessla_traces::{Format, Parser, Printer};

use crate::console::Console;
use crate::{Status, specification};

/// Evaluating is serial, so more workers than this only wait.
const MOST_USEFUL_THREADS: usize = 4;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    pub(crate) specification: specification::Arguments,
    #[command(flatten)]
    pub(crate) options: Options,
}

#[derive(clap::Args)]
pub(crate) struct Options {
    /// The trace; without it, or with `-`, standard input
    trace: Option<PathBuf>,
    /// Read the trace as CSV: a header, and the time in the first column
    #[arg(long)]
    csv: bool,
    /// Make an event of an undeclared stream an error
    #[arg(short, long)]
    reject_undeclared_inputs: bool,
    /// Exit with status 1 if this output has an event (a true one, for a Bool stream); may be repeated
    #[arg(long, value_name = "NAME")]
    fail_on: Vec<String>,
    /// Stop after the timestamp of this output's first event; may be repeated
    #[arg(short = 'S', long, value_name = "NAME")]
    stop_on: Vec<String>,
    /// Stop after this many input events
    #[arg(short, long, value_name = "N")]
    abort_at: Option<u64>,
    /// What evaluates the specification; the output is the same
    #[arg(long, value_enum, default_value_t = Engine::Native)]
    engine: Engine,
    /// Threads that share plentiful input [default: one for each core, up to 4]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Print events, rate, compile time and peak memory to standard error
    #[arg(long)]
    stats: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Engine {
    /// Machine code, made at the start
    Native,
    /// The plain interpreter
    Interpreter,
}

pub(crate) fn run(Arguments { specification, options }: &Arguments) -> Result<(), Status> {
    let start = Instant::now();
    let specification::Specification { graph, sources, console } = specification::load(specification)?;
    let (graph, compiled) = (Arc::new(graph), Instant::now());
    let roles = roles(&graph, options, console)?;
    let streams = streams::open(options.trace.as_deref(), console)?;
    let monitor = match options.engine {
        Engine::Native => Monitor::native(graph.clone(), tessla_compiler::lower),
        Engine::Interpreter => Monitor::interpreted(graph.clone()),
    };
    let cores = || std::thread::available_parallelism().map_or(1, usize::from).min(MOST_USEFUL_THREADS);
    let pipeline = Pipeline {
        source: streams.source,
        parser: Parser::new(
            &graph.inputs,
            if options.csv { Format::Csv } else { Format::Trace },
            options.reject_undeclared_inputs,
        ),
        monitor: Driven(monitor),
        printer: Printer::new(&graph.outputs),
        sink: streams.sink,
        roles,
        most_events: options.abort_at,
        most_workers: options.threads.map_or_else(cores, usize::from),
    };
    let report = pipeline.run();
    streams.progress.iter().for_each(indicatif::ProgressBar::finish_and_clear);
    let outcome =
        outcome::Narrator { graph: &graph, sources: &sources, console, trace: &streams.name }.conclude(&report);
    if options.stats {
        statistics::print(report.events, compiled - start, compiled.elapsed(), report.monitor.0.engine());
    }
    // Freeing a large state piece by piece would only delay the exit.
    std::mem::forget(report);
    outcome
}

fn roles(graph: &Graph, options: &Options, console: Console) -> Result<Vec<Role>, Status> {
    let names = || graph.outputs.iter().map(|output| output.name.as_str());
    if let Some(unknown) =
        options.fail_on.iter().chain(&options.stop_on).find(|name| names().all(|known| known != *name))
    {
        let help =
            tessla_compiler::suggestion(unknown, names()).unwrap_or("`tessla-rs check` lists the outputs".to_owned());
        return Err(console.fail(
            Status::Unusable,
            &format!("the specification has no output `{unknown}`"),
            Some(&help),
        ));
    }
    let roles = graph.outputs.iter().map(|output| Role {
        is_violation: output.is_marked("Violation") || options.fail_on.contains(&output.name),
        is_boolean: output.ty == Type::Bool,
        stops_run: options.stop_on.contains(&output.name),
    });
    Ok(roles.collect())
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
