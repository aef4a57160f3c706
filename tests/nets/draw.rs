//! Pictures.

use proptest::prelude::*;
use tessla_nets::drawing::Diagram;

use crate::models::{AWKWARD, random_net};
use crate::{Folder, read};

#[test]
fn the_file_name_chooses_svg_or_dot() {
    let folder = Folder::of("p=7; t: 2*p -> q; tau: q -> p");
    folder.prints("net draw n.pnml -o n.svg");
    folder.prints("net draw n.pnml -o n.dot");
    let texts: Vec<String> =
        folder.get("n.svg").split("</text>").map(|it| it.rsplit('>').next().unwrap().to_owned()).collect();
    assert_eq!(texts, ["7", "p", "q", "t", "2", "\n"]);
    assert!(folder.get("n.dot").ends_with("  n0 -> n2 [label=\"2\"];\n  n2 -> n1;\n  n1 -> n3;\n  n3 -> n0;\n}\n"));
    folder.exits(2, "net draw n.pnml -o n.png").mentions(".svg, .dot");
}

#[test]
fn the_reachability_graph_joins_parallel_edges_and_has_a_limit() {
    let folder = Folder::of("p=2; a: 2*p -> q; b: 2*p -> q; stay: q -> q");
    let dot = folder.prints("net draw n.pnml --reachability --output-format dot");
    assert!(
        dot.contains("label=\"2 × p\"") && dot.contains("n0 -> n1 [label=\"a, b\"];\n  n1 -> n1 [label=\"stay\"]"),
        "{dot}"
    );
    folder.exits(2, "net draw n.pnml --reachability --max-states 1").mentions("state limit of 1");
    Folder::of("; t: -> p").exits(2, "net draw n.pnml --reachability").mentions("unbounded in `p`");
}

proptest! {
    #[test]
    fn names_stay_text(net in random_net(&AWKWARD)) {
        let diagram = Diagram::of_net(&net);
        let arcs: usize = net.transitions.iter().map(|it| it.inputs.len() + it.outputs.len()).sum();
        prop_assert_eq!(diagram.svg().unwrap().matches("=\"url(#").count(), arcs);
        let bare = diagram.dot().replace("\\\\", "").replace("\\\"", "").split('"').step_by(2).collect::<String>();
        prop_assert_eq!(bare.matches("->").count() + bare.matches("dir=both").count(), arcs);
        prop_assert_eq!(bare.matches("shape=").count(), net.places.len() + net.transitions.len());
        for diagram in [diagram].into_iter().chain(Diagram::of_reachability(&net, 20)) {
            let svg = diagram.svg().unwrap();
            prop_assert!(!svg.contains("<script") && !svg.contains("NaN"));
            // The reader gets this far only if the XML is well-formed.
            prop_assert!(read(svg).unwrap_err().message.contains("root element `svg`"));
        }
    }
}
