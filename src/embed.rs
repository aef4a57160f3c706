//! The library's parts. The other modules of this folder belong to the command line.

pub(crate) mod error;
pub(crate) mod monitor;
pub(crate) mod specification;
pub(crate) mod stream;
pub(crate) mod value;
