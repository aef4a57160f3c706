//! The settings that depend on what timestamps count, which may show only in the first record.

use tessla_engine::time::{Calendar, Span};
use tessla_formats::time::{Stamp, Timescale, parse_stamp};
use tessla_ir::Timestamp;

use crate::options::Ties;
use crate::{ConfigError, Ending, Settings, Specification, When};

pub(crate) const FEMTOSECONDS_PER_NANOSECOND: u128 = 1_000_000;

#[derive(Clone, Copy)]
pub(crate) struct Rules {
    pub(crate) timescale: Timescale,
    /// The length of a tick in femtoseconds, if it is known.
    pub(crate) tick: Option<u128>,
    pub(crate) ties: Ties,
    pub(crate) lateness: Timestamp,
    pub(crate) key_ttl: Option<Timestamp>,
    until: Option<Bound>,
}

#[derive(Clone, Copy)]
enum Bound {
    At(Stamp),
    After(Timestamp),
}

impl Rules {
    pub(crate) fn new(specification: &Specification, settings: &Settings, is_calendar: bool) -> Result<Rules, Ending> {
        if specification.assumption.is_some() && !is_calendar {
            return Err(Ending::NeedsBaseTime);
        }
        Rules::checked(specification.tick, settings, is_calendar).map_err(Ending::Unusable)
    }

    fn checked(tick: Option<u128>, settings: &Settings, is_calendar: bool) -> Result<Rules, ConfigError> {
        let tick = tick.or(is_calendar.then_some(FEMTOSECONDS_PER_NANOSECOND));
        let nanoseconds = tick.filter(|tick| tick % FEMTOSECONDS_PER_NANOSECOND == 0);
        let timescale = match nanoseconds.and_then(|tick| (tick / FEMTOSECONDS_PER_NANOSECOND).try_into().ok()) {
            _ if !is_calendar => Timescale::Ticks,
            Some(nanoseconds) => Timescale::Calendar(nanoseconds),
            None => {
                return Err(ConfigError::new("calendar time cannot be counted in this base time", Some("leave it out")));
            }
        };
        let ties = settings.ties.unwrap_or(if is_calendar { Ties::Spread } else { Ties::Error });
        let rules = Rules { timescale, tick, ties, lateness: 0, key_ttl: None, until: None };
        Ok(Rules {
            lateness: settings.lateness.as_ref().map_or(Ok(0), |span| rules.ticks("--lateness", span))?,
            key_ttl: settings.key_ttl.as_ref().map(|span| rules.ticks("--key-ttl", span)).transpose()?,
            until: settings.until.as_ref().map(|text| rules.bound("--until", text, settings)).transpose()?,
            ..rules
        })
    }

    fn ticks(&self, option: &str, span: &Span) -> Result<Timestamp, ConfigError> {
        match span.ticks(self.tick) {
            _ if self.is_calendar() && span.is_count() => Err(ConfigError::new(
                format!("`{option} {span}` needs a unit, like `{span}s`, for calendar time"),
                None,
            )),
            Some(ticks) => Ok(ticks),
            None => {
                let help = "give it in ticks, or say how long one tick is, like `--base-time 1ms`";
                Err(ConfigError::new(format!("`{option} {span}` needs a base time"), Some(help)))
            }
        }
    }

    fn bound(&self, option: &str, text: &str, settings: &Settings) -> Result<Bound, ConfigError> {
        let (format, is_calendar) = (settings.reading.time_format.clone().unwrap_or_default(), self.is_calendar());
        match (text.trim_start_matches('+').parse::<Span>(), parse_stamp(text, &format)) {
            (Ok(span), _) if text.starts_with('+') => self.ticks(option, &span).map(Bound::After),
            (Ok(span), _) if !is_calendar => self.ticks(option, &span).map(|time| Bound::At(Stamp::Ticks(time))),
            (_, Ok(Stamp::Ticks(count))) => {
                Ok(Bound::At(Stamp::Seconds(count.checked_mul(1_000_000_000).unwrap_or(count))))
            }
            (_, Ok(stamp)) if is_calendar => Ok(Bound::At(stamp)),
            (Ok(span), _) => self.ticks(option, &span).map(Bound::After),
            _ => Err(self.no_time(option, text)),
        }
    }

    fn no_time(&self, option: &str, text: &str) -> ConfigError {
        let example = if self.is_calendar() { "2026-03-01T12:00:00Z" } else { "1000" };
        let help = format!("give a time like `{example}`, or a span like `+5min`");
        ConfigError::new(format!("`{option} {text}` is no time of this input"), Some(&help))
    }

    /// The time that an option names, before any record has been read.
    pub(crate) fn read_time(
        &self,
        option: &str,
        text: &str,
        settings: &Settings,
        calendar: &Calendar,
    ) -> Result<When, ConfigError> {
        match self.bound(option, text, settings)? {
            Bound::After(span) => Ok(When::After(span)),
            Bound::At(stamp) => {
                let time = self.resolve(stamp, &mut calendar.clone()).ok().flatten();
                time.map(When::At).ok_or_else(|| self.no_time(option, text))
            }
        }
    }

    pub(crate) fn is_calendar(&self) -> bool {
        self.timescale != Timescale::Ticks
    }

    /// The timestamp for the next stamp of the input, unless that is missing.
    #[inline]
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
