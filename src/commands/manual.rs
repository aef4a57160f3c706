//! `tessla-rs completions` and `tessla-rs man`.

use clap::CommandFactory;
use tessla_run::Console;

use crate::Status;
use crate::cli::Cli;

pub(crate) fn completions(shell: clap_complete::Shell) -> Result<(), Status> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "tessla-rs", &mut script);
    Console::new(false).print(&script)
}

pub(crate) fn page() -> Result<(), Status> {
    let (console, mut page) = (Console::new(false), Vec::new());
    clap_mangen::Man::new(Cli::command()).render(&mut page).or_else(|error| console.unwritable(&error))?;
    console.print(&page)
}
