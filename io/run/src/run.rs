//! The run on records: it takes each parcel of the input, and in between lets the clock go on and saves the state.

mod doubts;
mod live;
mod node;
mod records;
mod saving;

use std::sync::Arc;
use std::time::{Duration, Instant};

use live::Live;
use tessla_formats::records::{Layout, RecordReader, TimeSource};
use tessla_formats::time::{Spelling, Stamp, Timescale};
use tessla_formats::{Printer, SeenStreams};
use tessla_ir::batch::Batch;
use tessla_ir::graph::Graph;
use tessla_runtime::{Fleet, RunError};

use crate::input::{Input, Parcel, Parcels, Position};
use crate::monitors::Monitors;
use crate::notices::Notices;
use crate::order::Order;
use crate::output::{Guests, Output, Sink};
use crate::report::Pending;
use crate::rules::Rules;
use crate::state::StateFile;
use crate::waiting::{Waiter, Wake};
use crate::{ConfigError, Ending, Listener, Notice, Report, Scene, Settings, Specification, Supply};

/// How long a run goes on reading after a signal, if its input does not fall silent.
const GRACE: Duration = Duration::from_millis(200);

struct Run<'r> {
    specification: &'r Specification,
    settings: &'r Settings,
    input: Input,
    position: Position,
    layout: Layout,
    seen: SeenStreams,
    /// From when it is known what timestamps count.
    order: Option<Order>,
    monitors: Monitors<'r>,
    live: Live,
    state: Option<StateFile>,
    /// Whether something has happened that the state file lacks.
    has_changed: bool,
    events: u64,
    /// For a time that was not recognised.
    looks_left: u32,
    /// For the events of records that were held back.
    scratch: Batch,
}

pub(crate) fn run<'r>(
    specification: &'r Specification,
    settings: &'r Settings,
    input: Input,
    listener: Listener<'r>,
    guests: Guests<'r>,
) -> Result<Report, ConfigError> {
    let cannot_start = |error| ConfigError::new(format!("cannot start: {error}"), None);
    let may_wait = !input.is_regular || settings.follows || settings.is_live == Some(true) || settings.state.is_some();
    let waiter = if may_wait { Waiter::attentive().map_err(cannot_start)? } else { Waiter::Blocking };
    let (state, earlier) = match &settings.state {
        Some(path) => StateFile::open(path, specification, settings).map(|(state, earlier)| (Some(state), earlier))?,
        None => (None, None),
    };
    let graph = earlier.as_ref().map_or(&specification.graph, |earlier| &earlier.graph).clone();
    let output = Output::new(Printer::new(&graph.outputs, settings.output_format), settings.roles.clone(), guests);
    let fleet = Fleet::new(graph.clone(), &specification.backend);
    let mut reader = settings.reader.clone();
    let mut run = Run {
        specification,
        settings,
        live: Live::new(settings, &input),
        position: input.start(),
        input,
        layout: reader.as_ref().map_or_else(Supply::layout, RecordReader::layout),
        seen: SeenStreams::default(),
        order: None,
        monitors: Monitors::new(graph.clone(), fleet, output, Notices::new(listener), settings),
        state,
        has_changed: true,
        events: 0,
        looks_left: doubts::MOST_LOOKS,
        scratch: Batch::default(),
    };
    let written = earlier.map(|earlier| run.restore(&earlier)).transpose()?;
    reader.iter_mut().for_each(|reader| reader.resume(&run.layout));
    let ending = match run.learn_timescale() {
        Ok(()) => {
            let (sink, notice) = Sink::open(settings, written.as_ref(), &run.input)?;
            run.monitors.output.sink = sink;
            notice.into_iter().for_each(|notice| run.monitors.notices.show(notice));
            // Lines on a pipe that have no time of their own cannot be told from new ones with the same text.
            let is_known = run.input.is_regular || settings.reading.time != TimeSource::Arrival;
            let position = Some(run.position.clone()).filter(|_| written.is_some() && is_known);
            let parcels = Parcels::start(&mut run.input, settings, reader, position, waiter, run.live.arrivals)
                .map_err(cannot_start)?;
            run.begin(written.is_some()).and_then(|()| run.work(parcels)).unwrap_or_else(|ending| ending)
        }
        Err(ending) => ending,
    };
    Ok(run.report(ending, graph, written.is_some()))
}

