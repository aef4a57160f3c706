//! The names of time zones.

use std::str::FromStr;

use jiff::fmt::temporal::DateTimeParser;
use jiff::tz::TimeZone;

use super::{HAS_CALENDARS, NO_CALENDARS};

/// The zone of times that name none.
#[derive(Clone, Debug)]
pub struct Zone(pub TimeZone);

impl Default for Zone {
    fn default() -> Zone {
        Zone(TimeZone::UTC)
    }
}

impl FromStr for Zone {
    type Err = String;

    fn from_str(text: &str) -> Result<Zone, String> {
        let zone = match text {
            "Z" | "UTC" => Ok(TimeZone::UTC),
            _ if !HAS_CALENDARS => return Err(NO_CALENDARS.into()),
            "local" => TimeZone::try_system(),
            _ => DateTimeParser::new().parse_time_zone(text),
        };
        let unknown = |_| "expected a zone such as `Europe/Berlin`, `UTC`, `+02:00` or `local`".to_owned();
        zone.map(Zone).map_err(unknown)
    }
}

/// The seconds that this machine's clocks are ahead of UTC at this second since 1970.
pub fn local_offset(second: i64) -> i64 {
    if !HAS_CALENDARS {
        return 0;
    }
    let instant = jiff::Timestamp::from_second(second).unwrap_or_default();
    TimeZone::system().to_offset(instant).seconds().into()
}
