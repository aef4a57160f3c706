//! Runtime verification inside a Rust program: compile a TeSSLa [`Specification`] once, make any number of
//! [`Monitor`]s of it, and push events into them.
//!
//! ```
//! use tessla_rs::{Specification, Value};
//!
//! let specification = Specification::compile(
//!     "in temperature: Events[Float]
//!      def hot = pure(temperature >. 90.0)
//!      @Violation
//!      out on(delay(constIf(50, hot), hot), temperature) as overheated",
//! )?;
//! let mut monitor = specification.monitor();
//! assert!(monitor.push(10, [("temperature", 93.5)])?.is_empty());
//!
//! // Nothing more happens, but time goes on.
//! let alarm = monitor.advance(100)?.remove(0);
//! assert_eq!((alarm.time, &*alarm.stream, alarm.value), (60, "overheated", Value::Float(93.5)));
//! assert!(alarm.is_violation);
//! # Ok::<(), tessla_rs::Error>(())
//! ```

mod embed;
mod runnable;

pub use embed::error::Error;
pub use embed::monitor::{Event, Monitor};
pub use embed::specification::{Options, Specification};
pub use embed::stream::{Input, Outputs};
pub use embed::value::Value;

/// A point in time, in ticks from 0.
pub type Timestamp = i64;
