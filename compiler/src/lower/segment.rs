//! Lowers the tasks of one segment. New events are stored at its end, so until then the slots hold
//! what earlier timestamps left.

use foldhash::HashMap;
use tessla_ir::function::FunctionId;
use tessla_ir::graph::{Graph, NodeId, Operator};
use tessla_ir::step::{Instruction, Label, Leaf, Operand, Procedure, Slot, Variable, leaves};

use super::emitter::{Emitter, FALSE, Leaves, TRUE, owned};
use super::schedule::{Schedule, Task, updated_streams};
use super::storage::Storage;
use super::{body, primitives};
use crate::clocks::{Clocks, always_gives_an_event};

/// A stream at this timestamp. Without an event, the value means nothing.
#[derive(Clone)]
struct Event {
    happens: Operand,
    value: Leaves,
}

struct Segment<'a> {
    graph: &'a Graph,
    clocks: &'a Clocks,
    schedule: &'a Schedule,
    storage: &'a [Storage],
    index: usize,
    events: HashMap<NodeId, Event>,
}

pub(super) fn lower(
    mut emitter: Emitter,
    clocks: &Clocks,
    schedule: &Schedule,
    storage: &[Storage],
    index: usize,
) -> Procedure {
    let graph = emitter.lowering.graph;
    let mut segment = Segment { graph, clocks, schedule, storage, index, events: HashMap::default() };
    let mut stored = Vec::new();
    for task in &schedule.segments[index].tasks {
        let reads: Vec<Event> = task.reads(graph).into_iter().map(|node| segment.event(&mut emitter, node)).collect();
        match *task {
            Task::Evaluate(id) => {
                let mut event = segment.evaluate(&mut emitter, id, &reads);
                event.happens = if segment.is_certain(id) { TRUE } else { event.happens };
                stored.extend(storage[id.index()].newest.map(|_| id));
                if emitter.lowering.named.contains(&id) {
                    let Event { happens, value } = event.clone();
                    emitter.lowering.program.labels.push(Label { node: id, segment: index, happens, value });
                }
                segment.events.insert(id, event);
            }
            Task::Arm(id) => segment.arm(&mut emitter, id, &reads[0], &reads[1]),
            Task::Emit(output) => {
                emitter.when(reads[0].happens, |emitter| emitter.run(Instruction::Emit(output), reads[0].value.clone()))
            }
        }
    }
    segment.store(&mut emitter, &stored);
    emitter.finish()
}

