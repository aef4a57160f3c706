//! One monitor, or one for each key, on records that are in order.
//!
//! Each monitor has its own clock, on which its ties are spread. One queue holds the next time at which
//! each has something to do without a record: a timer, or a timestamp that waits for further events.
//! What is due at one time goes in the order in which the keys first came, so the output depends on the
//! records alone, and not on how they were cut into chunks or runs.

mod agenda;
mod clock;
mod keys;
mod open;
mod stretch;

use std::sync::Arc;

use agenda::Agenda;
use clock::{Clock, NEVER};
use keys::{KeyId, Keys};
use open::Open;
pub(crate) use open::{OwnedEvents, owned, refill};
use stretch::Plan;
use tessla_ir::Timestamp;
use tessla_ir::batch::{Batch, Event};
use tessla_ir::escaping::escape;
use tessla_ir::graph::Graph;
use tessla_runtime::{Fault, Fleet, RunError, Step, Stretch};

use crate::collector::Emitter;
use crate::notices::Kind;
use crate::order::Timed;
use crate::pending::Pending;
use crate::state::{Damage, Reader, Writer};
use crate::{Entry, Notice, Rules, Settings, Stop, Ties};

/// The one monitor of a run without keys.
const ONLY: KeyId = KeyId::FIRST;
/// A monitor's state is asked for this many records before it is needed.
const PREFETCH_DISTANCE: usize = 4;

pub(crate) struct Monitors {
    pub(crate) fleet: Fleet,
    graph: Arc<Graph>,
    rules: Rules,
    is_keyed: bool,
    max_keys: usize,
    keys: Keys<Clock>,
    agenda: Agenda,
    next_serial: u64,
    /// No event may come at this time or before.
    passed: Timestamp,
    /// The newest line that has reached a monitor, from 0.
    line: Option<u64>,
    /// Room for the monitors of a group of records.
    found: Vec<Option<KeyId>>,
    /// Room for the events of a group of records.
    plan: Plan,
    /// Room for the events of an open timestamp.
    scratch: Batch,
}

impl Monitors {
    pub(crate) fn new(graph: Arc<Graph>, fleet: Fleet, settings: &Settings) -> Monitors {
        Monitors {
            fleet,
            plan: Plan::new(graph.inputs.len()),
            graph,
            rules: Rules::PLAIN,
            is_keyed: settings.is_keyed,
            max_keys: settings.max_keys,
            keys: Keys::new(),
            agenda: Agenda::new(),
            next_serial: 0,
            passed: -1,
            line: None,
            found: Vec::new(),
            scratch: Batch::default(),
        }
    }

