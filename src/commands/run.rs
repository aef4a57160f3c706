//! `tessla-rs SPEC [INPUT]`

mod outcome;
mod statistics;

use std::time::Instant;

use tessla_driver::Settings;
use tessla_ir::graph::Graph;

use crate::console::Console;
use crate::{Status, specification};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    pub(crate) specification: specification::Arguments,
    #[command(flatten)]
    pub(crate) options: Options,
}

#[derive(clap::Args)]
pub(crate) struct Options {
    #[command(flatten)]
    run: tessla_driver::Options,
    /// What evaluates the specification; the output is the same
    #[arg(long, value_enum, default_value_t = Engine::Native)]
    engine: Engine,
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
    let loaded = specification::load(specification)?;
    let (console, compiled) = (loaded.console, Instant::now());
    check_output_names(&loaded.graph, &options.run, console)?;
    let settings = Settings::new(&loaded.graph, &options.run).map_err(|misfit| loaded.refuse(&misfit))?;
    if settings.counts_ticks() {
        loaded.require_base_time(None)?;
    }
    if settings.writes(&specification.path) {
        return Err(console.fail(Status::Unusable, "the output or the state would overwrite the specification", None));
    }
    let runnable = tessla_driver::Specification {
        graph: loaded.graph.clone(),
        lower: matches!(options.engine, Engine::Native).then_some(tessla_compiler::lower),
        files: loaded.sources.user_files().collect(),
        tick: loaded.base_time.map(tessla_compiler::BaseTime::femtoseconds),
        needs_calendar: loaded.assumption.is_some(),
    };
    let report = tessla_driver::run(&runnable, &settings, &|notice| console.notice(&notice));
    let report = report.map_err(|misfit| loaded.refuse(&misfit))?;
    let outcome = outcome::Narrator { specification: &loaded, report: &report, format: settings.format() }.conclude();
    if options.stats {
        statistics::print(&report, compiled - start, compiled.elapsed());
    }
    outcome
}

fn check_output_names(graph: &Graph, options: &tessla_driver::Options, console: Console) -> Result<(), Status> {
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
    Ok(())
}
