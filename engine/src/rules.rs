//! The settings that depend on what timestamps count, which may show only in the first record.

use tessla_ir::time::{SECOND, Stamp, Timescale};
use tessla_ir::{ConfigError, Timestamp};

use crate::time::{Calendar, Span};
use crate::{Settings, Ties, WrittenTime};

/// A base time is given in femtoseconds.
pub const FEMTOSECONDS_PER_NANOSECOND: u128 = 1_000_000;

/// The settings about time, in ticks.
#[derive(Clone, Copy)]
pub struct Rules {
    /// What timestamps count.
    pub timescale: Timescale,
    /// The length of a tick in femtoseconds, if it is known.
    pub tick: Option<u128>,
    /// How far the watermark is behind the newest record.
    pub lateness: Timestamp,
    pub(crate) ties: Ties,
    pub(crate) key_ttl: Option<Timestamp>,
    until: Option<Bound>,
}

/// Why the settings do not fit the times of the input.
#[derive(Debug)]
pub enum RuleError {
    /// The specification has time units, and the input counts ticks of unknown length.
    NeedsBaseTime,
    /// An option has no meaning for these times.
    Config(ConfigError),
}

/// A time that an option names.
#[derive(Clone, Copy, Debug)]
pub enum When {
    /// At this timestamp.
    At(Timestamp),
    /// So many ticks after another.
    After(Timestamp),
}

/// A [`When`] that may still lack its year or zone.
#[derive(Clone, Copy)]
enum Bound {
    At(Stamp),
    After(Timestamp),
}

impl Rules {
    /// For a plain trace, and for any input until it has shown a time.
    pub(crate) const PLAIN: Rules =
        Rules { timescale: Timescale::Ticks, tick: None, lateness: 0, ties: Ties::Error, key_ttl: None, until: None };

    pub(crate) fn new(tick: Option<u128>, settings: &Settings, is_calendar: bool) -> Result<Rules, ConfigError> {
        let tick = tick.or(is_calendar.then_some(FEMTOSECONDS_PER_NANOSECOND));
        let whole_tick = tick.filter(|tick| tick % FEMTOSECONDS_PER_NANOSECOND == 0);
        let timescale = match whole_tick.and_then(|tick| (tick / FEMTOSECONDS_PER_NANOSECOND).try_into().ok()) {
            _ if !is_calendar => Timescale::Ticks,
            Some(nanoseconds) => Timescale::Calendar(nanoseconds),
            None => {
                return Err(ConfigError::new(
                    "calendar time cannot be counted in this base time",
                    Some("leave it out"),
                ));
            }
        };
        let ties = settings.ties.unwrap_or(if is_calendar { Ties::Spread } else { Ties::Error });
        let rules = Rules { timescale, tick, ties, ..Rules::PLAIN };
        Ok(Rules {
            lateness: settings.lateness.as_ref().map_or(Ok(0), |span| rules.ticks("--lateness", span))?,
            key_ttl: settings.key_ttl.as_ref().map(|span| rules.ticks("--key-ttl", span)).transpose()?,
            until: settings.until.as_ref().map(|time| rules.bound(time)).transpose()?,
            ..rules
        })
    }

    fn ticks(&self, option: &str, span: &Span) -> Result<Timestamp, ConfigError> {
        if self.is_calendar() && span.is_count() {
            let message = format!("`{option} {span}` needs a unit, like `{span}s`, for calendar time");
            return Err(ConfigError::new(message, None));
        }
        let help = "give it in ticks, or say how long one tick is, like `--base-time 1ms`";
        span.ticks(self.tick)
            .ok_or_else(|| ConfigError::new(format!("`{option} {span}` needs a base time"), Some(help)))
    }

    fn bound(&self, time: &WrittenTime) -> Result<Bound, ConfigError> {
        let WrittenTime { option, text, stamp } = time;
        match (text.trim_start_matches('+').parse::<Span>(), *stamp) {
            (Ok(span), _) if text.starts_with('+') => self.ticks(option, &span).map(Bound::After),
            (Ok(span), _) if !self.is_calendar() => self.ticks(option, &span).map(|time| Bound::At(Stamp::Ticks(time))),
            (_, Some(Stamp::Ticks(count))) => Ok(Bound::At(Stamp::Seconds(count.checked_mul(SECOND).unwrap_or(count)))),
            (_, Some(stamp)) if self.is_calendar() => Ok(Bound::At(stamp)),
            (Ok(span), _) => self.ticks(option, &span).map(Bound::After),
            _ => Err(self.no_time(time)),
        }
    }

    fn no_time(&self, WrittenTime { option, text, .. }: &WrittenTime) -> ConfigError {
        let example = if self.is_calendar() { "2026-03-01T12:00:00Z" } else { "1000" };
        let help = format!("give a time like `{example}`, or a span like `+5min`");
        ConfigError::new(format!("`{option} {text}` is no time of this input"), Some(&help))
    }

    /// The time that an option names, before any record has been read.
    pub(crate) fn read_time(&self, time: &WrittenTime, calendar: &Calendar) -> Result<When, ConfigError> {
        match self.bound(time)? {
            Bound::After(span) => Ok(When::After(span)),
            Bound::At(stamp) => {
                let resolved = self.resolve(stamp, &mut calendar.clone()).ok().flatten();
                resolved.map(When::At).ok_or_else(|| self.no_time(time))
            }
        }
    }

    /// Whether timestamps count from 1970.
    #[inline]
    pub fn is_calendar(&self) -> bool {
        self.timescale != Timescale::Ticks
    }

    /// The timestamp for the next stamp of the input, unless that is missing.
    #[inline(always)]
    pub(crate) fn resolve(&self, stamp: Stamp, calendar: &mut Calendar) -> Result<Option<Timestamp>, String> {
        match (self.timescale, stamp) {
            (Timescale::Calendar(1), _) => calendar.resolve(stamp),
            (Timescale::Calendar(tick), _) => Ok(calendar.resolve(stamp)?.map(|nanoseconds| nanoseconds / tick)),
            (_, Stamp::Ticks(time)) => Ok(Some(time)),
            (_, Stamp::Missing) => Ok(None),
            _ => Err("other times count ticks, but this is a calendar time".to_owned()),
        }
    }

    /// The last time at which timers fire, when the input ends at `last`.
    pub(crate) fn end(&self, last: Timestamp, calendar: &Calendar) -> Timestamp {
        match self.until {
            Some(Bound::At(stamp)) => self.resolve(stamp, &mut calendar.clone()).ok().flatten().unwrap_or(0).max(last),
            Some(Bound::After(span)) => last.saturating_add(span),
            None => last,
        }
    }
}
