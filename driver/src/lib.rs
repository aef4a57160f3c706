//! Runs a compiled specification on an input: a file, a pipe or a live log, with keys and state files.
//!
//! [`Settings`] joins the specification's annotations and the [`Options`], and [`run`] does the rest.

mod clock;
mod input;
mod monitors;
mod notices;
mod options;
mod order;
mod output;
mod plain;
mod report;
mod rules;
mod run;
mod settings;
mod state;
mod waiting;

use std::sync::Arc;

pub use notices::{Listener, Notice};
pub use options::Options;
pub use report::{Ending, PendingTimer, Report};
pub use settings::Settings;
pub use state::SavedMonitor;
use tessla_ir::graph::Graph;
use tessla_runtime::Lower;
pub use tessla_traces::records::Misfit;

/// A compiled specification.
pub struct Specification<'s> {
    /// Its dataflow graph.
    pub graph: Arc<Graph>,
    /// What makes machine code of that. Without it, the interpreter runs.
    pub lower: Option<Lower>,
    /// The number and text of each of the user's files, by which a state file knows its specification.
    pub files: Vec<(usize, &'s str)>,
    /// The length of a tick in femtoseconds, if a base time was given.
    pub tick: Option<u128>,
    /// Whether time units were taken for nanoseconds, so that the input must have calendar times.
    pub needs_calendar: bool,
}

/// Runs to the end. An error means that the run could not begin.
pub fn run(specification: &Specification, settings: &Settings, listener: Listener) -> Result<Report, Misfit> {
    if settings.is_plain() { plain::run(specification, settings) } else { run::run(specification, settings, listener) }
}

fn refusal(message: impl Into<String>, help: Option<&str>) -> Misfit {
    Misfit { message: message.into(), site: None, help: help.map(str::to_owned) }
}
