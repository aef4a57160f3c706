//! Opens the input, and has it read on other threads.

mod changes;
mod follow;
mod parts;
mod position;
mod recognition;
mod ros;
mod rotation;
mod supply;
mod workers;

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, IsTerminal, Read};
use std::path::{Path, PathBuf};

use indicatif::{ProgressBar, ProgressStyle};
pub(crate) use position::Position;
pub(crate) use recognition::{Origin, Recognised, recognise, subscribes};
pub use recognition::{RECORDING_TITLE, is_named_like_bag};
pub use ros::{BagInput, BagPlace};
use rotation::FileId;
pub use supply::{Observer, Outlet, Supply};
use tessla_formats::Source;
pub(crate) use workers::{Parcel, Parcels};

use crate::paths::folder_of;
use crate::{ConfigError, Settings};

const SHORT_FILE_BYTES: u64 = 1 << 14;
/// A shorter file is done before a bar could be read.
const LONG_FILE_BYTES: u64 = 32 << 20;

pub(crate) struct Input {
    /// Its name in messages.
    pub(crate) name: String,
    /// Whether it is a file on a disk, and no pipe or terminal.
    pub(crate) is_regular: bool,
    /// Whether it is a file that has little text and will get no more.
    pub(crate) is_short: bool,
    pub(crate) progress: Option<ProgressBar>,
    path: Option<PathBuf>,
    /// A file that is followed need not exist yet.
    file: Option<File>,
    /// What has already been read from it, if it is a pipe.
    start: Vec<u8>,
    /// What makes its records, unless they are lines.
    supply: Option<Supply>,
}

impl Input {
    pub(crate) fn open(settings: &Settings) -> Result<Input, ConfigError> {
        let path = settings.input.clone();
        let name = path.as_ref().map_or("<stdin>".to_owned(), |path| path.display().to_string());
        let unreadable = |error: io::Error| ConfigError::new(format!("cannot read {name}: {error}"), None);
        let may_come = || settings.follows && path.as_deref().is_some_and(|path| folder_of(path).is_dir());
        let (pipe, start) = settings.pipe.as_ref().map(|(pipe, start)| (pipe.try_clone(), start.clone())).unzip();
        let file = match pipe.unwrap_or_else(|| path.as_ref().map_or_else(standard_input, File::open)) {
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
        let is_short = is_regular && length < SHORT_FILE_BYTES && !settings.follows;
        Ok(Input { name, is_regular, is_short, progress, path, file, start: start.unwrap_or_default(), supply: None })
    }

    pub(crate) fn is_file_at(&self, path: &Path) -> bool {
        let own = self.file.as_ref().filter(|_| self.is_regular).and_then(|file| file.metadata().ok());
        let is_same = |(own, other)| rotation::is_one_file(&own, &other);
        let folder = self.path.as_ref().and_then(|folder| folder.canonicalize().ok());
        let is_in_bag =
            is_named_like_bag(path) && path.canonicalize().is_ok_and(|path| path.parent() == folder.as_deref());
        self.path.as_deref() == Some(path) && self.is_regular
            || is_in_bag
            || own.zip(path.metadata().ok()).is_some_and(is_same)
    }

    /// Where a first run starts. It names the file, so that rotation cannot take that away before the next save.
    pub(crate) fn start(&self) -> Position {
        let metadata = self.file.as_ref().and_then(|file| file.metadata().ok());
        Position::start(path_text(self.path.as_deref()), metadata.as_ref().map(rotation::id_of))
    }

    /// The bytes of the file as it is.
    pub(crate) fn take_whole(&mut self) -> Source {
        match self.file.take() {
            Some(pipe) if !self.start.is_empty() => Box::new(Cursor::new(std::mem::take(&mut self.start)).chain(pipe)),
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
