//! A run as the command line asks for it, in `tessla-rs SPEC` and in a standalone monitor.

mod outcome;
mod statistics;

use std::path::Path;
use std::time::Instant;

use tessla_ir::suggestion;

use crate::input::{Input, Origin, Recognised, recognise};
use crate::output::Guests;
use crate::paths::is_same_file;
use crate::{
    BagInput, ConfigError, Console, Listener, Observer, Options, Readers, Report, Settings, Specification, Status,
};
use crate::{Supply, Viewer, plain, run};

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
    /// Runs to the end, but refuses a ROS bag. `Err` is the exit status of something that has been reported.
    pub fn run(&self, options: &Options) -> Result<(), Status> {
        let help = Some("`tessla-rs SPEC BAG` does");
        self.run_with(options, None, |bag| {
            Err(ConfigError::new(format!("{} is a ROS bag, which this monitor does not read", bag.name), help))
        })
    }

    /// [`Command::run`], where `read_bag` makes the records if the input is a bag.
    pub fn run_with(
        &self,
        options: &Options,
        viewer: Option<&mut dyn Viewer>,
        read_bag: impl FnOnce(BagInput) -> Result<Supply, ConfigError>,
    ) -> Result<(), Status> {
        let settings = self.settings(options, recognise(&self.specification.graph, options), viewer.is_some())?;
        self.narrate(options, &settings, |listener| {
            let input = match settings.origin {
                Origin::Bag => Input::of_bag(&settings, read_bag)?,
                _ if settings.is_plain() => return plain::run(self.specification, &settings),
                _ => Input::open(&settings)?,
            };
            let guests = Guests { observer: None, viewer: viewer.map(|viewer| viewer as _) };
            run::run(self.specification, &settings, input, listener, guests)
        })
    }

    /// Checks the options of a ROS node, which is to write `recording`, and runs what `join` makes.
    pub fn run_as_node<N: Observer>(
        &self,
        options: &Options,
        viewer: Option<&mut dyn Viewer>,
        recording: Option<&Path>,
        join: impl FnOnce() -> Result<(N, Supply), ConfigError>,
    ) -> Result<(), Status> {
        let settings = self.settings(options, Recognised { origin: Origin::Node, pipe: None }, viewer.is_some())?;
        self.narrate(options, &settings, |listener| {
            let is_taken = |path: &&Path| settings.writes(path) || self.path.is_some_and(|own| is_same_file(own, path));
            if let Some(path) = recording.filter(is_taken) {
                return Err(ConfigError::new(format!("the recording would overwrite {}", path.display()), None));
            }
            let (mut node, supply) = join()?;
            let guests = Guests { observer: Some(&mut node), viewer: viewer.map(|viewer| viewer as _) };
            run::run(self.specification, &settings, Input::of_node(supply), listener, guests)
        })
    }

    fn settings(&self, options: &Options, input: Recognised, is_viewed: bool) -> Result<Settings, Status> {
        let &Command { specification, console, .. } = self;
        self.check_output_names(options)?;
        let settings = Settings::for_input(&specification.graph, options, self.readers, input, is_viewed);
        let settings = settings.map_err(|misfit| specification.refuse(console, &misfit))?;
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
        if settings.ignores_regexes(&specification.graph) {
            let help = "`--format log` lets the regexes search each line, and `String.matches` tests a value";
            console.warn("`@Match` has no effect on CSV or JSON lines: each input takes its whole field", Some(help));
        }
        Ok(settings)
    }

    fn narrate(
        &self,
        options: &Options,
        settings: &Settings,
        run: impl FnOnce(Listener) -> Result<Report, ConfigError>,
    ) -> Result<(), Status> {
        let (&Command { specification, console, .. }, loaded) = (self, Instant::now());
        let report = run(&|notice| console.notice(&notice)).map_err(|misfit| specification.refuse(console, &misfit))?;
        let outcome =
            outcome::Narrator { specification, console, report: &report, format: settings.reading.format }.conclude();
        if options.stats {
            statistics::print(&report, loaded - self.start, loaded.elapsed());
        }
        outcome
    }

    fn check_output_names(&self, options: &Options) -> Result<(), Status> {
        let names = || {
            self.specification
                .graph
                .outputs
                .iter()
                .filter(|output| !output.is_probe())
                .map(|output| output.name.as_str())
        };
        let mut named = options.fail_on.iter().chain(&options.stop_on);
        let Some(unknown) = named.find(|name| names().all(|known| known != *name)) else { return Ok(()) };
        let help = suggestion(unknown, names()).unwrap_or("`tessla-rs check` lists the outputs".to_owned());
        Err(self.console.fail(Status::Unusable, &format!("the specification has no output `{unknown}`"), Some(&help)))
    }
}
