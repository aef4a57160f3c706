//! Writes a monitor that counts the tokens, with the input streams that `simulate` writes.

use crate::names::Names;
use crate::{Arc, Net, Problem};

const PREAMBLE: &str = r#"# An event of an input says how often its transition fires.
# The outputs are the tokens on each place, and a violation if a transition fires without its tokens or a
# place exceeds its capacity.

include lib "petri_net:1.0.0"
import PetriNetStructure
import PetriNetMonitoring
"#;

pub(super) fn write(net: &Net) -> Result<String, Problem> {
    let (Names { places, transitions }, mut names) = Names::of_streams(net);
    let mut text = format!("# A monitor for the Petri net{}.\n{PREAMBLE}\n", remark(" ", &net.name, ""));
    for (transition, stream) in net.transitions.iter().zip(&transitions) {
        text += &format!("in {stream}: Events[Int]{}\n", remark("  # ", &transition.name, stream));
    }
    // One definition for each node, since an expression may be nested only so deep.
    let (mut last, mut count) = ("emptyNet".to_owned(), 0);
    let mut add = |call: String, remark: String| {
        count += 1;
        let previous = std::mem::replace(&mut last, names.claim(&format!("net{count}")));
        format!("def {last} = {call}, {previous}){remark}\n")
    };
    text += "\n";
    for ((place, name), tokens) in net.places.iter().zip(&places).zip(net.initial_marking()?) {
        let most = place.capacity.map_or("None".to_owned(), |capacity| format!("Some({capacity})"));
        text += &add(format!("addPlace(\"{name}\", {tokens}, {most}, true"), remark("  # ", &place.name, name));
    }
    for (transition, name) in net.transitions.iter().zip(&transitions) {
        let (from, to) = (set(&transition.inputs, &places), set(&transition.outputs, &places));
        text += &add(format!("addTransition(\"{name}\", {from}, {to}, {name}"), String::new());
    }
    text += &format!("def tokens = toTokenCntMonitor({last})\n\n");
    text.extend(places.iter().map(|name| format!("out tokens.tokenCnt(\"{name}\") as {name}\n")));
    let consumers = net.transitions.iter().zip(&transitions).filter(|(transition, _)| !transition.inputs.is_empty());
    let limited = net.places.iter().zip(&places).filter(|(place, _)| place.capacity.is_some());
    let checks = consumers.map(|(_, name)| ("illegal", name)).chain(limited.map(|(_, name)| ("overflow", name)));
    for (check, name) in checks {
        let (stream, output) = (format!("tokens.{check}(\"{name}\")"), names.claim(&format!("{check}_{name}")));
        text += &format!("\n@Violation\nout filter({stream}, {stream}) as {output}\n");
    }
    Ok(text)
}

/// The name in the net, for a comment, unless it says nothing new.
fn remark(lead: &str, name: &str, known: &str) -> String {
    if name == known { String::new() } else { format!("{lead}{name:?}") }
}

fn set(arcs: &[Arc], places: &[String]) -> String {
    match arcs {
        [] => "Set.empty".to_owned(),
        [arc] => format!("Set.singleton((\"{}\", {}))", places[arc.place], arc.weight),
        _ => {
            let (first, second) = arcs.split_at(arcs.len() / 2);
            format!("Set.union({}, {})", set(first, places), set(second, places))
        }
    }
}
