//! Standard output, or a file of which a later run can take back the end.

use std::fs::File;
use std::io::{self, IsTerminal, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use tessla_engine::Notice;
use tessla_engine::state::{Damage, Reader, Writer};
use tessla_ir::ConfigError;

use crate::{Cursor, Progress};

/// Where text goes.
#[derive(Clone, Default)]
pub struct SinkSettings {
    /// Without one, standard output.
    pub path: Option<PathBuf>,
    /// The input's progress bar, which may be on the same terminal.
    pub progress: Progress,
}

pub(crate) struct Destination {
    settings: SinkSettings,
    /// Once it is open, unless it is standard output.
    file: Option<File>,
    written: Written,
}

/// How much of an output file is there. This is the cursor.
#[derive(Default)]
struct Written {
    path: String,
    length: u64,
}

impl Destination {
    pub(crate) fn new(mut settings: SinkSettings) -> Destination {
        if !io::stdout().is_terminal() {
            settings.progress = Progress::default();
        }
        Destination { settings, file: None, written: Written::default() }
    }

    /// A run that continues another adds to the file, after taking back what that wrote since its state was saved.
    pub(crate) fn open(&mut self, cursor: Option<&Cursor>) -> Result<Option<Notice>, ConfigError> {
        let Some(path) = self.settings.path.clone() else { return Ok(None) };
        let unwritable =
            |cause: &dyn std::fmt::Display| ConfigError::new(format!("cannot write {}: {cause}", path.display()), None);
        let earlier = cursor.map(Written::read).transpose();
        let earlier = earlier.map_err(|Damage| unwritable(&"what the state file says of it is damaged"))?;
        self.open_file(&path, earlier).map_err(|error| unwritable(&error))
    }

    fn open_file(&mut self, path: &Path, earlier: Option<Written>) -> io::Result<Option<Notice>> {
        let mut file = File::options().write(true).create(true).truncate(earlier.is_none()).open(path)?;
        let metadata = file.metadata()?;
        let whole_path = path.canonicalize().unwrap_or(path.to_owned());
        self.written = Written { path: whole_path.to_string_lossy().into_owned(), length: metadata.len() };
        let mut notice = None;
        if let Some(earlier) = earlier.filter(|_| metadata.is_file()) {
            if earlier.path == self.written.path && earlier.length <= self.written.length {
                file.set_len(earlier.length)?;
                self.written.length = earlier.length;
            } else if earlier.path == self.written.path {
                let title = format!("{} is shorter than when the state was saved", path.display());
                notice = Some(Notice::new(title, Some("new events are added to what it has")));
            }
            file.seek(SeekFrom::End(0))?;
        }
        self.file = Some(file);
        Ok(notice)
    }

    /// The bytes in the file, if it is one.
    pub(crate) fn length(&self) -> Option<u64> {
        self.file.as_ref().map(|_| self.written.length)
    }

    pub(crate) fn write(&mut self, text: &[u8]) -> io::Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        match &mut self.file {
            Some(file) => file.write_all(text).map(|()| self.written.length += text.len() as u64),
            None => self.settings.progress.suspend(|| io::stdout().write_all(text).and_then(|()| io::stdout().flush())),
        }
    }

    pub(crate) fn can_take_back(&self) -> bool {
        self.file.as_ref().is_some_and(|file| file.metadata().is_ok_and(|metadata| metadata.is_file()))
    }

    pub(crate) fn checkpoint(&self) -> io::Result<Cursor> {
        if let Some(file) = self.file.as_ref().filter(|_| self.can_take_back()) {
            file.sync_data()?;
        }
        let mut out = Writer::new(Vec::new());
        out.text(&self.written.path);
        out.natural(self.written.length);
        Ok(Cursor(out.finish()))
    }
}

impl Written {
    fn read(cursor: &Cursor) -> Result<Written, Damage> {
        let mut input = Reader::new(&cursor.0);
        Ok(Written { path: input.text()?.to_owned(), length: input.natural()? })
    }
}
