//! One monitor, or one for each key, on records that are in order.
//!
//! Each monitor has its own clock, on which its ties are spread. One queue holds the next time at which
//! each has something to do without a record: a timer, or a timestamp that waits for further events.
//! What is due at one time goes in the order in which the keys first came, so the output depends on the
//! records alone, and not on how they were cut into chunks or runs.

mod keys;
mod open;
mod queue;
mod saving;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use keys::{KeyId, Keys};
use open::Open;
pub(crate) use open::{OwnedEvents, owned, refill};
use tessla_formats::escape;
use tessla_ir::Timestamp;
use tessla_ir::batch::{Batch, Event};
use tessla_ir::graph::Graph;
use tessla_runtime::{Fleet, RunError, Step};

use crate::notices::{Kind, Notices};
use crate::options::Ties;
use crate::output::Output;
use crate::report::Pending;
use crate::rules::Rules;
use crate::{Ending, Moment, Notice, Settings};

const NEVER: u64 = u64::MAX;
/// The number of the one monitor of a run without keys.
const ONLY: KeyId = 0;

pub(crate) struct Monitors<'n> {
    pub(crate) fleet: Fleet,
    pub(crate) output: Output<'n>,
    pub(crate) notices: Notices<'n>,
    /// The newest line that has reached a monitor, from 0.
    line: Option<u64>,
    graph: Arc<Graph>,
    is_keyed: bool,
    most_keys: usize,
    keys: Keys<Member>,
    /// A due time, and a monitor's serial and number. An entry may be early or stale, but never late.
    queue: BinaryHeap<Reverse<(u64, u64, KeyId)>>,
    next_serial: u64,
    /// No event may come at this time or before.
    passed: Timestamp,
    scratch: Batch,
}

/// What is known of a monitor outside its engine.
struct Member {
    /// The newest timestamp that it has evaluated, or -1.
    now: Timestamp,
    timer_due: u64,
    /// The time of its entry in the queue.
    queued: u64,
    last_record: Timestamp,
    serial: u64,
    open: Option<Box<Open>>,
}

/// A record whose time is settled.
#[derive(Clone, Copy)]
pub(crate) struct Delivery<'d> {
    pub(crate) time: Timestamp,
    pub(crate) key: Option<&'d [u8]>,
    pub(crate) events: &'d [Event],
    pub(crate) batch: &'d Batch,
    pub(crate) line: u64,
}

/// Why a record was not taken, under the rule that ties are errors.
pub(crate) struct Clash(pub(crate) String);

impl Default for Member {
    fn default() -> Member {
        Member { now: -1, timer_due: NEVER, queued: NEVER, last_record: 0, serial: 0, open: None }
    }
}

impl Member {
    #[inline]
    fn due(&self) -> u64 {
        self.open.as_ref().map_or(self.timer_due, |open| self.timer_due.min(open.time as u64))
    }
}

impl<'n> Monitors<'n> {
    pub(crate) fn new(
        graph: Arc<Graph>,
        fleet: Fleet,
        output: Output<'n>,
        notices: Notices<'n>,
        settings: &Settings,
    ) -> Self {
        Monitors {
            fleet,
            output,
            notices,
            line: None,
            graph,
            is_keyed: settings.is_keyed(),
            most_keys: settings.max_keys,
            keys: Keys::new(),
            queue: BinaryHeap::new(),
            next_serial: 0,
            passed: -1,
            scratch: Batch::default(),
        }
    }

    pub(crate) fn graph(&self) -> &Graph {
        &self.graph
    }

    pub(crate) fn key_count(&self) -> Option<usize> {
        self.is_keyed.then(|| self.keys.len())
    }

    /// Whether a record without key and events would still do something.
    #[inline]
    pub(crate) fn awaits_start(&self) -> bool {
        !self.is_keyed && self.keys.len() == 0
    }

    /// Does all that is due before the record's time, and then gives it to its monitor.
    #[inline]
    pub(crate) fn deliver(&mut self, record: Delivery, rules: &Rules) -> Result<Option<Clash>, Ending> {
        if self.awaits_start() {
            self.admit(b"", if rules.is_calendar() { record.time - 1 } else { 0 }, record.time)?;
        }
        self.advance(record.time as u64, rules)?;
        self.line = Some(record.line);
        let id = match record.key {
            Some(key) => self.keys.touch(key).map_or_else(|| self.admit(key, record.time - 1, record.time), Ok)?,
            None if record.events.is_empty() => return Ok(None),
            None => ONLY,
        };
        self.keys[id].last_record = record.time;
        if record.events.is_empty() {
            return Ok(None);
        }
        match self.time_for(id, record, rules) {
            Ok(time) => self.give(id, time, record, rules.ties).map(|()| None),
            Err(clash) => Ok(Some(clash)),
        }
    }

    /// Starts a monitor at `start`, which stays open for events if its first record is at that time.
    fn admit(&mut self, key: &[u8], start: Timestamp, first_record: Timestamp) -> Result<KeyId, Ending> {
        while let Some(oldest) = self.keys.oldest().filter(|_| self.keys.len() >= self.most_keys) {
            self.drop_key(oldest, Kind::Evicted)?;
        }
        let id = self.keys.insert(key, Member { serial: self.next_serial, ..Member::default() });
        let start = start.max(0);
        self.next_serial += 1;
        match start < first_record {
            true => self.step(id, start, &[], &Batch::default())?,
            false => self.keys[id].open = Some(Box::new(Open::new(start, self.graph.inputs.len()))),
        }
        self.enqueue(id);
        Ok(id)
    }

