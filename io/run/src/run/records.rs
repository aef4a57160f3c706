//! A record's way to its monitor, and what becomes of a bad one.

use tessla_formats::BadLine;
use tessla_formats::records::{Content, Record, TimeSource};
use tessla_formats::time::Stamp;
use tessla_ir::Timestamp;
use tessla_ir::batch::Event;

use super::Run;
use crate::input::{Origin, Parcel};
use crate::monitors::{Clash, Delivery};
use crate::notices::Kind;
use crate::options::OnError;
use crate::order::Order;
use crate::{Ending, Notice};

const NO_TIME: &str = "no time was found in this record or any before it; say where it is with `--time` and \
                       `--time-format`, or give `--time arrival`";

impl Run<'_> {
    /// If the most events that are wanted have come, gives the number of lines that were taken.
    pub(super) fn take_records(&mut self, parcel: &Parcel) -> Result<Option<usize>, Ending> {
        let records = &parcel.records.records;
        if let Some(order) = self.order.as_mut().filter(|order| order.newest.is_none()) {
            order.calendar.preview(records.iter().map(|record| record.stamp));
            self.look_for_serial_dates(records);
        }
        self.look_for_split_line(&parcel.chunk);
        if let Some(viewer) = &mut self.monitors.output.viewer {
            let held = self.order.as_ref().and_then(Order::oldest_line);
            viewer.read(&parcel.chunk, self.position.lines, held.unwrap_or(self.position.lines));
        }
        let is_by_arrival = self.settings.reading.time == TimeSource::Arrival && !records.is_empty();
        let arrival = is_by_arrival.then(|| Stamp::Instant(self.live.arrivals.now()));
        let most_events = self.settings.most_events.unwrap_or(u64::MAX);
        for (record, content) in parcel.records.iter() {
            if self.events == most_events {
                return Ok(Some(record.line as usize));
            }
            let stamp = match arrival {
                Some(_) if self.settings.origin == Origin::Node => {
                    self.settle_arrival(record, content, &parcel.records.batch)
                }
                _ => arrival.unwrap_or(record.stamp),
            };
            self.take_record(record, content, stamp, most_events - self.events, parcel)?;
        }
        Ok((self.events == most_events && self.order.is_some()).then_some(parcel.records.lines))
    }

    #[inline]
    fn take_record(
        &mut self,
        record: &Record,
        content: Content,
        stamp: Stamp,
        most_events: u64,
        parcel: &Parcel,
    ) -> Result<(), Ending> {
        let (batch, line) = (&parcel.records.batch, self.position.lines + u64::from(record.line));
        let (key, events): (_, &[Event]) = match content {
            Content::Bad(bad_line) => {
                let bad_line = BadLine { index: line, ..bad_line.clone() };
                return self.reject(bad_line, stamp, Some(parcel));
            }
            Content::Events(events) => (record.key(), events),
            Content::Undeclared | Content::TimePassed => (None, &[]),
        };
        let events = &events[..(events.len() as u64).min(most_events) as usize];
        let time = match self.order.as_mut().map_or(Ok(None), |order| order.time_of(stamp)) {
            Ok(Some(time)) => time,
            Ok(None) if events.is_empty() => return Ok(()),
            Ok(None) => return self.reject_line(line, NO_TIME.to_owned(), parcel),
            Err(message) => return self.reject_line(line, message, parcel),
        };
        if matches!(stamp, Stamp::Missing) && !events.is_empty() {
            self.look_for_unread_time(line, &parcel.chunk);
        }
        let Some(order) = &mut self.order else { return Ok(()) };
        let (now, timescale) = (order.now, order.rules.timescale);
        if time < now && !order.rules.is_calendar() {
            let message = match order.rules.lateness {
                0 => {
                    format!("timestamp {time} comes after {now}, but time cannot go back; `--lateness` would allow it")
                }
                _ => format!("timestamp {time} is before {now}, and so later than `--lateness` allows"),
            };
            return self.reject_line(line, message, parcel);
        } else if time < now && !events.is_empty() {
            let (own, now) = (timescale.show(time), timescale.show(now));
            let title = || format!("{}:{}: a late record of {own} counts at {now}", self.input.name, line + 1);
            self.monitors.notices.count(Kind::Late, || Notice::new(title(), None));
        }
        self.events += events.len() as u64 + u64::from(matches!(content, Content::Undeclared));
        let delivery = Delivery { time: time.max(now), key: None, events, batch, line };
        match (key, content) {
            (Some(key), _) => {
                batch.with_text(key, |key| self.dispatch(Delivery { key: Some(key), ..delivery }, parcel))
            }
            (_, Content::TimePassed) => self.dispatch(delivery, parcel).and_then(|()| self.pass(time)),
            _ => self.dispatch(delivery, parcel),
        }
    }

    #[inline]
    fn dispatch(&mut self, record: Delivery, parcel: &Parcel) -> Result<(), Ending> {
        let Some(order) = &mut self.order else { return Ok(()) };
        if !order.must_hold(record.time) {
            let clash = self.monitors.deliver(record, &order.rules)?;
            return clash.map_or(Ok(()), |clash| self.reject_clash(record.line, clash, Some(parcel)));
        } else if record.key.is_some() || !record.events.is_empty() || self.monitors.awaits_start() {
            order.hold(record, self.monitors.graph());
        }
        let now = order.now;
        self.move_to(now, Some(parcel))
    }

    /// Makes `time` the current time unless that is later, and does all that is due before it.
    pub(super) fn move_to(&mut self, time: Timestamp, parcel: Option<&Parcel>) -> Result<(), Ending> {
        loop {
            let Some(order) = &mut self.order else { return Ok(()) };
            order.now = order.now.max(time);
            match order.release(&mut self.scratch, |record, rules| (record.line, self.monitors.deliver(record, rules)))
            {
                Some((line, outcome)) => outcome?.map_or(Ok(()), |clash| self.reject_clash(line, clash, parcel))?,
                None => return self.monitors.advance(order.now as u64, &order.rules),
            }
        }
    }

    /// No more events will come at `time`.
    fn pass(&mut self, time: Timestamp) -> Result<(), Ending> {
        self.move_to(time, None)?;
        self.order.as_ref().map_or(Ok(()), |order| self.monitors.pass(time, &order.rules))
    }

    /// Evaluates all that waits for later records, and with `runs_on` the timers up to `--until`.
    pub(super) fn drain(&mut self, runs_on: bool) -> Result<(), Ending> {
        let Some(order) = &self.order else { return Ok(()) };
        let (last, rules) = (order.last().max(order.now - 1), order.rules);
        let end = if runs_on { order.rules.end(last, &order.calendar) } else { last };
        if order.newest.is_none() && (order.rules.is_calendar() || self.state.is_some()) {
            return Ok(());
        }
        self.start_at(last)?;
        self.move_to(end, None)?;
        self.monitors.advance(end as u64 + 1, &rules)?;
        self.monitors.close_all()
    }

    #[cold]
    fn reject_line(&mut self, line: u64, message: String, parcel: &Parcel) -> Result<(), Ending> {
        let bad_line = self.whole_line(line, message, Some(parcel));
        self.reject(bad_line, Stamp::Missing, Some(parcel))
    }

    /// The timestamp of a clash lacks an event, and all before it has been done, so nothing is left to evaluate.
    #[cold]
    fn reject_clash(&mut self, line: u64, Clash(message): Clash, parcel: Option<&Parcel>) -> Result<(), Ending> {
        let bad_line = self.whole_line(line, message, parcel);
        if self.skips_errors() { self.reject(bad_line, Stamp::Missing, None) } else { Err(Ending::BadLine(bad_line)) }
    }

    /// Finding the text takes a search, which is not worth it for a line that will only be counted.
    fn whole_line(&self, index: u64, message: String, parcel: Option<&Parcel>) -> BadLine {
        let parcel = parcel.filter(|_| !self.skips_errors() || self.monitors.notices.shows_next(Kind::Skipped));
        let text = parcel.and_then(|parcel| parcel.chunk.line(index.checked_sub(self.position.lines)? as usize));
        let text = text.unwrap_or_default();
        BadLine::new(index, text, message)
    }

    fn skips_errors(&self) -> bool {
        self.settings.on_error.map_or(self.live.is_live, |action| action == OnError::Skip)
    }

    #[cold]
    fn reject(&mut self, line: BadLine, stamp: Stamp, parcel: Option<&Parcel>) -> Result<(), Ending> {
        if self.skips_errors() && !line.is_fatal {
            let title = format!("skipped a record: {}", line.message);
            self.monitors.notices.count(Kind::Skipped, || Notice {
                title,
                help: None,
                line: (!self.settings.origin.is_supplied()).then(|| (self.input.name.clone(), line)),
            });
            return Ok(());
        }
        if let Some(parcel) = parcel {
            self.position.advance(&parcel.chunk, (line.index - self.position.lines) as usize, parcel.records.lines);
        }
        Err(self.cut_short(stamp, Ending::BadLine(line)))
    }

    /// Saves the state before a record that cannot be read, and evaluates what that cannot have been part of.
    pub(super) fn cut_short(&mut self, stamp: Stamp, ending: Ending) -> Ending {
        let saved = self.save(true);
        let time = self.order.as_mut().and_then(|order| {
            order.rules.resolve(stamp, &mut order.calendar).ok()?.filter(|time| *time >= order.last())
        });
        let evaluated = match time {
            Some(time) => self.start_at(time).and_then(|()| self.move_to(time, None)),
            None => self.drain(false),
        };
        saved.and(evaluated).err().unwrap_or(ending)
    }

    /// Starts the monitor of a run without keys as a record at `time` would, unless a record has or will.
    pub(super) fn start_at(&mut self, time: Timestamp) -> Result<(), Ending> {
        match &self.order {
            Some(order) if self.monitors.awaits_start() && order.next_due().is_none() => {
                let start = Delivery { time, key: None, events: &[], batch: &self.scratch, line: 0 };
                self.monitors.deliver(start, &order.rules).map(drop)
            }
            _ => Ok(()),
        }
    }
}
