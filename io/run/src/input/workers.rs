//! The threads that read chunks and turn them into records. There is one, until input is plentiful.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::Instant;

use foldhash::HashMap;
use tessla_formats::records::{Layout, RecordReader, Records};
use tessla_formats::time::Stamp;
use tessla_formats::{BadLine, Chunk, Chunks, Framing, SeenStreams};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::follow::TRUNCATED;
use super::parts::Parts;
use super::{Input, Outlet, Position};
use crate::clock::Arrivals;
use crate::waiting::{Waiter, Wake};
use crate::{Notice, Settings};

/// Beside one for each worker. They bound how far reading gets ahead.
const SPARE_PARCELS: usize = 4;
const MOST_WORKERS: usize = 64;

/// A chunk and all that was found in it.
#[derive(Default)]
pub(crate) struct Parcel {
    pub(super) ticket: u64,
    /// If a file begins here, where it was entered.
    pub(crate) opening: Option<Position>,
    pub(crate) notice: Option<Notice>,
    pub(crate) chunk: Chunk,
    pub(crate) records: Records,
    pub(crate) seen: SeenStreams,
    pub(crate) layout: Layout,
    /// How the input ended, if it has.
    pub(crate) end: Option<io::Result<()>>,
}

/// The input's parcels, in order.
pub(crate) struct Parcels {
    waiter: Waiter,
    arrivals: UnboundedReceiver<std::thread::Result<Box<Parcel>>>,
    early: HashMap<u64, Box<Parcel>>,
    next_ticket: u64,
    spares: mpsc::Sender<Box<Parcel>>,
    activity: Arc<Activity>,
}

pub(super) type Sender = UnboundedSender<std::thread::Result<Box<Parcel>>>;

/// The ticket that is being read, and whether that waits for input.
#[derive(Default)]
struct Activity {
    reading: AtomicU64,
    is_idle: Arc<AtomicBool>,
}

struct Feed {
    parts: Parts,
    chunks: Option<Chunks>,
    was_truncated: bool,
    has_ended: bool,
    next_ticket: u64,
    spares: mpsc::Receiver<Box<Parcel>>,
}

#[derive(Clone)]
struct Worker {
    feed: Arc<Mutex<Feed>>,
    activity: Arc<Activity>,
    reader: RecordReader,
    arrivals: Sender,
    /// The further workers that this one may start.
    companions: usize,
}

impl Parcels {
    pub(crate) fn start(
        input: &mut Input,
        settings: &Settings,
        reader: Option<RecordReader>,
        earlier: Option<Position>,
        waiter: Waiter,
        clock: Arrivals,
    ) -> io::Result<Parcels> {
        let ((spares, source), (sender, arrivals)) = (mpsc::channel(), unbounded_channel());
        let (workers, activity) = (settings.threads(input).min(MOST_WORKERS), Arc::new(Activity::default()));
        (0..workers + SPARE_PARCELS).for_each(|_| _ = spares.send(Box::default()));
        let parcels =
            Parcels { waiter, arrivals, early: HashMap::default(), next_ticket: 0, spares, activity: activity.clone() };
        if let Some(supply) = input.supply.take() {
            let progress = input.progress.clone();
            spawn(sender.clone(), move || {
                let (parcel, Activity { reading, is_idle }) = (Box::default(), &*activity);
                supply.work(Outlet { parcel, spares: source, sender, reading, is_idle, arrivals: clock, progress });
            })?;
            return Ok(parcels);
        }
        let reader = reader.expect("settings that are not plain have a reader or a supply");
        let parts = Parts::new(input, settings.follows, earlier, activity.is_idle.clone());
        let feed = Feed { parts, chunks: None, was_truncated: false, has_ended: false, next_ticket: 0, spares: source };
        Worker { feed: Arc::new(Mutex::new(feed)), activity, reader, arrivals: sender, companions: workers - 1 }
            .spawn()?;
        Ok(parcels)
    }

