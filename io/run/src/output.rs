//! The events of all monitors on their way out, and what they mean for the run.

mod sink;

use std::io::Write;

pub(crate) use sink::{Sink, Written};
use tessla_formats::pipeline::Role;
use tessla_formats::time::Timescale;
use tessla_formats::{Outputs, Printer};
use tessla_ir::Timestamp;
use tessla_ir::batch::Batch;

use crate::{Ending, Moment, Observer, Viewer};

/// Those who take part in a run from outside.
#[derive(Default)]
pub(crate) struct Guests<'g> {
    pub(crate) observer: Option<&'g mut dyn Observer>,
    pub(crate) viewer: Option<&'g mut dyn Viewer>,
}

/// Gathers, counts and writes the events of all monitors.
pub(crate) struct Output<'o> {
    pub(crate) batch: Batch,
    pub(crate) timescale: Timescale,
    pub(crate) violations: u64,
    pub(crate) sink: Sink,
    pub(crate) observer: Option<&'o mut dyn Observer>,
    pub(crate) viewer: Option<&'o mut dyn Viewer>,
    keys: Vec<i64>,
    roles: Vec<Role>,
    printer: Printer,
    /// The printer's buffer, or what the viewer has written.
    text: Vec<u8>,
}

impl<'o> Output<'o> {
    pub(crate) fn new(printer: Printer, roles: Vec<Role>, Guests { observer, viewer }: Guests<'o>) -> Output<'o> {
        let (batch, keys, text) = Default::default();
        Output {
            batch,
            timescale: Timescale::Ticks,
            violations: 0,
            sink: Sink::Standard(None),
            observer,
            viewer,
            keys,
            roles,
            printer,
            text,
        }
    }

    /// Writes the heading, unless an earlier run has.
    pub(crate) fn begin(&mut self, has_keys: bool, is_continued: bool) -> Result<(), Ending> {
        let is_due = if let Sink::File(_, written) = &self.sink { written.length == 0 } else { !is_continued };
        let heading = if is_due && self.viewer.is_none() { self.printer.heading(has_keys) } else { "" };
        self.sink.write_all(heading.as_bytes()).and_then(|()| self.sink.flush()).map_err(Ending::Unwritable)
    }

    /// Takes note of the events from `start` on.
    pub(crate) fn take(&mut self, start: usize, moment: Moment) -> Result<(), Ending> {
        let (position, mut stops) = (self.keys.len() as u32, false);
        self.keys.extend(moment.key.map(|key| self.batch.store_text(key)));
        for event in &mut self.batch.events[start..] {
            let role = self.roles[event.stream as usize];
            self.violations += u64::from(role.is_violated_by(event));
            (event.line, stops) = (position, stops | role.stops_run);
        }
        if self.viewer.is_some() {
            stops |= !self.view(moment)?;
        }
        match stops {
            true => Err(Ending::Stopped),
            false if self.batch.is_full() => self.flush(),
            false => Ok(()),
        }
    }

    /// Hands the one timestamp in the batch to the viewer, and says whether that wants more.
    #[inline(never)]
    fn view(&mut self, moment: Moment) -> Result<bool, Ending> {
        const MOST_BYTES: usize = 1 << 18;
        self.observe()?;
        let wants_more = self.viewer.as_mut().is_none_or(|viewer| viewer.show(moment, &mut self.batch, &mut self.text));
        self.batch.clear();
        self.keys.clear();
        if self.text.len() > MOST_BYTES { self.print().map(|()| wants_more) } else { Ok(wants_more) }
    }

    /// The run has come to the time `last`.
    pub(crate) fn end(&mut self, last: Timestamp) -> Result<(), Ending> {
        self.viewer.iter_mut().for_each(|viewer| viewer.end(last, &mut self.text));
        self.flush()
    }

    /// The observer comes first, since a robot waits for that.
    pub(crate) fn flush(&mut self) -> Result<(), Ending> {
        let observed = self.observe();
        self.print().and(observed)
    }

    fn observe(&mut self) -> Result<(), Ending> {
        self.observer.as_mut().map_or(Ok(()), |observer| observer.outputs(self.timescale, &self.batch))
    }

    fn print(&mut self) -> Result<(), Ending> {
        let outputs = Outputs { batch: &self.batch, keys: &self.keys, timescale: self.timescale };
        let length = if self.viewer.is_some() { self.text.len() } else { self.printer.print(outputs, &mut self.text) };
        if length == 0 {
            return Ok(());
        }
        self.batch.clear();
        self.keys.clear();
        let written = self.sink.write_all(&self.text[..length]).and_then(|()| self.sink.flush());
        if self.viewer.is_some() {
            self.text.clear();
        }
        written.map_err(Ending::Unwritable)
    }
}
