//! Runs a compiled specification on an input: a file, a pipe or a live log, with keys and state files.
//!
//! A [`Command`] does all that the command line asks of a run, and tells the user how it went. Below that,
//! [`Settings`] joins the specification's annotations and the [`Options`], and [`run`] does the work.

mod allocator;
mod clock;
mod command;
mod console;
mod embedded;
mod explain;
mod input;
mod monitors;
mod notices;
mod options;
mod order;
mod output;
pub mod paths;
mod plain;
mod report;
mod rules;
mod run;
mod settings;
mod specification;
pub mod standalone;
mod state;
mod view;
mod waiting;

pub use allocator::Allocator;
pub use command::Command;
pub use console::{Console, Status};
pub use embedded::{Embedded, Halt, Prepared};
pub use explain::Explainer;
pub use input::{BagInput, BagPlace, Observer, Outlet, RECORDING_TITLE, Supply, is_named_like_bag};
pub use notices::{Listener, Notice};
pub use options::{InputFormat, Options};
pub use report::{Ending, PendingTimer, Report};
pub use settings::Settings;
pub use specification::Specification;
pub use tessla_formats::records::{ConfigError, Readers};
pub use view::{Moment, Scene, Viewer, When};

#[cfg(feature = "sources")]
tessla_ir::embed_sources!();

/// Runs on lines to their end, and reports nothing. An error means that the run could not begin.
pub fn run(specification: &Specification, settings: &Settings, listener: Listener) -> Result<Report, ConfigError> {
    if settings.is_plain() {
        return plain::run(specification, settings);
    }
    run::run(specification, settings, input::Input::open(settings)?, listener, output::Guests::default())
}
