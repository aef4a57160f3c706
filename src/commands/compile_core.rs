//! `tessla-rs compile-core`

use std::path::PathBuf;

use serde_json::{Map, Value, json};
use tessla_ir::graph::{Annotation, Graph, Stream};

use crate::{Status, specification};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    #[command(flatten)]
    specification: specification::Arguments,
    /// Print the dataflow graph
    #[arg(short = 'c', long)]
    print_core: bool,
    /// Print the name of each input
    #[arg(long)]
    list_in_streams: bool,
    /// Print the name of each output
    #[arg(long)]
    list_out_streams: bool,
    /// Write the annotations to this file, as JSON
    #[arg(short = 'a', long, value_name = "FILE")]
    export_annotations: Option<PathBuf>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Status> {
    let loaded = specification::load(&arguments.specification)?;
    loaded.check_annotations()?;
    let (graph, console) = (loaded.specification.graph, loaded.console);
    if let Some(path) = &arguments.export_annotations {
        std::fs::write(path, format!("{:#}\n", export(&graph))).map_err(|error| {
            console.fail(Status::Unusable, &format!("cannot write {}: {error}", path.display()), None)
        })?;
    }
    let mut text = if arguments.print_core { graph.to_string() } else { String::new() };
    for (is_wanted, streams) in
        [(arguments.list_in_streams, &graph.inputs), (arguments.list_out_streams, &graph.outputs)]
    {
        text.extend(streams.iter().filter(|_| is_wanted).map(|stream| format!("{}\n", stream.name)));
    }
    console.print(text.as_bytes())
}

fn export(graph: &Graph) -> Value {
    let stream = |stream: &Stream| {
        let ty = format!("Events[{}]", stream.ty);
        json!({"name": stream.name, "type": ty, "annotations": annotations(&stream.annotations)})
    };
    let streams = |streams: &[Stream]| streams.iter().map(stream).collect::<Value>();
    let global = annotations(&graph.annotations);
    json!({"global": global, "inputs": streams(&graph.inputs), "outputs": streams(&graph.outputs)})
}

fn annotations(annotations: &[Annotation]) -> Value {
    let annotation = |Annotation { name, arguments, .. }: &Annotation| {
        let arguments = arguments
            .iter()
            .map(|(name, ty, value)| (name.clone(), json!({"type": ty.to_string(), "value": value.text(ty)})));
        json!({"name": name, "args": arguments.collect::<Map<_, _>>()})
    };
    annotations.iter().map(annotation).collect()
}
