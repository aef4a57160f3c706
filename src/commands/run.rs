//! `tessla-rs SPEC [INPUT]`

use std::time::Instant;

use tessla_driver::{Command, Readers};
use tessla_runtime::Backend;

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
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Engine {
    /// Machine code, made at the start
    Native,
    /// The plain interpreter
    Interpreter,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Status> {
    arguments.with_command(|command, options| {
        command.run_with_bags(options, |bag| tessla_ros::read_bag(&command.specification.graph, bag))
    })
}

impl Arguments {
    /// Loads the specification for its engine, and hands `run` all that a run needs.
    pub(crate) fn with_command(
        &self,
        run: impl FnOnce(&Command, &tessla_driver::Options) -> Result<(), Status>,
    ) -> Result<(), Status> {
        let (start, path) = (Instant::now(), Some(self.specification.path.as_path()));
        let specification::Loaded { mut specification, console, .. } = specification::load(&self.specification)?;
        if let Engine::Native = self.options.engine {
            specification.backend = Backend::Cranelift(tessla_compiler::lower);
        }
        run(&Command { specification: &specification, path, readers: Readers::ALL, console, start }, &self.options.run)
    }
}
