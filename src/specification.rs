//! Loading a specification, which every subcommand starts with.

use std::path::PathBuf;
use std::sync::Arc;

use tessla_compiler::{BaseTime, Diagnostic, FileSystem, Options, Sources};
use tessla_driver::{Misfit, Settings};
use tessla_ir::graph::Graph;

use crate::Status;
use crate::console::Console;

const MOST_DIAGNOSTICS: usize = 50;

#[derive(clap::Args)]
#[group(id = "loading")]
pub(crate) struct Arguments {
    /// The TeSSLa specification
    #[arg(value_name = "SPEC")]
    pub(crate) path: PathBuf,
    /// How long one tick of the timestamps is, like 20ns; time units need it unless time is calendar time [default: @@BaseTime]
    #[arg(short = 't', long, value_name = "TIME")]
    base_time: Option<BaseTime>,
    /// Use this file as the standard library
    #[arg(short, long, value_name = "FILE")]
    stdlib: Option<PathBuf>,
    /// Print no errors or warnings; the exit status stays the same
    #[arg(long)]
    no_diagnostics: bool,
}

pub(crate) struct Specification {
    pub(crate) graph: Arc<Graph>,
    pub(crate) base_time: Option<BaseTime>,
    /// The error for a time unit, should the input turn out to count ticks.
    pub(crate) assumption: Option<Diagnostic>,
    pub(crate) sources: Sources,
    pub(crate) console: Console,
}

impl Specification {
    /// Shows why the specification cannot be run as asked for.
    pub(crate) fn refuse(&self, Misfit { message, site, help }: &Misfit) -> Status {
        let Some(site) = site else { return self.console.fail(Status::Unusable, message, help.as_deref()) };
        let error = help.iter().fold(Diagnostic::at_site(site, message), Diagnostic::help);
        self.console.diagnostic(&error, &self.sources);
        Status::Unusable
    }

    /// Fails if time units were taken for nanoseconds, for an input that counts ticks.
    pub(crate) fn require_base_time(&self, note: Option<&str>) -> Result<(), Status> {
        let Some(error) = self.assumption.clone() else { return Ok(()) };
        self.console.diagnostic(&note.into_iter().fold(error, Diagnostic::note), &self.sources);
        Err(Status::Unusable)
    }

    /// Checks what the specification says of its input, without one.
    pub(crate) fn check_annotations(&self) -> Result<(), Status> {
        let may_be_calendar = Settings::check(&self.graph).map_err(|misfit| self.refuse(&misfit))?;
        let note = "an input with calendar times needs none; `@@Format` says that it is a log, CSV or JSON lines";
        if may_be_calendar { Ok(()) } else { self.require_base_time(Some(note)) }
    }
}

/// Compiles the specification and shows its diagnostics.
pub(crate) fn load(arguments: &Arguments) -> Result<Specification, Status> {
    load_with(arguments, Options::default())
}

/// [`load`], with `others` for the options that have no flag.
pub(crate) fn load_with(arguments: &Arguments, others: Options) -> Result<Specification, Status> {
    let console = Console::new(arguments.no_diagnostics);
    let options = Options {
        base_time: arguments.base_time,
        library: arguments.stdlib.clone(),
        assumes_nanoseconds: true,
        ..others
    };
    let mut compilation = tessla_compiler::compile(&arguments.path, &options, &FileSystem);
    let hidden = compilation.diagnostics.len().saturating_sub(MOST_DIAGNOSTICS);
    if hidden > 0 {
        compilation.diagnostics.sort_by_key(|diagnostic| !diagnostic.is_error());
    }
    for diagnostic in compilation.diagnostics.iter().take(MOST_DIAGNOSTICS) {
        console.diagnostic(diagnostic, &compilation.sources);
    }
    if hidden > 0 {
        console.warn(&format!("{hidden} more messages are not shown"), None);
    }
    let tessla_compiler::Compilation { graph, base_time, assumption, sources, .. } = compilation;
    Ok(Specification { graph: Arc::new(graph.ok_or(Status::Unusable)?), base_time, assumption, sources, console })
}
