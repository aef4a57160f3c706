//! Names for the nodes that have none: each goes by the nearest named stream that uses it.

use std::collections::VecDeque;

use tessla_ir::graph::{Caption, Graph, NodeId, Stream};

/// Gives each node a caption, from the ports and the `definitions`.
pub(crate) fn add_captions(graph: &mut Graph, definitions: &[(NodeId, &str)]) {
    let [inputs, outputs] =
        [&graph.inputs, &graph.outputs].map(|all| all.iter().map(|Stream { node, name, .. }| (*node, &**name)));
    let own: VecDeque<_> = inputs.chain(definitions.iter().copied()).chain(outputs).collect();
    let nearest = graph.nodes().zip(spread(graph, own.clone())).filter_map(|((node, _), name)| Some((node, name?)));
    let caption = |is_own| move |(node, name): (NodeId, &str)| Caption { node, name: name.to_owned(), is_own };
    graph.labels.captions = own.into_iter().map(caption(true)).chain(nearest.map(caption(false))).collect();
}

/// For each node that an output needs, its own name or else that of the nearest stream that uses it.
pub(crate) fn nearest_names(graph: &Graph) -> Vec<Option<&str>> {
    let outputs = || graph.outputs.iter().map(|output| (output.node, &*output.name));
    let is_needed = spread(graph, outputs().collect());
    let definitions = graph.labels.names.iter().map(|(node, name)| (*node, &**name));
    spread(graph, definitions.filter(|(node, _)| is_needed[node.index()].is_some()).chain(outputs()).collect())
}

/// Passes names on to operands, breadth first.
fn spread<'g>(graph: &Graph, mut open: VecDeque<(NodeId, &'g str)>) -> Vec<Option<&'g str>> {
    let mut names = vec![None; graph.nodes.len()];
    while let Some((node, name)) = open.pop_front() {
        if names[node.index()].is_none() {
            names[node.index()] = Some(name);
            open.extend(graph.node(node).operator.operands().map(|operand| (operand, name)));
        }
    }
    names
}
