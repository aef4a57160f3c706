//! The `tessla-rs` command.

mod cli;
mod commands;
mod console;
mod specification;

use std::process::ExitCode;

use cli::Command;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// How the program ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Done = 0,
    Violation = 1,
    /// Wrong usage, or the specification does not load.
    Unusable = 2,
    /// A bad trace or a run-time error.
    RunFailed = 3,
}

fn main() -> ExitCode {
    let outcome = match cli::parse() {
        Command::Run(arguments) => commands::run::run(&arguments),
        Command::Check(arguments) => commands::check::run(&arguments),
        Command::CompileCore(arguments) => commands::compile_core::run(&arguments),
        Command::Net(command) => commands::net::run(command),
        Command::Completions { shell } => commands::manual::completions(shell),
        Command::Man => commands::manual::page(),
    };
    ExitCode::from(outcome.err().unwrap_or(Status::Done) as u8)
}
