//! The quality of service that an annotation asks for.

use std::str::FromStr;

use crate::listed;

const MOST_DEPTH: usize = 10_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Qos {
    pub(crate) depth: usize,
    pub(crate) is_reliable: bool,
    /// Whether the newest messages wait for those who join later, which ROS calls transient local.
    pub(crate) is_durable: bool,
}

const fn reliable(depth: usize) -> Qos {
    Qos { depth, is_reliable: true, is_durable: false }
}

/// The profiles of `rclpy`, and then a name for each policy.
const PROFILES: [(&str, Qos); 10] = [
    ("default", reliable(10)),
    ("system_default", reliable(10)),
    ("sensor_data", Qos { is_reliable: false, ..reliable(5) }),
    ("services_default", reliable(10)),
    ("parameters", reliable(1000)),
    ("parameter_events", reliable(1000)),
    ("action_status_default", Qos { is_durable: true, ..reliable(1) }),
    ("reliable", reliable(10)),
    ("best_effort", Qos { is_reliable: false, ..reliable(10) }),
    ("transient_local", Qos { is_durable: true, ..reliable(1) }),
];

impl FromStr for Qos {
    /// What would be right.
    type Err = String;

    fn from_str(text: &str) -> Result<Qos, String> {
        // TeSSLa's bridge pastes the text into Python, where a profile is `rclpy.qos.qos_profile_sensor_data`.
        let prefixes = ["rclpy.", "qos.", "qos_profile_"];
        let name = prefixes.iter().fold(text.trim(), |text, prefix| text.strip_prefix(prefix).unwrap_or(text));
        let named = PROFILES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|(_, qos)| *qos);
        let depth = text.trim().parse().ok().filter(|depth| (1..=MOST_DEPTH).contains(depth));
        named.or(depth.map(reliable)).ok_or_else(|| {
            let names = listed(PROFILES.iter().map(|(name, _)| name));
            format!("give a history depth from 1 to {MOST_DEPTH}, or one of {names}")
        })
    }
}
