//! Runs a compiled specification: a [`Monitor`] takes batches of input events and gives output events.

mod error;
mod interpreter;
mod monitor;
#[allow(unsafe_code)]
mod native;
mod timeline;

pub use error::{Fault, RunError};
pub use monitor::{EngineState, Monitor};
