//! Makes a graph smaller without changing an event.

mod fuse;
mod prune;
mod share;

use tessla_ir::graph::{Graph, NodeId};

pub(crate) fn optimise(graph: &mut Graph) {
    graph.labels.names.clear();
    graph.labels.memories.clear();
    share::share_equal_nodes(graph);
    share::skip_idle_memories(graph);
    prune::prune(graph);
    fuse::fuse_signal_lifts(graph);
    prune::prune(graph);
}

/// Makes all that refers to a node refer to its replacement.
fn redirect(graph: &mut Graph, replacements: &[NodeId]) {
    for node in &mut graph.nodes {
        node.operator.map_operands(|operand| replacements[operand.index()]);
    }
    for stream in graph.inputs.iter_mut().chain(&mut graph.outputs) {
        stream.node = replacements[stream.node.index()];
    }
    graph.labels.captions.iter_mut().for_each(|caption| caption.node = replacements[caption.node.index()]);
}
