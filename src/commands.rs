//! One module for each subcommand. `Err` is the exit status of a failure that has been reported.

pub(crate) mod check;
pub(crate) mod compile;
pub(crate) mod compile_core;
pub(crate) mod manual;
pub(crate) mod net;
pub(crate) mod ros;
pub(crate) mod run;