    pub(crate) fn set_rules(&mut self, rules: Rules) {
        self.rules = rules;
        self.rules.key_ttl = rules.key_ttl.filter(|_| self.is_keyed);
        if self.rules.key_ttl.is_some() {
            self.keys.track_oldest();
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.keys.len()
    }

    /// Whether a record without key and events would still do something.
    #[inline]
    pub(crate) fn awaits_start(&self) -> bool {
        !self.is_keyed && self.keys.len() == 0
    }

    /// For each record, does all that is due before its time, and then gives it to its monitor. It stops at one
    /// that the rule for ties refuses, and gives its position and the reason.
    pub(crate) fn deliver(
        &mut self,
        records: &[Timed],
        batch: &Batch,
        out: &mut Emitter,
    ) -> Result<Option<(usize, String)>, Stop> {
        if self.is_keyed { self.deliver_by_key(records, batch, out) } else { self.deliver_to_only(records, batch, out) }
    }

    fn deliver_by_key(
        &mut self,
        records: &[Timed],
        batch: &Batch,
        out: &mut Emitter,
    ) -> Result<Option<(usize, String)>, Stop> {
        // In a loop of their own, the look-ups wait for memory all at once and not one after the other.
        let keys = records.iter().filter(|record| record.has_key());
        self.found.clear();
        self.found.extend(keys.map(|record| batch.with_text(record.key, |key| self.keys.find(key))));
        let removals = self.keys.removals();
        let mut next = 0;
        for (index, record) in records.iter().enumerate() {
            self.advance(record.time as u64, out)?;
            self.line = Some(record.line);
            if !record.has_key() {
                continue;
            }
            if let Some(Some(coming)) = self.found.get(next + PREFETCH_DISTANCE) {
                self.fleet.prefetch(coming.index());
            }
            let id = match self.found[next].filter(|_| self.keys.removals() == removals) {
                Some(id) => id,
                None => batch.with_text(record.key, |key| self.find_or_start(key, record.time, out))?,
            };
            next += 1;
            self.keys.touch(id);
            if let Some(reason) = self.give(id, record, batch, out)? {
                return Ok(Some((index, reason)));
            }
        }
        Ok(None)
    }

    fn deliver_to_only(
        &mut self,
        records: &[Timed],
        batch: &Batch,
        out: &mut Emitter,
    ) -> Result<Option<(usize, String)>, Stop> {
        if let Some(first) = records.first().filter(|_| self.awaits_start()) {
            self.start(b"", if self.rules.is_calendar() { first.time - 1 } else { 0 }, first.time, out)?;
        }
        let mut index = 0;
        while let Some(record) = records.get(index) {
            self.advance(record.time as u64, out)?;
            let may_stretch = record.has_events() && self.keys[ONLY].open.is_none() && !out.collector.detail.journal;
            let taken = if may_stretch { self.run_stretch(&records[index..], batch, out)? } else { 0 };
            if taken == 0 {
                self.line = Some(record.line);
                if record.has_events()
                    && let Some(reason) = self.give(ONLY, record, batch, out)?
                {
                    return Ok(Some((index, reason)));
                }
            }
            index += taken.max(1);
        }
        Ok(None)
    }

    /// Lets machine code loop over the whole timestamps at the start of `records`, and gives how many records it took.
    fn run_stretch(&mut self, records: &[Timed], batch: &Batch, out: &mut Emitter) -> Result<usize, Stop> {
        let clock = &mut self.keys[ONLY];
        let records = &records[..self.plan.fill(records, batch, clock.now.max(self.passed), self.rules.ties)];
        let mut events = self.plan.events();
        while !events.is_empty() {
            let start = out.len();
            let stretch = Stretch { member: ONLY.index(), after: clock.now, events, batch };
            match self.fleet.run(stretch, &mut out.collector.outputs.batch) {
                Ok(reached) => {
                    clock.now = reached.time;
                    clock.timer_due = reached.due;
                    events = &events[reached.events..];
                    out.accept(start, None)?;
                }
                Err(error) => {
                    let line = self.plan.line_at(error.time, records, self.rules.ties).or(self.line);
                    return out.accept(start, Some((RunError { line, ..error }, None))).map(|()| 0);
                }
            }
        }
        if let Some(last) = records.last() {
            clock.last_record = last.time;
            self.line = Some(last.line);
            self.schedule(ONLY);
        }
        Ok(records.len())
    }

    #[cold]
    fn find_or_start(&mut self, key: &[u8], time: Timestamp, out: &mut Emitter) -> Result<KeyId, Stop> {
        self.keys.find(key).map_or_else(|| self.start(key, time - 1, time, out), Ok)
    }

    /// Starts a monitor at `start`, which stays open for events if its first record is at that time.
    fn start(
        &mut self,
        key: &[u8],
        start: Timestamp,
        first_record: Timestamp,
        out: &mut Emitter,
    ) -> Result<KeyId, Stop> {
        while self.keys.len() >= self.max_keys {
            self.keys.track_oldest();
            let Some(oldest) = self.keys.oldest() else { break };
            self.drop_key(oldest, Kind::Evicted, out)?;
        }
        let id = self.keys.insert(key, Clock { serial: self.next_serial, ..Clock::default() });
        self.next_serial += 1;
        let start = start.max(0);
        if start < first_record {
            self.step(id, start, &[], &Batch::default(), out)?;
        } else {
            self.keys[id].open = Some(Box::new(Open::new(start, self.graph.inputs.len())));
        }
        self.schedule(id);
        Ok(id)
    }

    /// Gives a record to its monitor, or says why the rule for ties refuses it.
    #[inline(always)]
    fn give(&mut self, id: KeyId, record: &Timed, batch: &Batch, out: &mut Emitter) -> Result<Option<String>, Stop> {
        let clock = &mut self.keys[id];
        clock.last_record = record.time;
        let events = record.events(batch);
        if events.is_empty() {
            return Ok(None);
        }
        let time = match clock.time_for(record.time, events, self.passed, self.rules.ties) {
            Ok(time) => time,
            Err(input) => return Ok(Some(self.refusal(input, record.time))),
        };
        self.catch_up(id, time as u64, out)?;
        if out.collector.detail.journal {
            note_record(id, time, record, batch, out);
        }
        let inputs = &self.graph.inputs;
        let clock = &mut self.keys[id];
        if clock.open.is_none() && self.rules.ties.is_complete(events.len(), inputs.len()) {
            self.step(id, time, events, batch, out)?;
        } else {
            let open = clock.open.get_or_insert_with(|| Box::new(Open::new(time, inputs.len())));
            owned(events, batch, inputs).for_each(|event| open.add(event));
            if self.rules.ties.is_complete(open.events.len(), inputs.len()) {
                self.take_turn(id, out)?;
            }
        }
        self.schedule(id);
        Ok(None)
    }

    #[cold]
    fn refusal(&self, input: u32, time: Timestamp) -> String {
        let name = &self.graph.inputs[input as usize].name;
        let shown = self.rules.timescale.show(time);
        if time <= self.passed {
            format!("`{name}` has an event at time {shown}, after time has passed it")
        } else {
            format!("`{name}` has a second event at time {shown}; `--ties` can give it the next tick")
        }
    }

    /// Does what one monitor has due before `time`.
    #[inline]
    fn catch_up(&mut self, id: KeyId, time: u64, out: &mut Emitter) -> Result<(), Stop> {
        while self.keys[id].due() < time {
            self.take_turn(id, out)?;
        }
        Ok(())
    }

    /// Evaluates the timestamp that a monitor has due next.
    fn take_turn(&mut self, id: KeyId, out: &mut Emitter) -> Result<(), Stop> {
        let clock = &mut self.keys[id];
        let time = clock.due() as Timestamp;
        let Some(open) = clock.open.take_if(|open| open.time == time) else {
            return self.step(id, time, &[], &Batch::default(), out);
        };
        let mut batch = std::mem::take(&mut self.scratch);
        refill(&mut batch, open.events);
        let outcome = self.step(id, time, &batch.events, &batch, out);
        self.scratch = batch;
        outcome
    }

    #[inline]
    fn step(
        &mut self,
        id: KeyId,
        time: Timestamp,
        events: &[Event],
        batch: &Batch,
        out: &mut Emitter,
    ) -> Result<(), Stop> {
        let clock = &mut self.keys[id];
        let step = Step { member: id.index(), time, events, batch };
        let start = out.len();
        let is_start = clock.now < 0;
        let has_timer = clock.timer_due == time as u64;
        let outputs = &mut out.collector.outputs.batch;
        let outcome = if is_start { self.fleet.start(step, outputs) } else { self.fleet.step(step, outputs) };
        clock.now = time;
        clock.timer_due = outcome.unwrap_or(NEVER);
        if outcome.is_ok() && out.len() == start {
            return out.heed_pause();
        }
        if out.len() > start {
            out.collector.note(Entry::Timestamp { monitor: id.index(), is_start, has_timer, events: start..out.len() });
        }
        self.accept(id, start, outcome.err(), out)
    }

    /// Passes on what a monitor's newest timestamp has given.
    #[inline(never)]
    fn accept(&self, id: KeyId, start: usize, fault: Option<Fault>, out: &mut Emitter) -> Result<(), Stop> {
        if self.is_keyed {
            out.collector.set_key(start, self.keys.name(id));
        }
        let failure = |fault| (RunError { fault, time: self.keys[id].now, line: self.line }, self.key_text(id));
        out.accept(start, fault.map(failure))
    }

    #[inline]
    fn schedule(&mut self, id: KeyId) {
        self.agenda.schedule(id, &mut self.keys);
    }

    /// Does all that is due before `time`.
    #[inline]
    pub(crate) fn advance(&mut self, time: u64, out: &mut Emitter) -> Result<(), Stop> {
        if self.agenda.earliest().min(self.next_expiry()) < time { self.work_until(time, out) } else { Ok(()) }
    }

    fn work_until(&mut self, time: u64, out: &mut Emitter) -> Result<(), Stop> {
        loop {
            let expiry = self.next_expiry();
            // What is due when a key expires still happens.
            if let Some(id) = self.agenda.pop_before(time.min(expiry.saturating_add(1)), &mut self.keys) {
                self.take_turn(id, out)?;
                self.schedule(id);
            } else if let Some(oldest) = self.keys.oldest().filter(|_| expiry < time) {
                self.drop_key(oldest, Kind::Expired, out)?;
            } else {
                return Ok(());
            }
        }
    }

    /// Does all that is due up to and at `time`, after which no event may come at that time.
    pub(crate) fn pass(&mut self, time: Timestamp, out: &mut Emitter) -> Result<(), Stop> {
        self.passed = self.passed.max(time);
        self.advance(time as u64 + 1, out)
    }

    /// The earliest time at which something is due without a record.
    pub(crate) fn next_due(&mut self) -> u64 {
        self.agenda.next_due(&mut self.keys).min(self.next_expiry())
    }

    #[inline]
    fn next_expiry(&self) -> u64 {
        let Some(ttl) = self.rules.key_ttl else { return NEVER };
        self.keys.oldest().map_or(NEVER, |id| self.keys[id].last_record as u64 + ttl as u64)
    }

    /// Evaluates the timestamps that still wait for events.
    pub(crate) fn close_all(&mut self, out: &mut Emitter) -> Result<(), Stop> {
        let open = |id: KeyId| Some((self.keys[id].open.as_ref()?.time, self.keys[id].serial, id));
        let mut all: Vec<_> = self.keys.ids().filter_map(open).collect();
        all.sort_unstable();
        all.into_iter().try_for_each(|(.., id)| self.close(id, out))
    }

    fn close(&mut self, id: KeyId, out: &mut Emitter) -> Result<(), Stop> {
        let end = self.keys[id].open.as_ref().map_or(0, |open| open.time as u64 + 1);
        self.catch_up(id, end, out)?;
        self.schedule(id);
        Ok(())
    }

    fn drop_key(&mut self, id: KeyId, kind: Kind, out: &mut Emitter) -> Result<(), Stop> {
        self.close(id, out)?;
        out.collector.count(kind, || {
            let reason = match kind {
                Kind::Evicted => {
                    format!("it has been idle longest, and `--max-keys` is reached, which is {}", self.max_keys)
                }
                _ => "it has had no record for `--key-ttl`".to_owned(),
            };
            let key = self.key_text(id).unwrap_or_default();
            let timer = if self.keys[id].timer_due != NEVER { ", with a timer that will not fire" } else { "" };
            Notice::new(format!("dropped the monitor for `{key}`{timer}: {reason}"), None)
        });
        out.collector.note(Entry::Dropped(id.index()));
        self.fleet.remove(id.index());
        self.keys.remove(id);
        Ok(())
    }

    fn key_text(&self, id: KeyId) -> Option<String> {
        self.is_keyed.then(|| escape(&String::from_utf8_lossy(self.keys.name(id))).into_owned())
    }

    pub(crate) fn gather_timers(&mut self, pending: &mut Pending) {
        if !pending.is_needed() {
            return;
        }
        for id in self.keys.ids_from_oldest().into_iter().filter(|id| self.keys[*id].timer_due != NEVER) {
            pending.add(&self.fleet.timers(id.index()), || self.key_text(id));
        }
    }

    pub(crate) fn save(&mut self, out: &mut Writer) {
        out.signed(self.passed);
        out.natural(self.next_serial);
        out.slice(&self.keys.ids_from_oldest(), |out, id| {
            out.bytes(self.keys.name(*id));
            self.keys[*id].save(out, || self.fleet.snapshot(id.index()));
        });
    }

    pub(crate) fn restore(&mut self, input: &mut Reader) -> Result<(), Damage> {
        self.passed = input.signed()?;
        self.next_serial = input.bounded()?;
        for _ in 0..input.count()? {
            let name = input.bytes()?;
            let (clock, snapshot) = Clock::restore(input, &self.graph)?;
            if self.keys.find(name).is_some() {
                return Err(Damage);
            }
            let id = self.keys.insert(name, clock);
            if let Some(snapshot) = snapshot {
                self.keys[id].timer_due = self.fleet.restore(id.index(), snapshot);
            }
            self.schedule(id);
        }
        Ok(())
    }
}

#[cold]
fn note_record(id: KeyId, time: Timestamp, record: &Timed, batch: &Batch, out: &mut Emitter) {
    let inputs = &mut out.collector.outputs.inputs;
    let start = inputs.events.len();
    for event in record.events(batch) {
        let payload = inputs.copy_payload(event.payload, batch);
        inputs.events.push(Event { time, payload, ..*event });
    }
    let events = start..inputs.events.len();
    out.collector.note(Entry::Record { monitor: id.index(), time, line: record.line, events });
}

impl Ties {
    /// Whether no record can join a timestamp that has so many events. Any other is complete once time has passed it.
    #[inline]
    fn is_complete(self, events: usize, inputs: usize) -> bool {
        self == Ties::Spread || events == inputs
    }
}
