//! Moves a monitor's state between the native engine's slots and the form that all engines share.

use tessla_ir::graph::{Graph, NodeId};
use tessla_ir::snapshot::{Newest, Snapshot, Timer};
use tessla_ir::step::{NEVER, NOT_SET, Program, Slot, Source, width};

use super::{Native, convert};
use crate::interpreter::Interpreter;

impl Native {
    /// Replaces the state by that of the interpreter, which must be between two timestamps.
    pub(crate) fn continue_from(&mut self, interpreter: &Interpreter) {
        let (state, program, graph) = (&mut self.state, &self.code.program, &interpreter.graph);
        state.reset(program);
        let newest = |node: NodeId| {
            interpreter.newest[node.index()].as_ref().map(|(time, value)| (*time, value, &graph.node(node).ty))
        };
        for (node, source) in sources(program, graph) {
            let Some((time, value, ty)) = newest(node) else { continue };
            state.deliver(state.position(source.slots), time, convert::to_item(value, ty));
        }
        for memory in &program.memories {
            let Some((time, value, ty)) = newest(memory.node) else { continue };
            state.variable_slots()[memory.stamp.index()] = time;
            if memory.keeps_value {
                let leaves = convert::to_leaves(value, ty).into_iter().zip(state.position(memory.stamp) + 1..);
                leaves.for_each(|(leaf, position)| state.replace(position, leaf));
            }
        }
        let Some(root) = program.timer_tree else { return };
        let tree = &mut state.variable_slots()[root.index()..];
        for (position, (node, _)) in program.timers.iter().enumerate() {
            tree[program.timer_leaf(position)] = interpreter.due.get(node).map_or(NOT_SET, |due| *due as i64);
        }
        for node in (0..program.timer_leaf(0)).rev() {
            tree[node] = (tree[2 * node + 1] as u64).min(tree[2 * node + 2] as u64) as i64;
        }
    }

    pub(crate) fn snapshot(&mut self) -> Snapshot {
        let graph = self.state.context().graph.clone();
        let (state, program) = (&self.state, &self.code.program);
        let time = |stamp: Slot| Some(state.raw(state.position(stamp))).filter(|time| *time != NEVER);
        let of_sources = sources(program, &graph).filter_map(|(node, source)| {
            let (time, item) = (time(source.slots)?, state.word(state.position(source.slots) + 1));
            Some(Newest { node, time, value: Some(convert::from_word(item, &graph.node(node).ty)) })
        });
        let of_others = program.memories.iter().filter_map(|memory| {
            let (time, ty) = (time(memory.stamp)?, &graph.node(memory.node).ty);
            let value = || convert::from_leaves(&mut state.words(state.position(memory.stamp) + 1, width(ty)), ty);
            Some(Newest { node: memory.node, time, value: memory.keeps_value.then(value) })
        });
        Snapshot { newest: of_sources.chain(of_others).collect(), timers: self.timers() }
    }

    pub(crate) fn timers(&self) -> Vec<Timer> {
        let program = &self.code.program;
        let due = |position: usize| self.state.raw(self.earliest_due + program.timer_leaf(position));
        let timers = program.timers.iter().enumerate().filter(|(position, _)| due(*position) != NOT_SET);
        timers.map(|(position, (node, _))| Timer { node: *node, due: due(position) as u64 }).collect()
    }
}

fn sources<'p>(program: &'p Program, graph: &'p Graph) -> impl Iterator<Item = (NodeId, &'p Source)> {
    let inputs = graph.inputs.iter().map(|input| input.node).zip(&program.inputs);
    inputs.chain(program.timers.iter().map(|(node, source)| (*node, source)))
}
