//! Opens the trace and the output, with a progress bar for a long file.

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};

use crate::Status;
use crate::console::Console;

/// A shorter file is done before a bar could be read.
const LONG_FILE_BYTES: u64 = 32 << 20;

pub(super) struct Streams {
    /// The trace's name in messages.
    pub(super) name: String,
    pub(super) source: Box<dyn Read + Send>,
    pub(super) sink: Box<dyn Write + Send>,
    pub(super) progress: Option<ProgressBar>,
}

pub(super) fn open(path: Option<&Path>, console: Console) -> Result<Streams, Status> {
    let (name, file) = match path.filter(|path| *path != Path::new("-")) {
        Some(path) => (path.display().to_string(), File::open(path)),
        None => ("<stdin>".to_owned(), standard_input()),
    };
    let unreadable = |error: io::Error| console.fail(Status::Unusable, &format!("cannot read {name}: {error}"), None);
    let file = file.map_err(unreadable)?;
    let metadata = file.metadata().ok();
    if metadata.as_ref().is_some_and(std::fs::Metadata::is_dir) {
        return Err(unreadable(io::ErrorKind::IsADirectory.into()));
    }
    let length = metadata.map_or(0, |metadata| metadata.len());
    if length < LONG_FILE_BYTES || !io::stderr().is_terminal() {
        return Ok(Streams { name, source: Box::new(file), sink: Box::new(io::stdout()), progress: None });
    }
    let style = ProgressStyle::with_template("{wide_bar} {percent:>3}% {bytes_per_sec}, {eta} left");
    let bar = ProgressBar::new(length).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let sink: Box<dyn Write + Send> =
        if io::stdout().is_terminal() { Box::new(AboveBar(bar.clone())) } else { Box::new(io::stdout()) };
    Ok(Streams { name, source: Box::new(bar.wrap_read(file)), sink, progress: Some(bar) })
}

/// Standard input as a file, which has a length if it is redirected from one.
fn standard_input() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    handle.map(File::from)
}

/// Standard output on the terminal that also shows the bar.
struct AboveBar(ProgressBar);

impl Write for AboveBar {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        self.0.suspend(|| io::stdout().write_all(text)).map(|()| text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush()
    }
}
