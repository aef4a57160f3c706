//! Gives each record its timestamp, and holds it back while an earlier one may still come.

use std::collections::BTreeMap;

use tessla_engine::time::{Bearings, Calendar};
use tessla_formats::time::{Stamp, Timescale};
use tessla_ir::Timestamp;
use tessla_ir::batch::Batch;
use tessla_ir::graph::Graph;

use crate::Settings;
use crate::monitors::{Delivery, OwnedEvents, owned, refill};
use crate::rules::Rules;
use crate::state::{Damage, Reader, Writer};

pub(crate) struct Order {
    pub(crate) rules: Rules,
    pub(crate) calendar: Calendar,
    /// The time of the last record, which one without a time takes.
    previous: Option<Timestamp>,
    /// The latest time that a record has had.
    pub(crate) newest: Option<Timestamp>,
    /// The current time. A record before it is late, and the monitors may do all that is due before it.
    pub(crate) now: Timestamp,
    /// By time, and then by the order of the input.
    held: BTreeMap<(Timestamp, u64), Held>,
    next_serial: u64,
}

struct Held {
    key: Option<Box<[u8]>>,
    events: OwnedEvents,
    line: u64,
}

impl Order {
    pub(crate) fn new(rules: Rules, settings: &Settings) -> Order {
        let tick = if let Timescale::Calendar(tick) = rules.timescale { tick } else { 0 };
        let calendar = Calendar::new(
            settings.zone.0.clone(),
            settings.year,
            crate::clock::Arrivals::new().now(),
            rules.lateness.saturating_mul(tick),
        );
        Order { rules, calendar, previous: None, newest: None, now: 0, held: BTreeMap::new(), next_serial: 0 }
    }

    /// The time of the next record, unless neither it nor any before has one. It may be late.
    #[inline]
    pub(crate) fn time_of(&mut self, stamp: Stamp) -> Result<Option<Timestamp>, String> {
        let Some(time) = self.rules.resolve(stamp, &mut self.calendar)? else {
            return Ok(self.previous.map(|previous| previous.max(self.now)));
        };
        self.previous = Some(time);
        if self.newest < Some(time) {
            (self.newest, self.now) = (Some(time), self.now.max(time - self.rules.lateness));
        }
        Ok(Some(time))
    }

    /// Whether a record has to wait, for its time or for those before it.
    #[inline]
    pub(crate) fn must_hold(&self, time: Timestamp) -> bool {
        time > self.now || !self.held.is_empty()
    }

    pub(crate) fn hold(&mut self, record: Delivery, graph: &Graph) {
        let events = owned(record.events, record.batch, &graph.inputs).collect();
        self.held.insert(
            (record.time, self.next_serial),
            Held { key: record.key.map(Box::from), events, line: record.line },
        );
        self.next_serial += 1;
    }

    /// When the first record that is held is due.
    #[inline]
    pub(crate) fn next_due(&self) -> Option<Timestamp> {
        self.held.first_key_value().map(|((time, _), _)| *time)
    }

    /// The first line of a record that is held.
    pub(crate) fn oldest_line(&self) -> Option<u64> {
        self.held.values().map(|held| held.line).min()
    }

    /// The latest time of any record so far.
    pub(crate) fn last(&self) -> Timestamp {
        self.newest.unwrap_or(0)
    }

    /// Hands the first record whose time has come to `take`. Its events pass through `batch`.
    pub(crate) fn release<R>(&mut self, batch: &mut Batch, take: impl FnOnce(Delivery, &Rules) -> R) -> Option<R> {
        let ((time, _), Held { key, events, line }) =
            self.held.first_entry().filter(|first| first.key().0 <= self.now)?.remove_entry();
        refill(batch, events);
        Some(take(Delivery { time, key: key.as_deref(), events: &batch.events, batch, line }, &self.rules))
    }

    pub(crate) fn save(&self, out: &mut Writer) {
        let Bearings { local, instant } = self.calendar.bearings;
        [local, instant, self.previous, self.newest].into_iter().for_each(|time| out.option(time, Writer::signed));
        out.signed(self.now);
        out.count(self.held.len());
        for ((time, _), Held { key, events, line }) in &self.held {
            out.signed(*time);
            out.natural(*line);
            out.option(key.as_deref(), Writer::bytes);
            out.events(events);
        }
    }

    pub(crate) fn restore(&mut self, input: &mut Reader, graph: &Graph) -> Result<(), Damage> {
        self.calendar.bearings =
            Bearings { local: input.option(Reader::signed)?, instant: input.option(Reader::time)? };
        (self.previous, self.newest, self.now) =
            (input.option(Reader::time)?, input.option(Reader::time)?, input.time()?);
        for serial in 0..input.count()? as u64 {
            let (time, line, key) = (input.time()?, input.natural()?, input.option(Reader::bytes)?.map(Box::from));
            self.held.insert((time, serial), Held { key, events: input.events(&graph.inputs)?, line });
            self.next_serial = serial + 1;
        }
        Ok(())
    }
}
