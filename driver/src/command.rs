//! A run as the command line asks for it, in `tessla-rs SPEC` and in a standalone monitor.

mod outcome;
mod statistics;

use std::path::Path;
use std::time::Instant;

use tessla_ir::suggestion;

use crate::{Console, Options, Readers, Settings, Specification, Status};

/// What a run needs beside its options.
pub struct Command<'c> {
    /// What to run.
    pub specification: &'c Specification,
    /// The file that it was read from, which must not be overwritten.
    pub path: Option<&'c Path>,
    /// The formats that this program has.
    pub readers: Readers,
    /// Where messages go.
    pub console: Console,
    /// When loading the specification began.
    pub start: Instant,
}

impl Command<'_> {
    /// Runs to the end. `Err` is the exit status of something that has been reported.
    pub fn run(&self, options: &Options) -> Result<(), Status> {
        let (&Command { specification, console, .. }, loaded) = (self, Instant::now());
        let refuse = |misfit| specification.refuse(console, &misfit);
        self.check_output_names(options)?;
        let settings = Settings::new(&specification.graph, options, self.readers).map_err(refuse)?;
        if settings.counts_ticks() {
            specification.require_base_time(console, None)?;
        }
        if self.path.is_some_and(|path| settings.writes(path)) {
            return Err(console.fail(
                Status::Unusable,
                "the output or the state would overwrite the specification",
                None,
            ));
        }
        let report = crate::run(specification, &settings, &|notice| console.notice(&notice)).map_err(refuse)?;
        let outcome =
            outcome::Narrator { specification, console, report: &report, format: settings.format() }.conclude();
        if options.stats {
            statistics::print(&report, loaded - self.start, loaded.elapsed());
        }
        outcome
    }

    fn check_output_names(&self, options: &Options) -> Result<(), Status> {
        let names = || self.specification.graph.outputs.iter().map(|output| output.name.as_str());
        let mut named = options.fail_on.iter().chain(&options.stop_on);
        let Some(unknown) = named.find(|name| names().all(|known| known != *name)) else { return Ok(()) };
        let help = suggestion(unknown, names()).unwrap_or("`tessla-rs check` lists the outputs".to_owned());
        Err(self.console.fail(Status::Unusable, &format!("the specification has no output `{unknown}`"), Some(&help)))
    }
}
