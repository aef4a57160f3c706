//! Where events go, and what they mean for the run.

use std::fs::File;
use std::io::{self, IsTerminal, Seek, SeekFrom, Write};
use std::path::Path;

use indicatif::ProgressBar;
use tessla_ir::Timestamp;
use tessla_ir::batch::Batch;
use tessla_traces::pipeline::Role;
use tessla_traces::time::Timescale;
use tessla_traces::{Outputs, Printer};

use crate::input::Input;
use crate::settings::is_same_file;
use crate::{Ending, Misfit, Moment, Notice, Observer, Settings, Viewer, refusal};

pub(crate) enum Sink {
    /// With the progress bar, if that is on the same terminal.
    Standard(Option<ProgressBar>),
    File(File, Written),
}

/// How much of an output file is there.
#[derive(Clone, Debug, Default)]
pub(crate) struct Written {
    pub(crate) path: String,
    pub(crate) length: u64,
}

/// Those who take part in a run from outside.
#[derive(Default)]
pub(crate) struct Guests<'g> {
    pub(crate) observer: Option<&'g mut dyn Observer>,
    pub(crate) viewer: Option<&'g mut dyn Viewer>,
}

/// Gathers, counts and writes the events of all monitors.
pub(crate) struct Output<'o> {
    pub(crate) batch: Batch,
    pub(crate) timescale: Timescale,
    pub(crate) violations: u64,
    pub(crate) sink: Sink,
    pub(crate) observer: Option<&'o mut dyn Observer>,
    pub(crate) viewer: Option<&'o mut dyn Viewer>,
    keys: Vec<i64>,
    roles: Vec<Role>,
    printer: Printer,
    /// The printer's buffer, or what the viewer has written.
    text: Vec<u8>,
}

impl Sink {
    /// Opens the output. A run that continues another adds to it, after taking back what that wrote
    /// since its state was saved.
    pub(crate) fn open(
        settings: &Settings,
        earlier: Option<&Written>,
        input: &Input,
    ) -> Result<(Sink, Option<Notice>), Misfit> {
        let Some(path) = &settings.output else {
            return Ok((Sink::Standard(input.progress.clone().filter(|_| io::stdout().is_terminal())), None));
        };
        if settings.state.iter().any(|state| is_same_file(state, path)) || input.is_file_at(path) {
            return Err(refusal(format!("the output would overwrite {}", path.display()), None));
        }
        Sink::open_file(path, earlier)
            .map_err(|error| refusal(format!("cannot write {}: {error}", path.display()), None))
    }

    fn open_file(path: &Path, earlier: Option<&Written>) -> io::Result<(Sink, Option<Notice>)> {
        let mut file = File::options().write(true).create(true).truncate(earlier.is_none()).open(path)?;
        let (metadata, mut notice) = (file.metadata()?, None);
        let whole_path = path.canonicalize().unwrap_or(path.to_owned());
        let mut written = Written { path: whole_path.to_string_lossy().into_owned(), length: metadata.len() };
        if let Some(earlier) = earlier.filter(|_| metadata.is_file()) {
            if earlier.path == written.path && earlier.length <= written.length {
                file.set_len(earlier.length)?;
                written.length = earlier.length;
            } else if earlier.path == written.path {
                let title = format!("{} is shorter than when the state was saved", path.display());
                notice = Some(Notice::new(title, Some("new events are added to what it has")));
            }
            file.seek(SeekFrom::End(0))?;
        }
        Ok((Sink::File(file, written), notice))
    }

    pub(crate) fn can_take_back(&self) -> bool {
        matches!(self, Sink::File(file, _) if file.metadata().is_ok_and(|metadata| metadata.is_file()))
    }

    /// Makes what was written outlast a power cut, and says how much that is.
    pub(crate) fn secure(&self) -> io::Result<Written> {
        let Sink::File(file, written) = self else { return Ok(Written::default()) };
        if self.can_take_back() {
            file.sync_data()?;
        }
        Ok(written.clone())
    }
}

