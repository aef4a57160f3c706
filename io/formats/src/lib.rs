//! Events in and out: reading traces, CSV, JSON lines and logs, printing outputs, and the pipeline that
//! joins a plain trace to a monitor.

mod chunks;
mod decode;
mod parse;
pub mod pipeline;
mod print;
pub mod records;
#[allow(unsafe_code)]
mod scan;
pub mod time;

pub use chunks::{Chunk, Chunks, Framing};
pub use decode::{Decoded, Gunzip, Source, signature};
pub use parse::{BadLine, Parsed, Parser, SeenStreams};
pub use print::{Escaping, OutputFormat, Outputs, Printer, as_markup, escape};

#[cfg(feature = "sources")]
tessla_ir::embed_sources!();
