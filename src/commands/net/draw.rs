//! `tessla-rs net draw`

use tessla_nets::drawing::Diagram;

use super::files::{NetFile, attempt, console};
use super::info::state_limit;
use crate::Status;
use crate::destination::Destination;

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    output: Destination,
    /// What to write [default: by the file's name; svg on standard output]
    #[arg(long, value_enum, value_name = "FORMAT")]
    output_format: Option<Format>,
    /// Draw the reachability graph
    #[arg(long)]
    reachability: bool,
    /// Refuse a reachability graph with more markings than this
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = state_limit(), requires = "reachability")]
    max_states: u32,
    #[command(flatten)]
    net: NetFile,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// A finished picture
    Svg,
    /// For Graphviz
    #[value(alias = "gv")]
    Dot,
}

pub(super) fn run(arguments: &Arguments) -> Result<(), Status> {
    let format = arguments.output.format(arguments.output_format, Format::Svg, console())?;
    let net = arguments.net.load()?;
    let text = attempt(None, |_| {
        let diagram = match arguments.reachability {
            true => Diagram::of_reachability(&net, arguments.max_states)?,
            false => Diagram::of_net(&net),
        };
        match format {
            Format::Svg => diagram.svg(),
            Format::Dot => Ok(diagram.dot()),
        }
    })?;
    arguments.output.write(&text, &[&arguments.net.path], console())
}
