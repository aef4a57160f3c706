//! `tessla-rs net info`

use tessla_nets::info::Info;

use super::files::{NetFile, attempt, console};
use crate::Status;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// Stop exploring beyond this many markings
    #[arg(long, value_name = "N", default_value_t = 10_000_000, value_parser = state_limit())]
    max_states: u32,
    #[command(flatten)]
    net: NetFile,
}

pub(super) fn state_limit() -> impl clap::builder::TypedValueParser<Value = u32> {
    clap::value_parser!(u32).range(1..=2_000_000_000)
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Status> {
    let net = arguments.net.load()?;
    let info = attempt(None, |warnings| Ok(Info::new(&net, arguments.max_states, warnings)))?;
    console().print(if arguments.json { info.json() } else { info.text() }.as_bytes())
}