impl Run<'_> {
    fn begin(&mut self, is_continued: bool) -> Result<(), Ending> {
        self.monitors.output.begin(self.settings.is_keyed(), is_continued)?;
        self.start_clock()?;
        // The first save shows at once whether saving works.
        self.save(false).map_err(|ending| match ending {
            Ending::FileUnwritable(path, error) => {
                Ending::Unusable(ConfigError::new(format!("cannot write {}: {error}", path.display()), None))
            }
            other => other,
        })
    }

    /// `Ok` if the run has come to a proper end, and `Err` if it was cut short.
    fn work(&mut self, mut parcels: Parcels) -> Result<Ending, Ending> {
        let mut timer = self.next_wake();
        loop {
            let save = self.state.as_ref().filter(|_| self.has_changed).map(StateFile::next_save);
            let wake = parcels.wait(timer.into_iter().chain(save).min());
            let (stack, is_silent) = (self.monitors.fleet.prepare(), parcels.is_silent());
            match wake {
                Wake::Input(mut parcel) => {
                    if let Some(ending) = stack.provide(|| self.take_parcel(&mut parcel))? {
                        return Ok(ending);
                    }
                    parcels.give_back(parcel);
                    timer = self.next_wake();
                }
                Wake::Deadline if is_silent => {
                    stack.provide(|| self.follow_clock())?;
                    self.warn_of_standstill();
                    timer = self.next_wake();
                }
                Wake::Deadline => timer = timer.map(|timer| timer.max(Instant::now() + live::RETRY)),
                Wake::Signal => return stack.provide(|| self.interrupt(parcels)),
            }
            self.monitors.output.flush()?;
            if self.has_changed && self.state.as_ref().is_some_and(|state| state.next_save() <= Instant::now()) {
                self.save(false)?;
            }
        }
    }

    /// Gives the ending if this is the last parcel.
    fn take_parcel(&mut self, parcel: &mut Parcel) -> Result<Option<Ending>, Ending> {
        let warnings = parcel.records.warnings.drain(..).map(|(title, help)| Notice::new(title, Some(&help)));
        parcel.notice.take().into_iter().chain(warnings).for_each(|notice| self.monitors.notices.show(notice));
        if let Some(position) = parcel.opening.take() {
            self.position = position;
        }
        self.seen.include(&parcel.seen);
        self.layout.clone_from(&parcel.layout);
        self.learn_timescale()?;
        self.has_changed = true;
        let newest = self.note_input();
        if let Some(lines) = self.take_records(parcel)? {
            self.position.advance(&parcel.chunk, lines, parcel.records.lines);
            return self.conclude(false).map(|()| Some(Ending::Stopped));
        }
        self.position.advance(&parcel.chunk, parcel.records.lines, parcel.records.lines);
        self.set_clock(newest, parcel.records.resolution);
        match parcel.end.take() {
            None => Ok(None),
            Some(Ok(())) => self.conclude(true).map(|()| Some(Ending::Complete)),
            Some(Err(error)) => Err(self.cut_short(Stamp::Missing, Ending::Unreadable(self.position.lines, error))),
        }
    }

    /// Makes the order, once the input has shown what its times count.
    fn learn_timescale(&mut self) -> Result<(), Ending> {
        match self.layout.spelling {
            Some(spelling) if self.order.is_none() => self.use_timescale(spelling != Spelling::Ticks),
            _ => Ok(()),
        }
    }

    fn use_timescale(&mut self, is_calendar: bool) -> Result<(), Ending> {
        let rules = Rules::new(self.specification, self.settings, is_calendar)?;
        if let Timescale::Calendar(2..) = rules.timescale {
            let help =
                "finer fractions are cut off, and ties are spread by whole ticks; calendar time needs no base time";
            self.monitors.notices.show(Notice::new("calendar time is counted in ticks of the base time", Some(help)));
        }
        self.monitors.output.timescale = rules.timescale;
        let (order, settings) = (Order::new(rules, self.settings), self.settings);
        if let Some(viewer) = &mut self.monitors.output.viewer {
            let scene = Scene {
                timescale: rules.timescale,
                input: &self.input.name,
                is_keyed: settings.is_keyed(),
                format: settings.output_format,
                roles: &settings.roles,
                read_time: &|option, text| rules.read_time(option, text, settings, &order.calendar),
            };
            viewer.begin(&scene).map_err(Ending::Unusable)?;
        }
        self.order = Some(order);
        self.warn_if_clockless(&rules);
        Ok(())
    }

    /// The input is over: all that was held back is evaluated, and the state is saved.
    fn conclude(&mut self, runs_on: bool) -> Result<(), Ending> {
        // A table without rows is a trace without events, whose time 0 still comes.
        if self.order.is_none()
            && self.layout.header.is_some()
            && self.specification.assumption.is_none()
            && self.state.is_none()
        {
            _ = self.use_timescale(false);
        }
        // The next run can take back what this adds to a file, and so treat a longer input as if it had been whole.
        if self.monitors.output.sink.can_take_back() {
            self.save(true).and_then(|()| self.drain(runs_on))
        } else {
            self.drain(runs_on).and_then(|()| self.save(true))
        }
    }

    /// With a state file, what is held back stays so, for the next run to go on as this one would have.
    fn interrupt(&mut self, mut parcels: Parcels) -> Result<Ending, Ending> {
        // What has been written to a pipe can be read only now.
        let last_call =
            Instant::now() + if self.input.is_regular && !self.settings.follows { Duration::ZERO } else { GRACE };
        while Instant::now() < last_call {
            match parcels.wait(Some(Instant::now() + GRACE / 10)) {
                Wake::Input(mut parcel) => match self.take_parcel(&mut parcel)? {
                    Some(ending) => return Ok(ending),
                    None => parcels.give_back(parcel),
                },
                _ if parcels.is_silent() => break,
                _ => {}
            }
        }
        if self.state.is_none() {
            self.drain(false)?;
        }
        self.save(true)?;
        Ok(Ending::Signalled { was_live: self.live.is_open_ended() })
    }

    fn report(mut self, ending: Ending, graph: Arc<Graph>, is_continued: bool) -> Report {
        let ending = if self.settings.origin.is_supplied() { without_lines(ending) } else { ending };
        let ending = match ending {
            Ending::Unwritable(_) | Ending::Unusable(_) | Ending::NeedsBaseTime => ending,
            _ => self
                .monitors
                .output
                .end(self.order.as_ref().map_or(0, |order| order.last().max(order.now)))
                .err()
                .unwrap_or(ending),
        };
        self.input.hide_progress();
        self.monitors.notices.show_totals();
        let mut pending = Pending::new(&graph, &self.settings.roles);
        if matches!(ending, Ending::Complete | Ending::Signalled { .. }) && self.state.is_none() {
            self.monitors.gather_timers(&mut pending);
        }
        let Run { input, seen, monitors, events, order, .. } = self;
        let report = Report {
            ending,
            graph,
            input: input.name,
            is_continued,
            has_records: order.is_some_and(|order| order.newest.is_some()),
            events,
            violations: monitors.output.violations,
            keys: monitors.key_count(),
            seen,
            timescale: monitors.output.timescale,
            engine: monitors.fleet.engine().clone(),
            pending: pending.finish(),
        };
        // Freeing a large state piece by piece would only delay the exit.
        std::mem::forget(monitors);
        report
    }
}

/// For records that are messages, of which no line number would help.
fn without_lines(ending: Ending) -> Ending {
    match ending {
        Ending::BadLine(line) => Ending::BadMessage(line.message),
        Ending::Unreadable(_, error) => Ending::BadMessage(error.to_string()),
        Ending::Failed { error, text, key } => Ending::Failed { error: RunError { line: None, ..error }, text, key },
        other => other,
    }
}