    pub(crate) fn wait(&mut self, deadline: Option<Instant>) -> Wake<Box<Parcel>> {
        loop {
            if let Some(parcel) = self.early.remove(&self.next_ticket) {
                self.next_ticket += 1;
                return Wake::Input(parcel);
            }
            match self.waiter.wait(&mut self.arrivals, deadline).expect("the last parcel comes before the workers end")
            {
                Wake::Input(Ok(parcel)) => _ = self.early.insert(parcel.ticket, parcel),
                Wake::Input(Err(panic)) => std::panic::resume_unwind(panic),
                Wake::Deadline => return Wake::Deadline,
                Wake::Signal => return Wake::Signal,
            }
        }
    }

    pub(crate) fn give_back(&self, parcel: Box<Parcel>) {
        // The workers may have ended.
        let _ = self.spares.send(parcel);
    }

    /// Whether all that the input has to give has been handed on. A slow reader is no silence.
    pub(crate) fn is_silent(&self) -> bool {
        let Activity { reading, is_idle } = &*self.activity;
        is_idle.load(Ordering::SeqCst) && reading.load(Ordering::SeqCst) == self.next_ticket
    }
}

fn spawn(arrivals: Sender, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    // A panic must not leave the run waiting for a parcel.
    let work = move || catch_unwind(AssertUnwindSafe(work)).map_err(|panic| arrivals.send(Err(panic)).is_ok());
    std::thread::Builder::new().name("reader".to_owned()).stack_size(8 << 20).spawn(work).map(drop)
}

impl Worker {
    fn spawn(self) -> io::Result<()> {
        spawn(self.arrivals.clone(), || _ = self.work())
    }

    fn work(mut self) -> Option<()> {
        loop {
            let mut feed = self.feed.lock().unwrap_or_else(PoisonError::into_inner);
            let mut parcel = Some(&feed.spares).filter(|_| !feed.has_ended)?.recv().ok()?;
            (parcel.ticket, feed.next_ticket) = (feed.next_ticket, feed.next_ticket + 1);
            self.activity.reading.store(parcel.ticket, Ordering::SeqCst);
            let cut_line = feed.fill(&mut parcel, self.reader.framing());
            let is_last_file = feed.parts.is_at_last();
            drop(feed);
            self.read(&mut parcel, cut_line);
            if parcel.chunk.is_plentiful() && is_last_file && self.reader.is_settled() {
                // If no thread starts, this one does the work.
                (0..std::mem::take(&mut self.companions)).for_each(|_| _ = self.clone().spawn());
            }
            self.arrivals.send(Ok(parcel)).ok()?;
        }
    }

    fn read(&mut self, parcel: &mut Parcel, cut_line: Option<String>) {
        if parcel.opening.as_ref().is_some_and(|position| position.offset == 0) {
            self.reader.begin_file();
        }
        self.reader.read(&parcel.chunk, &mut parcel.records);
        if let Some(text) = cut_line {
            let message = "the file was truncated before this line was complete".to_owned();
            let line = BadLine::new(0, text, message);
            parcel.records.add_bad_line(Stamp::Missing, line);
        }
        parcel.seen.clone_from(self.reader.seen());
        parcel.layout = self.reader.layout();
    }
}

impl Feed {
    /// Reads the next chunk, and gives the line that truncation has cut off, if any.
    fn fill(&mut self, parcel: &mut Parcel, framing: Framing) -> Option<String> {
        (parcel.opening, parcel.end, parcel.notice) = (None, None, self.parts.notice.take());
        parcel.chunk.clear();
        match if parcel.notice.is_some() { Ok(true) } else { self.read(parcel, framing) } {
            Ok(true) => {}
            Err(error) if error.kind() == TRUNCATED => {
                self.was_truncated = true;
                return self.chunks.take().map(|chunks| chunks.unfinished_line()).filter(|line| !line.is_empty());
            }
            outcome => (parcel.end, self.has_ended) = (Some(outcome.map(drop)), true),
        }
        None
    }

    /// Says whether there was anything left to read.
    fn read(&mut self, parcel: &mut Parcel, framing: Framing) -> io::Result<bool> {
        if let Some(chunks) = &mut self.chunks {
            chunks.fill(&mut parcel.chunk)?;
            self.chunks.take_if(|_| parcel.chunk.is_empty());
            return Ok(true);
        }
        let Some(part) = self.parts.next(std::mem::take(&mut self.was_truncated))? else { return Ok(false) };
        self.chunks = Some(Chunks::new(part.text, part.position.offset, framing));
        parcel.opening = Some(part.position);
        Ok(true)
    }
}
