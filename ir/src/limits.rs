//! Bounds that turn a runaway computation into an error. Both engines apply them.

/// Calls that may be in progress at once. A tail call replaces its caller.
pub const CALL_DEPTH: u64 = 1_000_000;

/// Calls at one timestamp. Tail calls count, and so does the [`crate::effort`] of the calls.
pub const CALLS_PER_TIMESTAMP: u64 = 100_000_000;

/// Parts of one type, with every alias written out.
pub const TYPE_PARTS: usize = 5000;

/// Bits in a product or a shifted integer.
pub(crate) const INTEGER_BITS: u64 = 1 << 22;

/// Bytes in a string that a specification computes.
pub const STRING_BYTES: usize = 1 << 26;

/// Digits of an integer that is written out; more would take long to convert.
pub const INTEGER_DIGITS: usize = INTEGER_BITS as usize / 4;
