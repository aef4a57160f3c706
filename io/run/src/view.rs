//! Tools that take the place of the printer, and see the probes too.

use tessla_formats::pipeline::Role;
use tessla_formats::time::Timescale;
use tessla_formats::{Chunk, OutputFormat};
use tessla_ir::Timestamp;
use tessla_ir::batch::{Batch, Event};

use crate::ConfigError;

/// Makes a run's output from its events.
pub trait Viewer {
    /// Comes before any event, once it is known what timestamps count.
    fn begin(&mut self, scene: &Scene) -> Result<(), ConfigError>;

    /// The records in `chunk` come next, from line `first` on. Of the lines before, none is still to come that is
    /// before `oldest`.
    fn read(&mut self, _chunk: &Chunk, _first: u64, _oldest: u64) {}

    /// A monitor is about to get the events of a line, at `time`.
    fn deliver(&mut self, _monitor: usize, _time: Timestamp, _events: &[Event], _line: u64) {}

    /// Takes the events of a timestamp, and may add to the `output`. Says whether it wants more.
    fn show(&mut self, moment: Moment, batch: &mut Batch, output: &mut Vec<u8>) -> bool;

    /// The monitor has been dropped, and a later one may get its number.
    fn forget(&mut self, _monitor: usize) {}

    /// The run is over, and has come to the time `last`.
    fn end(&mut self, _last: Timestamp, _output: &mut Vec<u8>) {}
}

/// What a run is about.
pub struct Scene<'s> {
    /// What its timestamps count.
    pub timescale: Timescale,
    /// Its input's name in messages.
    pub input: &'s str,
    /// Whether it has a monitor for each key.
    pub is_keyed: bool,
    /// How it would print its events.
    pub format: OutputFormat,
    /// What each output means for it.
    pub roles: &'s [Role],
    /// Reads the text of an option as `--until` would.
    pub read_time: &'s dyn Fn(&str, &str) -> Result<When, ConfigError>,
}

/// A time that an option names.
#[derive(Clone, Copy, Debug)]
pub enum When {
    /// At this timestamp.
    At(Timestamp),
    /// So many ticks after another.
    After(Timestamp),
}

/// One timestamp of one monitor.
#[derive(Clone, Copy)]
pub struct Moment<'m> {
    /// The monitor's number.
    pub monitor: usize,
    /// Its key, if there are keys.
    pub key: Option<&'m [u8]>,
    /// Whether this is its first timestamp.
    pub is_start: bool,
    /// Whether one of its timers was due.
    pub(crate) has_timer: bool,
}