    /// The record's own time, or under the rules for ties the next tick that is free.
    #[inline]
    fn time_for(&self, id: KeyId, record: Delivery, rules: &Rules) -> Result<Timestamp, Clash> {
        let member = &self.keys[id];
        let open = member.open.as_deref().filter(|open| open.time >= record.time);
        let repeated = open.and_then(|open| record.events.iter().find(|event| open.has(event.stream)));
        let joins =
            repeated.is_none() && (rules.ties != Ties::Spread || open.is_some_and(|open| open.events.is_empty()));
        let taken = open.map_or(member.now, |open| open.time - i64::from(joins)).max(self.passed);
        if taken < record.time {
            return Ok(record.time);
        } else if let Some(next) = taken.checked_add(1).filter(|_| rules.ties != Ties::Error) {
            return Ok(next);
        }
        let name = &self.graph.inputs[repeated.unwrap_or(&record.events[0]).stream as usize].name;
        let time = rules.timescale.show(record.time);
        Err(Clash(match record.time <= self.passed {
            true => format!("`{name}` has an event at time {time}, after time has passed it"),
            false => format!("`{name}` has a second event at time {time}; `--ties` can give it the next tick"),
        }))
    }

    #[inline]
    fn give(&mut self, id: KeyId, time: Timestamp, record: Delivery, ties: Ties) -> Result<(), Ending> {
        self.catch_up(id, time as u64)?;
        if let Some(viewer) = &mut self.output.viewer {
            viewer.deliver(id as usize, time, record.events, record.line);
        }
        let (inputs, member) = (&self.graph.inputs, &mut self.keys[id]);
        let is_whole = |events: usize| ties == Ties::Spread || events == inputs.len();
        if member.open.is_none() && is_whole(record.events.len()) {
            self.step(id, time, record.events, record.batch)?;
        } else {
            let open = member.open.get_or_insert_with(|| Box::new(Open::new(time, inputs.len())));
            owned(record.events, record.batch, inputs).for_each(|event| open.add(event));
            if is_whole(open.events.len()) {
                self.take_turn(id)?;
            }
        }
        self.enqueue(id);
        Ok(())
    }

    /// Evaluates the timestamp that a monitor has due next.
    fn take_turn(&mut self, id: KeyId) -> Result<(), Ending> {
        let (time, mut batch) = (self.keys[id].due() as Timestamp, std::mem::take(&mut self.scratch));
        let open = self.keys[id].open.take_if(|open| open.time == time);
        refill(&mut batch, open.map(|open| open.events).unwrap_or_default());
        let outcome = self.step(id, time, &batch.events, &batch);
        self.scratch = batch;
        outcome
    }

    #[inline]
    fn step(&mut self, id: KeyId, time: Timestamp, events: &[Event], batch: &Batch) -> Result<(), Ending> {
        let (step, member) = (Step { member: id as usize, time, events, batch }, &mut self.keys[id]);
        let (outputs, earlier) = (&mut self.output.batch, member.now);
        let (start, has_timer) = (outputs.events.len(), member.timer_due == time as u64);
        let outcome = if earlier < 0 { self.fleet.start(step, outputs) } else { self.fleet.step(step, outputs) };
        (member.now, member.timer_due) = (time, outcome.unwrap_or(NEVER));
        let taken = match outputs.events.len() > start {
            true => {
                let key = self.is_keyed.then(|| self.keys.name(id));
                self.output.take(start, Moment { monitor: id as usize, key, is_start: earlier < 0, has_timer })
            }
            false => Ok(()),
        };
        let failed = |fault| Ending::Failed {
            error: RunError { fault, time, line: self.line },
            text: None,
            key: self.key_text(id),
        };
        outcome.map_err(failed).and(taken)
    }

    fn drop_key(&mut self, id: KeyId, kind: Kind) -> Result<(), Ending> {
        self.close(id)?;
        let (name, has_timer) = (self.keys.name(id), self.keys[id].timer_due != NEVER);
        self.notices.count(kind, || {
            let reason = match kind {
                Kind::Evicted => {
                    format!("it has been idle longest, and `--max-keys` is reached, which is {}", self.most_keys)
                }
                _ => "it has had no record for `--key-ttl`".to_owned(),
            };
            let timer = if has_timer { ", with a timer that will not fire" } else { "" };
            Notice::new(
                format!("dropped the monitor for `{}`{timer}: {reason}", escape(&String::from_utf8_lossy(name))),
                None,
            )
        });
        self.output.viewer.iter_mut().for_each(|viewer| viewer.forget(id as usize));
        self.fleet.remove(id as usize);
        self.keys.remove(id);
        Ok(())
    }

    fn key_text(&self, id: KeyId) -> Option<String> {
        self.is_keyed.then(|| escape(&String::from_utf8_lossy(self.keys.name(id))).into_owned())
    }

    pub(crate) fn gather_timers(&mut self, pending: &mut Pending) {
        let with_timers = self.keys.ids().filter(|id| pending.is_needed() && self.keys[*id].timer_due != NEVER);
        for id in with_timers.collect::<Vec<_>>() {
            pending.add(&self.fleet.timers(id as usize), || self.key_text(id));
        }
    }
}
