//! Records that another crate makes: those of a bag, or of a ROS node.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::mpsc;

use indicatif::ProgressBar;
use tessla_formats::records::{Layout, Records};
use tessla_formats::time::{Spelling, Timescale};
use tessla_ir::Timestamp;
use tessla_ir::batch::{Batch, Event};

use super::workers::{Parcel, Sender};
use crate::Ending;
use crate::clock::Arrivals;

/// Work that gives a run its records, with calendar times and without keys. It runs on a thread of its own, and
/// its end is that of the input. An error is a whole sentence.
pub struct Supply(pub(super) Box<Work>);

type Work = dyn FnOnce(&mut Outlet) -> io::Result<()> + Send;

/// Where a [`Supply`] puts its records.
pub struct Outlet<'o> {
    pub(super) parcel: Box<Parcel>,
    pub(super) spares: mpsc::Receiver<Box<Parcel>>,
    pub(super) sender: Sender,
    /// The ticket of `parcel`.
    pub(super) reading: &'o AtomicU64,
    pub(super) is_idle: &'o AtomicBool,
    pub(super) arrivals: Arrivals,
    pub(super) progress: Option<ProgressBar>,
}

/// Sees what a node's monitor takes and gives.
pub trait Observer {
    /// The monitor gets `events` at `time`, which is later than any before. If there are none, time has passed that.
    fn inputs(&mut self, timescale: Timescale, time: Timestamp, events: &[Event], batch: &Batch);

    /// The events in `batch`, which may be none, are about to be printed.
    fn outputs(&mut self, timescale: Timescale, batch: &Batch) -> Result<(), Ending>;
}

impl Supply {
    /// The supply that `work` is.
    pub fn new(work: impl FnOnce(&mut Outlet) -> io::Result<()> + Send + 'static) -> Supply {
        Supply(Box::new(work))
    }

    pub(crate) fn layout() -> Layout {
        Layout { header: None, spelling: Some(Spelling::Dates) }
    }

    pub(super) fn work(self, mut outlet: Outlet) {
        outlet.parcel.end = Some(self.0(&mut outlet));
        outlet.send();
    }
}

impl Outlet<'_> {
    /// The records that go out next.
    pub fn records(&mut self) -> &mut Records {
        &mut self.parcel.records
    }

    /// Hands the records on, and waits if the run is far behind. Says whether that wants more.
    pub fn send(&mut self) -> bool {
        let mut parcel = std::mem::take(&mut self.parcel);
        (parcel.ticket, parcel.layout) = (self.reading.fetch_add(1, Ordering::SeqCst), Supply::layout());
        let spare = self.sender.send(Ok(parcel)).ok().and_then(|()| self.spares.recv().ok());
        let Some(spare) = spare else { return false };
        self.parcel = spare;
        self.parcel.records.clear();
        true
    }

    /// Waits for input. Only meanwhile may timers fire, since no record is on its way.
    pub fn idle<R>(&self, wait: impl FnOnce() -> R) -> R {
        self.is_idle.store(true, Ordering::SeqCst);
        let outcome = wait();
        self.is_idle.store(false, Ordering::SeqCst);
        outcome
    }

    /// The run's time of arrival, in nanoseconds since 1970.
    pub fn now(&self) -> i64 {
        self.arrivals.now()
    }

    /// Says which part of the input has been read, from 0 to 1.
    pub fn show_progress(&self, part: f64) {
        self.progress.iter().for_each(|bar| bar.set_position((bar.length().unwrap_or(0) as f64 * part) as u64));
    }
}