impl Write for Sink {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        match self {
            Sink::Standard(None) => io::stdout().write(text),
            Sink::Standard(Some(bar)) => bar.suspend(|| io::stdout().write_all(text)).map(|()| text.len()),
            Sink::File(file, written) => file.write(text).inspect(|count| written.length += *count as u64),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        if let Sink::Standard(_) = self { io::stdout().flush() } else { Ok(()) }
    }
}

impl<'o> Output<'o> {
    pub(crate) fn new(printer: Printer, roles: Vec<Role>, Guests { observer, viewer }: Guests<'o>) -> Output<'o> {
        let (batch, keys, text) = Default::default();
        Output {
            batch,
            timescale: Timescale::Ticks,
            violations: 0,
            sink: Sink::Standard(None),
            observer,
            viewer,
            keys,
            roles,
            printer,
            text,
        }
    }

    /// Writes the heading, unless an earlier run has.
    pub(crate) fn begin(&mut self, has_keys: bool, is_continued: bool) -> Result<(), Ending> {
        let is_due = if let Sink::File(_, written) = &self.sink { written.length == 0 } else { !is_continued };
        let heading = if is_due && self.viewer.is_none() { self.printer.heading(has_keys) } else { "" };
        self.sink.write_all(heading.as_bytes()).and_then(|()| self.sink.flush()).map_err(Ending::Unwritable)
    }

    /// Takes note of the events from `start` on.
    pub(crate) fn take(&mut self, start: usize, moment: Moment) -> Result<(), Ending> {
        let (position, mut stops) = (self.keys.len() as u32, false);
        self.keys.extend(moment.key.map(|key| self.batch.store_text(key)));
        for event in &mut self.batch.events[start..] {
            let role = self.roles[event.stream as usize];
            self.violations += u64::from(role.is_violated_by(event));
            (event.line, stops) = (position, stops | role.stops_run);
        }
        if self.viewer.is_some() {
            stops |= !self.view(moment)?;
        }
        match stops {
            true => Err(Ending::Stopped),
            false if self.batch.is_full() => self.flush(),
            false => Ok(()),
        }
    }

    /// Hands the one timestamp in the batch to the viewer, and says whether that wants more.
    #[inline(never)]
    fn view(&mut self, moment: Moment) -> Result<bool, Ending> {
        const MOST_BYTES: usize = 1 << 18;
        self.observe()?;
        let wants_more = self.viewer.as_mut().is_none_or(|viewer| viewer.show(moment, &mut self.batch, &mut self.text));
        self.batch.clear();
        self.keys.clear();
        if self.text.len() > MOST_BYTES { self.print().map(|()| wants_more) } else { Ok(wants_more) }
    }

    /// The run has come to the time `last`.
    pub(crate) fn end(&mut self, last: Timestamp) -> Result<(), Ending> {
        self.viewer.iter_mut().for_each(|viewer| viewer.end(last, &mut self.text));
        self.flush()
    }

    /// The observer comes first, since a robot waits for that.
    pub(crate) fn flush(&mut self) -> Result<(), Ending> {
        let observed = self.observe();
        self.print().and(observed)
    }

    fn observe(&mut self) -> Result<(), Ending> {
        self.observer.as_mut().map_or(Ok(()), |observer| observer.outputs(self.timescale, &self.batch))
    }

    fn print(&mut self) -> Result<(), Ending> {
        let outputs = Outputs { batch: &self.batch, keys: &self.keys, timescale: self.timescale };
        let length = if self.viewer.is_some() { self.text.len() } else { self.printer.print(outputs, &mut self.text) };
        if length == 0 {
            return Ok(());
        }
        self.batch.clear();
        self.keys.clear();
        let written = self.sink.write_all(&self.text[..length]).and_then(|()| self.sink.flush());
        if self.viewer.is_some() {
            self.text.clear();
        }
        written.map_err(Ending::Unwritable)
    }
}
