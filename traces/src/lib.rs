//! Events in and out: reading traces and CSV, printing outputs, and the pipeline that joins the
//! two to a monitor.

mod chunks;
mod parse;
pub mod pipeline;
mod print;
#[allow(unsafe_code)]
mod scan;

pub use chunks::Chunk;
pub use parse::{BadLine, Format, Parsed, Parser, Sightings};
pub use print::Printer;
