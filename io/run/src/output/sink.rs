//! Standard output, or a file of which a later run can take back the end.

use std::fs::File;
use std::io::{self, IsTerminal, Seek, SeekFrom, Write};
use std::path::Path;

use indicatif::ProgressBar;

use crate::input::Input;
use crate::paths::is_same_file;
use crate::{ConfigError, Notice, Settings};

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

impl Sink {
    /// Opens the output. A run that continues another adds to it, after taking back what that wrote
    /// since its state was saved.
    pub(crate) fn open(
        settings: &Settings,
        earlier: Option<&Written>,
        input: &Input,
    ) -> Result<(Sink, Option<Notice>), ConfigError> {
        let Some(path) = &settings.output else {
            return Ok((Sink::Standard(input.progress.clone().filter(|_| io::stdout().is_terminal())), None));
        };
        if settings.state.iter().any(|state| is_same_file(state, path)) || input.is_file_at(path) {
            return Err(ConfigError::new(format!("the output would overwrite {}", path.display()), None));
        }
        Sink::open_file(path, earlier)
            .map_err(|error| ConfigError::new(format!("cannot write {}: {error}", path.display()), None))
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
