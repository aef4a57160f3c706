//! A timestamp that further records may join.

use smallvec::SmallVec;
use tessla_ir::batch::{Batch, Event};
use tessla_ir::graph::Stream;
use tessla_ir::{Timestamp, Value};

/// Events that have outlived their batch: each with its input's position.
pub(crate) type OwnedEvents = SmallVec<[(u32, Value); 2]>;

pub(crate) struct Open {
    pub(crate) time: Timestamp,
    pub(crate) events: OwnedEvents,
    /// A bit for each input that has its event.
    received: SmallVec<[u64; 2]>,
}

impl Open {
    pub(crate) fn new(time: Timestamp, inputs: usize) -> Open {
        Open { time, events: SmallVec::new(), received: SmallVec::from_elem(0, inputs.div_ceil(64)) }
    }

    pub(crate) fn has(&self, input: u32) -> bool {
        self.received[input as usize / 64] >> (input % 64) & 1 == 1
    }

    pub(crate) fn add(&mut self, (input, value): (u32, Value)) {
        self.received[input as usize / 64] |= 1 << (input % 64);
        self.events.push((input, value));
    }
}

pub(crate) fn owned<'e>(
    events: &'e [Event],
    batch: &'e Batch,
    inputs: &'e [Stream],
) -> impl Iterator<Item = (u32, Value)> {
    events.iter().map(|event| (event.stream, batch.value(event.payload, &inputs[event.stream as usize].ty)))
}

/// Replaces the content of `batch` by the events.
pub(crate) fn refill(batch: &mut Batch, events: OwnedEvents) {
    batch.clear();
    for (stream, value) in events {
        let payload = batch.store(value);
        batch.events.push(Event { time: 0, payload, stream, line: 0 });
    }
}
