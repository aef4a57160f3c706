//! What a run does while its input is silent.

use std::time::{Duration, Instant};

use tessla_formats::records::TimeSource;
use tessla_formats::time::{Stamp, Timescale};
use tessla_ir::Timestamp;
use tessla_ir::graph::Operator;

use super::Run;
use crate::clock::{Arrivals, Clock};
use crate::input::{Input, Origin};
use crate::rules::Rules;
use crate::{Ending, Notice, Settings};

/// How soon the clock is looked at again, if the input turned out not to be silent.
pub(super) const RETRY: Duration = Duration::from_millis(2);
/// A pipe that pauses for this long is not just handing over a file.
const PAUSE: Duration = Duration::from_secs(1);
/// After this pause, the user hears that a pipe has no clock.
const LONG_PAUSE: Duration = Duration::from_secs(3);
/// What a run that continues another assumes of its times, until it has seen one.
const COARSEST_USUAL_RESOLUTION: i64 = 1_000_000_000;

pub(super) struct Live {
    /// Whether the user has said so, or a pipe with the present time has paused.
    pub(super) is_live: bool,
    pub(super) arrivals: Arrivals,
    /// Whether the input is a pipe of which nothing was said.
    may_become_live: bool,
    has_present_time: bool,
    has_warned: bool,
    clock: Option<Clock>,
    last_input: Instant,
}

impl Live {
    pub(super) fn new(settings: &Settings, input: &Input) -> Live {
        Live {
            is_live: settings.is_live == Some(true),
            arrivals: Arrivals::new(),
            may_become_live: settings.is_live.is_none() && !input.is_regular,
            has_present_time: false,
            has_warned: false,
            clock: None,
            last_input: Instant::now(),
        }
    }

    /// Whether the input is one that goes on, so that a signal is the usual way to end.
    pub(super) fn is_open_ended(&self) -> bool {
        self.is_live || self.has_present_time
    }
}

impl Run<'_> {
    pub(super) fn warn_if_clockless(&self, rules: &Rules) {
        let has_timers =
            || self.monitors.graph().nodes.iter().any(|node| matches!(node.operator, Operator::Delay { .. }));
        if self.live.is_live && rules.tick.is_none() && has_timers() {
            let help = "say how long one tick is, like `--base-time 1ms`";
            self.monitors.notices.show(Notice::new("timers cannot fire while the input is silent", Some(help)));
        }
    }

    /// Sets the clock for a run that continues another. With the time of arrival, it also starts a monitor
    /// that waits for no key, so that a source that never speaks is noticed.
    pub(super) fn start_clock(&mut self) -> Result<(), Ending> {
        let may_be_silent = self.settings.follows || !self.input.is_regular;
        if let Some(order) =
            self.order.as_mut().filter(|_| self.settings.reading.time == TimeSource::Arrival && may_be_silent)
        {
            // The present is in range.
            let _ = order.time_of(Stamp::Instant(self.live.arrivals.now()));
            let now = order.now;
            self.show_passing(now);
            self.start_at(now)?;
        }
        self.set_clock(None, COARSEST_USUAL_RESOLUTION);
        Ok(())
    }

    /// Notes that input has come, and gives the newest time before it.
    pub(super) fn note_input(&mut self) -> Option<Timestamp> {
        self.live.is_live |= self.live.has_present_time && self.live.last_input.elapsed() >= PAUSE;
        self.order.as_ref()?.newest
    }

    /// Lets the clock go on from the newest record, if that is later than `earlier`.
    pub(super) fn set_clock(&mut self, earlier: Option<Timestamp>, resolution: i64) {
        let live = &mut self.live;
        live.last_input = Instant::now();
        let Some((order, newest)) = self.order.as_ref().and_then(|order| Some((order, order.newest?))) else { return };
        if let (true, false, Timescale::Calendar(tick)) =
            (live.may_become_live, live.has_present_time, order.rules.timescale)
        {
            live.has_present_time = crate::clock::is_present(newest.saturating_mul(tick));
        }
        if Some(newest) > earlier && live.is_open_ended() {
            let resolution = Duration::from_nanos(if order.rules.is_calendar() { resolution as u64 } else { 0 });
            let resolution = Some(resolution).filter(|_| self.settings.reading.time != TimeSource::Arrival);
            // After a restart, the clock goes on from where it was.
            let ahead =
                if earlier.is_none() && order.now > 0 { order.now.saturating_add(order.rules.lateness) } else { 0 };
            // A node's messages bear their true arrival, however long they have waited since.
            let present = match (self.settings.origin, order.rules.timescale) {
                (Origin::Node, Timescale::Calendar(tick)) => live.arrivals.now() / tick,
                _ => newest.max(ahead),
            };
            live.clock = Clock::set(present, resolution, &order.rules);
        }
    }

    /// The current time at which the next thing is done without a record.
    fn next_stop(&mut self) -> Option<Timestamp> {
        let order = self.order.as_ref()?;
        let after_due = self.monitors.next_due(&order.rules).checked_add(1).and_then(|time| time.try_into().ok());
        after_due.into_iter().chain(order.next_due()).min()
    }

    pub(super) fn next_wake(&mut self) -> Option<Instant> {
        match self.live.clock {
            Some(clock) => clock.when(self.next_stop()?),
            None => self.standstill().map(|(warning, _)| warning),
        }
    }

    /// If timers wait for a pipe whose records are not of the present: when to say so, and its newest time.
    fn standstill(&mut self) -> Option<(Instant, Timestamp)> {
        let Live { may_become_live: true, has_warned: false, clock: None, last_input, .. } = self.live else {
            return None;
        };
        let newest = self.order.as_ref().filter(|order| order.rules.is_calendar())?.newest?;
        self.next_stop().map(|_| (last_input + LONG_PAUSE, newest))
    }

    pub(super) fn warn_of_standstill(&mut self) {
        let Some((_, newest)) = self.standstill().filter(|(warning, _)| *warning <= Instant::now()) else { return };
        let (input, newest) = (&self.input.name, self.monitors.output.timescale.show(newest));
        let title = format!("timers wait for the next record, since the newest in {input} is of {newest}");
        let help = "they fire in silence once a record bears the present time, or with `--live`";
        self.monitors.notices.show(Notice::new(title, Some(help)));
        self.live.has_warned = true;
    }

    /// Moves the current time only as far as there is something to do, so that no record is late without need.
    pub(super) fn follow_clock(&mut self) -> Result<(), Ending> {
        /// After this many the run looks for input and signals, however fast its timers are.
        const MOST_STOPS: usize = 100_000;
        let reading = self.live.clock.and_then(|clock| clock.read());
        let (mut reached, mut outcome) = (None, Ok(()));
        for _ in 0..MOST_STOPS {
            let Some(time) = self.next_stop().filter(|time| outcome.is_ok() && Some(*time) <= reading) else { break };
            self.has_changed = true;
            (reached, outcome) = (Some(time), self.move_to(time, None));
        }
        reached.into_iter().for_each(|time| self.show_passing(time - 1));
        outcome
    }
}
