//! The field suite: logs, JSON lines, CSV and a Petri net, as they occur in practice.

mod baseline;
mod inputs;
mod text;
mod time;

pub(crate) use baseline::monitor;
pub(crate) use inputs::generate;

pub(crate) const WORKLOADS: [&str; 7] = ["access", "drive", "factory", "pattern", "sensors", "service", "ssh"];

/// The path of a workload's specification.
pub(crate) fn specification(name: &str) -> String {
    format!("{}/benches/field/{name}.tessla", env!("CARGO_MANIFEST_DIR"))
}
