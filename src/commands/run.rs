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

pub(crate) fn run(Arguments { specification, options }: &Arguments) -> Result<(), Status> {
    let start = Instant::now();
    let specification::Loaded { specification: mut runnable, console, .. } = specification::load(specification)?;
    if let Engine::Native = options.engine {
        runnable.backend = Backend::Cranelift(tessla_compiler::lower);
    }
    Command { specification: &runnable, path: Some(&specification.path), readers: Readers::ALL, console, start }
        .run(&options.run)
}