impl Segment<'_> {
    fn kinds(&self, node: NodeId) -> Vec<Leaf> {
        leaves(&self.graph.node(node).ty)
    }

    /// Whether the stream has an event whenever this segment runs.
    fn is_certain(&self, node: NodeId) -> bool {
        self.clocks.implies(&self.schedule.segments[self.index].sources, self.clocks.exact(node))
    }

    fn is_evaluated_here(&self, node: NodeId) -> bool {
        self.schedule.segment_of(node) == Some(self.index)
    }

    fn event(&mut self, emitter: &mut Emitter, node: NodeId) -> Event {
        if let Some(event) = self.events.get(&node) {
            return event.clone();
        }
        let storage = self.storage[node.index()];
        let happens = self.is_stored_now(emitter, node);
        let is_last_reader = !storage.keeps_value && storage.last_reader == Some(self.index);
        let value = match storage.newest {
            Some(stamp) => self.load(emitter, node, stamp, is_last_reader),
            None => vec![FALSE; self.kinds(node).len()],
        };
        self.events.entry(node).or_insert(Event { happens, value }).clone()
    }

    /// Whether the engine or an earlier segment has stored an event of this timestamp.
    fn is_stored_now(&self, emitter: &mut Emitter, node: NodeId) -> Operand {
        let storage = self.storage[node.index()];
        match storage.newest.filter(|_| storage.is_source || self.schedule.segment_of(node).is_some()) {
            None => FALSE,
            Some(_) if self.is_certain(node) => TRUE,
            Some(stamp) => emitter.flag(Instruction::IsNow(stamp), Vec::new()),
        }
    }

    /// The value that follows a stamp. Objects may be taken, so that no slot keeps them shared.
    fn load(&self, emitter: &mut Emitter, node: NodeId, stamp: Slot, takes_objects: bool) -> Leaves {
        let (storage, ty) = (self.storage[node.index()], &self.graph.node(node).ty);
        if storage.is_source {
            let item = emitter.load(stamp.plus(1), primitives::item_leaf(ty), false);
            return primitives::unpack(emitter, item, ty);
        }
        let load = |(leaf, offset): (Leaf, usize)| match leaf {
            _ if !storage.has_value() => FALSE,
            Leaf::Object if takes_objects => {
                emitter.compute(Instruction::Take(stamp.plus(offset)), Vec::new(), owned(leaf, true))
            }
            _ => emitter.load(stamp.plus(offset), leaf, true),
        };
        self.kinds(node).into_iter().zip(1..).map(load).collect()
    }

    fn has_stamp(&self, emitter: &mut Emitter, node: NodeId, stamp: Slot) -> Operand {
        if self.clocks.starts_at_zero(node) { TRUE } else { emitter.flag(Instruction::HasStamp(stamp), Vec::new()) }
    }

    fn newest_slot(&self, node: NodeId) -> Slot {
        self.storage[node.index()].newest.expect("a stream that is remembered has slots")
    }

    fn evaluate(&self, emitter: &mut Emitter, id: NodeId, operands: &[Event]) -> Event {
        let first = &operands[0];
        match &self.graph.node(id).operator {
            Operator::Time(_) => {
                let now =
                    emitter.compute(Instruction::Now, Vec::new(), Variable { owned: false, ..owned(Leaf::Int, false) });
                Event { happens: first.happens, value: vec![now] }
            }
            Operator::Merge(..) => self.merge(emitter, id, first, &operands[1].value, operands[1].happens),
            Operator::DefaultFrom(..) => {
                let has_started = self.has_stamp(emitter, id, self.newest_slot(id));
                let is_first = emitter.same(has_started, 0);
                let is_default = emitter.and(is_first, operands[1].happens);
                self.merge(emitter, id, first, &operands[1].value, is_default)
            }
            Operator::Last { value, .. } => self.last(emitter, *value, first.happens),
            Operator::Lift(streams, function) => self.lift(emitter, id, streams, operands, *function),
            Operator::SignalLift(streams, function) => self.signal_lift(emitter, id, streams, operands, *function),
            Operator::Default(..) => first.clone(),
            Operator::Nil | Operator::Input(_) | Operator::Delay { .. } => unreachable!("no task evaluates these"),
        }
    }

    fn merge(&self, emitter: &mut Emitter, id: NodeId, first: &Event, other: &Leaves, other_happens: Operand) -> Event {
        let value = emitter
            .branch(first.happens, &self.kinds(id), |_, is_first| if is_first { &first.value } else { other }.clone());
        Event { happens: emitter.or(first.happens, other_happens), value }
    }

    fn last(&self, emitter: &mut Emitter, stream: NodeId, is_triggered: Operand) -> Event {
        let storage = self.storage[stream.index()];
        let is_late = storage.is_source || self.schedule.segment_of(stream).is_some_and(|home| home < self.index);
        let is_replaced = if is_late { self.is_stored_now(emitter, stream) } else { FALSE };
        let kinds = [vec![Leaf::Bit], self.kinds(stream)].concat();
        let read = |emitter: &mut Emitter| {
            emitter.branch(is_replaced, &kinds, |emitter, is_replaced| {
                let stamp = storage.previous.filter(|_| is_replaced).unwrap_or(self.newest_slot(stream));
                [vec![self.has_stamp(emitter, stream, stamp)], self.load(emitter, stream, stamp, false)].concat()
            })
        };
        // An object must be owned, since its slot may be released; but only if needed, or it would be shared.
        let mut value = match kinds.contains(&Leaf::Object) {
            true => emitter.guarded(is_triggered, &kinds, |emitter| {
                read(emitter).into_iter().map(|leaf| emitter.own(leaf)).collect()
            }),
            false => read(emitter),
        };
        // The slots of a stream that has had no event hold zeros.
        let has_value = value.remove(0);
        emitter.note_guard(has_value, &value);
        Event { happens: emitter.and(is_triggered, has_value), value }
    }

    fn lift(
        &self,
        emitter: &mut Emitter,
        id: NodeId,
        streams: &[NodeId],
        operands: &[Event],
        function: FunctionId,
    ) -> Event {
        let causes: Vec<NodeId> =
            streams.iter().flat_map(|stream| self.clocks.exact(*stream).iter().copied()).collect();
        let is_woken = match streams.iter().any(|stream| self.is_certain(*stream)) || self.is_certain(id) {
            true => TRUE,
            false => operands.iter().fold(FALSE, |any, operand| emitter.or(any, operand.happens)),
        };
        let mut result = emitter.guarded(is_woken, &[vec![Leaf::Bit], self.kinds(id)].concat(), |emitter| {
            let option = |(stream, event): (&NodeId, &Event)| {
                let tag = if self.clocks.implies(&causes, self.clocks.exact(*stream)) { TRUE } else { event.happens };
                [vec![tag], emitter.guarded(tag, &self.kinds(*stream), |_| event.value.clone())].concat()
            };
            let arguments = streams.iter().zip(operands).map(option).collect();
            self.release_updated(emitter, id);
            body::inline(emitter, function, arguments)
        });
        // An error is an event too.
        let happens = match result.remove(0) {
            _ if always_gives_an_event(self.graph.function(function)) => is_woken,
            tag if emitter.is_fallible(tag) => {
                let is_none = emitter.same(tag, 0);
                emitter.same(is_none, 0)
            }
            tag => tag,
        };
        Event { happens, value: result }
    }

    fn signal_lift(
        &self,
        emitter: &mut Emitter,
        id: NodeId,
        streams: &[NodeId],
        operands: &[Event],
        function: FunctionId,
    ) -> Event {
        let is_fresh: Vec<bool> = streams.iter().map(|stream| self.clocks.is_fresh_for(*stream, id)).collect();
        let mut happens = TRUE;
        if !self.is_certain(id) {
            if !is_fresh.contains(&true)
                && !self.clocks.implies(&self.schedule.segments[self.index].sources, self.clocks.rhythm(id))
            {
                happens = operands.iter().fold(FALSE, |any, operand| emitter.or(any, operand.happens));
            }
            for ((stream, event), is_fresh) in streams.iter().zip(operands).zip(&is_fresh) {
                let had_event =
                    if *is_fresh { FALSE } else { self.has_stamp(emitter, *stream, self.newest_slot(*stream)) };
                let has_value = if *is_fresh || self.is_evaluated_here(*stream) {
                    emitter.or(had_event, event.happens)
                } else {
                    had_event
                };
                happens = emitter.and(happens, has_value);
            }
        }
        let value = emitter.guarded(happens, &self.kinds(id), |emitter| {
            let newest = |((stream, event), is_fresh): ((&NodeId, &Event), &bool)| {
                let is_at_hand = if *is_fresh || !self.is_evaluated_here(*stream) { TRUE } else { event.happens };
                emitter.branch(is_at_hand, &self.kinds(*stream), |emitter, is_at_hand| match is_at_hand {
                    true => event.value.clone(),
                    false => self.load(emitter, *stream, self.newest_slot(*stream), false),
                })
            };
            let arguments = streams.iter().zip(operands).zip(&is_fresh).map(newest).collect();
            self.release_updated(emitter, id);
            body::inline(emitter, function, arguments)
        });
        Event { happens, value }
    }

    /// Empties the slots of the old collections that this node updates, so that it can do so in
    /// place. That is safe if all their readers have run, and a new event is sure to refill them.
    fn release_updated(&self, emitter: &mut Emitter, id: NodeId) {
        let position = |node: NodeId| self.schedule.positions[node.index()];
        let operator = &self.graph.node(id).operator;
        let is_partial =
            matches!(operator, Operator::Lift(_, function) if !always_gives_an_event(self.graph.function(*function)));
        for stream in updated_streams(self.graph, id).into_iter().filter(|_| !is_partial) {
            let is_read = self.schedule.memories_of[stream.index()].iter().all(|last| position(*last) < position(id));
            let is_refilled = position(stream) >= position(id)
                && self.clocks.implies(self.clocks.exact(id), self.clocks.exact(stream));
            if let (true, true, Some(stamp)) = (
                is_read,
                is_refilled,
                self.storage[stream.index()].newest.filter(|_| self.storage[stream.index()].keeps_value),
            ) {
                for (_, offset) in self.kinds(stream).into_iter().zip(1..).filter(|(leaf, _)| *leaf == Leaf::Object) {
                    emitter.release(stamp.plus(offset));
                }
            }
        }
    }

    fn arm(&mut self, emitter: &mut Emitter, id: NodeId, amount: &Event, reset: &Event) {
        let Operator::Delay { site, reset: resets, .. } = self.graph.node(id).operator else { return };
        let sources = self.schedule.segments[self.index].sources.iter().copied().filter(|source| *source != id);
        let is_due = match self.clocks.implies(&sources.collect::<Vec<_>>(), self.clocks.exact(resets)) {
            true => TRUE,
            false => self.event(emitter, id).happens,
        };
        let restarts = emitter.or(is_due, reset.happens);
        let set = Instruction::SetTimer(self.storage[id.index()].timer, site);
        emitter.when(restarts, |emitter| {
            emitter.branch(amount.happens, &[], |emitter, has_amount| {
                emitter.run(set.clone(), if has_amount { amount.value.clone() } else { Vec::new() });
                Vec::new()
            });
        });
    }

    fn store(&mut self, emitter: &mut Emitter, nodes: &[NodeId]) {
        // A borrowed value may lie in a slot that is about to be overwritten.
        let mut events = Vec::new();
        for node in nodes {
            let Event { happens, value } = self.event(emitter, *node);
            let leaves = if self.storage[node.index()].has_value() { value } else { Vec::new() };
            events.push(Event { happens, value: leaves.into_iter().map(|leaf| emitter.own(leaf)).collect() });
        }
        for (node, event) in nodes.iter().zip(events) {
            let (stamp, previous) = (self.newest_slot(*node), self.storage[node.index()].previous);
            emitter.when(event.happens, |emitter| {
                if let Some(previous) = previous {
                    let time = emitter.load(stamp, Leaf::Bit, false);
                    emitter.run(Instruction::Stamp(previous), vec![time]);
                }
                emitter.run(Instruction::Stamp(stamp), Vec::new());
                for ((leaf, kind), offset) in event.value.iter().zip(self.kinds(*node)).zip(1..) {
                    if let Some(previous) = previous {
                        let old = emitter.compute(Instruction::Take(stamp.plus(offset)), Vec::new(), owned(kind, true));
                        emitter.run(Instruction::Store(previous.plus(offset), kind), vec![old]);
                    }
                    emitter.run(Instruction::Store(stamp.plus(offset), kind), vec![*leaf]);
                }
            });
        }
    }
}
