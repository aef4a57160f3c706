//! Doc comments: the examples in them, and the reference that is made of them.

mod comment;
mod document;
mod example;
mod html;
mod pages;

pub use document::{Document, Entry};
pub use example::{Example, Run};
pub use pages::{Format, Reference};
