//! The state file. `docs/live.md` describes its format.
//!
//! It holds the dataflow graph with the monitors' state in terms of that graph. A run that continues from it
//! runs that graph, so it does not matter what the library and the optimiser make of the specification by then.

mod envelope;
mod graph;
pub(crate) mod image;
mod monitor;
mod values;
mod wire;

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub(crate) use envelope::{DAMAGED, Earlier};
use envelope::{Envelope, Owner};
pub(crate) use monitor::SavedMonitor;
pub(crate) use wire::{Damage, Reader, Writer};

use crate::{ConfigError, Settings, Specification};

const MAGIC: &[u8] = b"tessla-rs state\n";
const INTERVAL: Duration = Duration::from_secs(1);
/// Saving a large state takes at most about this part of the time.
const SHARE_OF_TIME: u32 = 5;

pub(crate) struct StateFile {
    path: PathBuf,
    envelope: Envelope,
    /// The file under the path, which is locked against a second run.
    locked: Option<File>,
    next_save: Instant,
}

impl StateFile {
    /// Reads the file if it exists. A file that is refused is left as it is.
    pub(crate) fn open(
        path: &Path,
        specification: &Specification,
        settings: &Settings,
    ) -> Result<(StateFile, Option<Earlier>), ConfigError> {
        let owner = Owner { magic: MAGIC, specification, key: settings.reading.key.as_deref().unwrap_or_default() };
        let unreadable = |error| ConfigError::new(format!("cannot read {}: {error}", path.display()), None);
        let (locked, bytes) = read(path).map_err(unreadable)?.unzip();
        let earlier = bytes.map(|bytes| owner.open(bytes)).transpose().map_err(|reason| refuse(path, &reason))?;
        let envelope = owner.envelope(earlier.as_ref().map_or(&specification.graph, |earlier| &earlier.graph));
        Ok((StateFile { path: path.to_owned(), envelope, locked, next_save: Instant::now() }, earlier))
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// When a change should be saved at the latest.
    pub(crate) fn next_save(&self) -> Instant {
        self.next_save
    }

    /// Replaces the file in one step by one with the progress that `write` adds.
    pub(crate) fn save(&mut self, write: impl FnOnce(&mut Writer)) -> io::Result<()> {
        let (begun, bytes) = (Instant::now(), self.envelope.seal(write));
        let mut draft_path = self.path.clone().into_os_string();
        draft_path.push(".tmp");
        let mut draft = File::create(&draft_path)?;
        // Not every file system has locks.
        let _ = draft.try_lock();
        let saved = draft
            .write_all(&bytes)
            .and_then(|()| draft.sync_all())
            .and_then(|()| std::fs::rename(&draft_path, &self.path));
        saved.inspect_err(|_| _ = std::fs::remove_file(&draft_path))?;
        (self.locked, self.next_save) = (Some(draft), begun + INTERVAL.max(begun.elapsed() * SHARE_OF_TIME));
        Ok(())
    }
}

pub(crate) fn refuse(path: &Path, reason: &str) -> ConfigError {
    ConfigError::new(
        format!("the state file {} {reason}", path.display()),
        Some("it was left as it is; move it away to start afresh"),
    )
}

/// The file, locked, and its bytes.
fn read(path: &Path) -> io::Result<Option<(File, Vec<u8>)>> {
    let (mut file, mut bytes) = match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        file => (file?, Vec::new()),
    };
    if !file.metadata()?.is_file() {
        return Err(io::Error::other("it is no ordinary file"));
    } else if let Err(TryLockError::WouldBlock) = file.try_lock() {
        return Err(io::Error::other("another run is using it"));
    }
    // Any other file may be huge.
    (&file).take(MAGIC.len() as u64).read_to_end(&mut bytes)?;
    if bytes == MAGIC {
        file.read_to_end(&mut bytes)?;
    }
    Ok(Some((file, bytes)))
}
