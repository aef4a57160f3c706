//! Turns the records of one monitor into a row of events that machine code can loop over.
//!
//! This is the quick twin of [`super::clock::Clock::time_for`]. It takes only whole timestamps, and leaves a record
//! that is refused, and a timestamp that may get more events, to that.

use tessla_ir::Timestamp;
use tessla_ir::batch::{Batch, Event};

use crate::Ties;
use crate::order::Timed;

pub(super) struct Plan {
    /// Each with the time at which it counts.
    events: Vec<Event>,
    /// For each input, the number of the newest timestamp at which it has an event.
    newest: Vec<u64>,
    /// Counts the timestamps of all plans, so that `newest` never has to be cleared.
    timestamps: u64,
}

impl Plan {
    pub(super) fn new(inputs: usize) -> Plan {
        Plan { events: Vec::new(), newest: vec![0; inputs], timestamps: 0 }
    }

    pub(super) fn events(&self) -> &[Event] {
        &self.events
    }

    /// Plans the first records at times after `taken`, and gives their number. The last of them has events.
    pub(super) fn fill(&mut self, records: &[Timed], batch: &Batch, taken: Timestamp, ties: Ties) -> usize {
        self.events.clear();
        if ties == Ties::Spread { self.spread(records, batch, taken) } else { self.join(records, batch, taken, ties) }
    }

    fn spread(&mut self, records: &[Timed], batch: &Batch, mut taken: Timestamp) -> usize {
        let mut count = 0;
        for (index, record) in records.iter().enumerate().filter(|(_, record)| record.has_events()) {
            let Some(free) = taken.checked_add(1) else { break };
            taken = record.time.max(free);
            for event in record.events(batch) {
                self.events.push(Event { time: taken, ..*event });
            }
            count = index + 1;
        }
        count
    }

    fn join(&mut self, records: &[Timed], batch: &Batch, mut taken: Timestamp, ties: Ties) -> usize {
        // The records and events before the newest timestamp, and the records up to its end.
        let mut before = (0, 0);
        let mut count = 0;
        for (index, record) in records.iter().enumerate().filter(|(_, record)| record.has_events()) {
            let events = record.events(batch);
            let is_new = |event: &Event| self.newest[event.stream as usize] != self.timestamps;
            let joins = record.time <= taken && count > 0 && events.iter().all(is_new);
            if !joins {
                let may_move = record.time > taken || ties == Ties::Together && taken < Timestamp::MAX;
                if !may_move {
                    break;
                }
                taken = record.time.max(taken + 1);
                before = (count, self.events.len());
                self.timestamps += 1;
            }
            for event in events {
                self.newest[event.stream as usize] = self.timestamps;
                self.events.push(Event { time: taken, ..*event });
            }
            count = index + 1;
        }
        if ties.is_complete(self.events.len() - before.1, self.newest.len()) {
            return count;
        }
        self.events.truncate(before.1);
        before.0
    }

    /// The newest line that the monitor would have seen when it evaluated `time`, had it taken the planned records
    /// one by one.
    #[cold]
    pub(super) fn line_at(&self, time: Timestamp, records: &[Timed], ties: Ties) -> Option<u64> {
        let first_event = self.events.partition_point(|event| event.time < time);
        let mut line = None;
        let mut given = 0;
        for record in records.iter().take_while(|record| record.time <= time) {
            line = Some(record.line);
            given += (record.end - record.start) as usize;
            if given > first_event
                && (self.events[given - 1].time > time || ties.is_complete(given - first_event, self.newest.len()))
            {
                break;
            }
        }
        line
    }
}
