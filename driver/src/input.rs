//! Opens the input, and has it read on other threads.

mod changes;
mod follow;
mod parts;
mod position;
mod rotation;
mod workers;

use std::fs::File;
use std::io::{self, ErrorKind, IsTerminal};
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};
pub(crate) use position::Position;
use rotation::FileId;
use tessla_traces::Source;
pub(crate) use workers::{Parcel, Parcels};

use crate::{Misfit, Settings, refusal};

/// A shorter file is done before a bar could be read.
const LONG_FILE_BYTES: u64 = 32 << 20;

pub(crate) struct Input {
    /// Its name in messages.
    pub(crate) name: String,
    /// Whether it is a file on a disk, and no pipe or terminal.
    pub(crate) is_regular: bool,
    pub(crate) progress: Option<ProgressBar>,
    path: Option<PathBuf>,
    /// A file that is followed need not exist yet.
    file: Option<File>,
}

impl Input {
    pub(crate) fn open(settings: &Settings) -> Result<Input, Misfit> {
        let path = settings.input.clone();
        let name = path.as_ref().map_or("<stdin>".to_owned(), |path| path.display().to_string());
        let unreadable = |error: io::Error| refusal(format!("cannot read {name}: {error}"), None);
        let may_come = || settings.follows && path.as_deref().is_some_and(|path| rotation::folder_of(path).is_dir());
        let file = match path.as_ref().map_or_else(standard_input, File::open) {
            Err(error) if error.kind() == ErrorKind::NotFound && may_come() => None,
            file => Some(file.map_err(unreadable)?),
        };
        let metadata = file.as_ref().and_then(|file| file.metadata().ok());
        if metadata.as_ref().is_some_and(std::fs::Metadata::is_dir) {
            return Err(unreadable(ErrorKind::IsADirectory.into()));
        }
        let is_regular = metadata.as_ref().map_or(file.is_none(), std::fs::Metadata::is_file);
        let length = metadata.map_or(0, |metadata| metadata.len());
        let progress = (length >= LONG_FILE_BYTES && !settings.follows && io::stderr().is_terminal()).then(|| {
            let style = ProgressStyle::with_template("{wide_bar} {percent:>3}% {bytes_per_sec}, {eta} left");
            ProgressBar::new(length).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        });
        Ok(Input { name, is_regular, progress, path, file })
    }

    pub(crate) fn is_file_at(&self, path: &Path) -> bool {
        let own = self.file.as_ref().filter(|_| self.is_regular).and_then(|file| file.metadata().ok());
        let is_same = |(own, other)| rotation::is_one_file(&own, &other);
        self.path.as_deref() == Some(path) && self.is_regular || own.zip(path.metadata().ok()).is_some_and(is_same)
    }

    /// Where a first run starts. It names the file, so that rotation cannot take that away before the next save.
    pub(crate) fn start(&self) -> Position {
        let metadata = self.file.as_ref().and_then(|file| file.metadata().ok());
        Position::start(path_text(self.path.as_deref()), metadata.as_ref().map(rotation::id_of))
    }

    /// The bytes of the file as it is.
    pub(crate) fn take_whole(&mut self) -> Source {
        match self.file.take() {
            Some(file) => shown(file, self.progress.as_ref()),
            None => Box::new(io::empty()),
        }
    }

    pub(crate) fn hide_progress(&self) {
        self.progress.iter().for_each(ProgressBar::finish_and_clear);
    }
}

fn path_text(path: Option<&Path>) -> String {
    let absolute = path.map(|path| std::path::absolute(path).unwrap_or(path.to_owned()));
    absolute.unwrap_or_default().to_string_lossy().into_owned()
}

fn shown(file: File, progress: Option<&ProgressBar>) -> Source {
    match progress {
        Some(bar) => Box::new(bar.wrap_read(file)),
        None => Box::new(file),
    }
}

/// Standard input as a file, which has a length if it is redirected from one.
fn standard_input() -> io::Result<File> {
    #[cfg(unix)]
    let handle = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned();
    #[cfg(windows)]
    let handle = std::os::windows::io::AsHandle::as_handle(&io::stdin()).try_clone_to_owned();
    handle.map(File::from)
}
