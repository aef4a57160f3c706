//! `tessla-rs net compose`

use std::path::{Path, PathBuf};

use super::convert::Target;
use super::files::{Changes, attempt, read};
use crate::Status;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Two or more nets
    #[arg(value_name = "NET", required = true, num_args = 2..)]
    nets: Vec<PathBuf>,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    changes: Changes,
}

pub(super) fn run(Arguments { nets, target, changes }: &Arguments) -> Result<(), Status> {
    let paths: Vec<&Path> = nets.iter().map(PathBuf::as_path).collect();
    let mut whole = read(paths[0])?;
    for path in &paths[1..] {
        let part = read(path)?;
        whole = attempt(Some(path), |warnings| tessla_nets::compose(&whole, &part, warnings))?;
    }
    target.write(&changes.apply(whole)?, &paths)
}
