//! The rules for time.

pub mod time;

#[cfg(feature = "sources")]
tessla_ir::embed_sources!();
