//! `tessla-rs check`

use tessla_compiler::Options;
use tessla_ir::graph::Stream;

use crate::{Status, specification};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    specification: specification::Arguments,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Status> {
    let thorough = Options { expands_unused: true, ..Options::default() };
    let specification::Specification { graph, console, .. } =
        specification::load_with(&arguments.specification, thorough)?;
    let line = |keyword: &str, stream: &Stream| {
        let mark = if stream.is_marked("Violation") { "  # violation" } else { "" };
        format!("{keyword} {}: Events[{}]{mark}\n", stream.name, stream.ty)
    };
    let lines = graph
        .inputs
        .iter()
        .map(|input| line("in", input))
        .chain(graph.outputs.iter().map(|output| line("out", output)));
    console.print(lines.collect::<String>().as_bytes())
}
