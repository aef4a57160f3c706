//! Outputs that a tool adds, to see the streams inside a specification.

use foldhash::HashSet;
use tessla_ir::graph::{Annotation, Graph, NodeId, Site, Stream};

use crate::typed::{BindingId, Program, TOP_FRAME};

/// Which streams get a [probe](Stream::is_probe). Probes follow the specification's own outputs.
#[derive(Clone, Debug, Default)]
pub enum Probes {
    /// No stream does.
    #[default]
    None,
    /// The inputs, and the streams with these names.
    Shown(Vec<String>),
    /// The named streams on which the violations depend, and the outputs with these names. The graph's labels say
    /// which belong to which.
    Causes(Vec<String>),
}

impl Probes {
    /// `definitions` are the user's that have turned out to be streams.
    pub(crate) fn add(&self, graph: &mut Graph, program: &Program, definitions: &[(NodeId, BindingId)]) {
        let inputs = || graph.inputs.iter().map(|input| (input.node, input.name.clone()));
        let streams = match self {
            Probes::None => return,
            Probes::Shown(_) => distinct(inputs().chain(graph.labels.names.iter().cloned())),
            Probes::Causes(failing) => {
                let mut defined: Vec<_> =
                    definitions.iter().map(|(node, id)| (*node, &program.bindings[id.index()])).collect();
                defined.retain(|(_, binding)| binding.frame == TOP_FRAME);
                defined.sort_by_key(|(_, binding)| binding.name.span);
                let defined = defined.into_iter().map(|(node, binding)| (node, binding.name.text.to_string()));
                let named = distinct(inputs().chain(defined));
                link_causes(graph, failing, named)
            }
        };
        let probes: Vec<_> = streams.into_iter().map(|(node, name)| probe(graph, node, name)).collect();
        graph.outputs.extend(probes);
    }
}

fn distinct(streams: impl Iterator<Item = (NodeId, String)>) -> Vec<(NodeId, String)> {
    let mut seen = HashSet::default();
    streams.filter(|stream| seen.insert(stream.clone())).collect()
}

/// Notes the causes of each violation, and gives those of the `named` streams that are one.
fn link_causes(graph: &mut Graph, failing: &[String], named: Vec<(NodeId, String)>) -> Vec<(NodeId, String)> {
    let (mut positions, mut needed) = (vec![None; named.len()], Vec::new());
    let causes = graph.outputs.iter().map(|output| {
        if !output.is_marked("Violation") && !failing.contains(&output.name) {
            return Vec::new();
        }
        let upstream = graph.upstream(output.node);
        let is_itself = |(node, name): &(NodeId, String)| *node == output.node && *name == output.name;
        let is_input = |node: NodeId| graph.inputs.iter().any(|input| input.node == node);
        let causes = named.iter().zip(&mut positions);
        let causes =
            causes.filter(|(stream, _)| upstream[stream.0.index()] && (!is_itself(stream) || is_input(stream.0)));
        let mut add = |stream: &(NodeId, String)| {
            needed.push(stream.clone());
            graph.outputs.len() + needed.len() - 1
        };
        causes.map(|(stream, position)| *position.get_or_insert_with(|| add(stream))).collect()
    });
    graph.labels.causes = causes.collect();
    needed
}

fn probe(graph: &Graph, node: NodeId, name: String) -> Stream {
    let mark =
        Annotation { name: Stream::PROBE.to_owned(), arguments: Vec::new(), site: Site { file: 0, bytes: 0..0 } };
    Stream { name, ty: graph.node(node).ty.clone(), node, annotations: vec![mark] }
}
