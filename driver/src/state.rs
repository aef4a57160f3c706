//! The state file. `docs/live.md` describes its format.
//!
//! It holds the dataflow graph with the monitors' state in terms of that graph. A run that continues from it
//! runs that graph, so it does not matter what the library and the optimiser make of the specification by then.

mod graph;
mod values;
mod wire;

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use tessla_ir::graph::Graph;
pub(crate) use wire::{Damage, Reader, Writer};

use crate::{Misfit, Settings, Specification, refusal};

const MAGIC: &[u8] = b"tessla-rs state\n";
const VERSION: u32 = 1;
const INTERVAL: Duration = Duration::from_secs(1);
/// Saving a large state takes at most about this part of the time.
const SHARE_OF_TIME: u32 = 5;

pub(crate) struct StateFile {
    path: PathBuf,
    /// What every version of the file starts with, up to the end of the graph.
    start: Vec<u8>,
    /// The file under the path, which is locked against a second run.
    locked: Option<File>,
    next_save: Instant,
}

/// What a state file held.
pub(crate) struct Earlier {
    pub(crate) graph: Arc<Graph>,
    bytes: Vec<u8>,
    progress: std::ops::Range<usize>,
}

impl Earlier {
    /// What the run had saved after the graph.
    pub(crate) fn progress(&self) -> Reader<'_> {
        Reader::new(&self.bytes[self.progress.clone()])
    }
}

impl StateFile {
    /// Reads the file if it exists. A file that is refused is left as it is.
    pub(crate) fn open(
        path: &Path,
        specification: &Specification,
        settings: &Settings,
    ) -> Result<(StateFile, Option<Earlier>), Misfit> {
        let mut state = StateFile { path: path.to_owned(), start: Vec::new(), locked: None, next_save: Instant::now() };
        let identity = identity(specification, settings);
        let bytes = state.read().map_err(|error| refusal(format!("cannot read {}: {error}", path.display()), None))?;
        let earlier = bytes.map(|bytes| state.accept(bytes, specification, &identity)).transpose()?;
        let graph = earlier.as_ref().map_or(&specification.graph, |earlier| &earlier.graph);
        let mut out = Writer::new([MAGIC, &VERSION.to_le_bytes()].concat());
        identity.iter().for_each(|part| out.bytes(part));
        out.bytes(&graph::encode(graph));
        out.sites(&graph.sites, specification);
        state.start = out.finish();
        Ok((state, earlier))
    }

    fn read(&mut self) -> io::Result<Option<Vec<u8>>> {
        let (mut file, mut bytes) = match File::open(&self.path) {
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
        self.locked = Some(file);
        Ok(Some(bytes))
    }

    fn accept(&self, bytes: Vec<u8>, specification: &Specification, identity: &Identity) -> Result<Earlier, Misfit> {
        let damaged = |_: Damage| refuse(&self.path, "is damaged");
        let Some(versioned) = bytes.strip_prefix(MAGIC) else {
            return Err(refuse(&self.path, "is damaged, or no state file of tessla-rs"));
        };
        let (version, rest) = versioned.split_first_chunk().ok_or_else(|| damaged(Damage))?;
        let (content, checksum) = rest.split_last_chunk().ok_or_else(|| damaged(Damage))?;
        if crc32fast::hash(&bytes[..bytes.len() - 4]) != u32::from_le_bytes(*checksum) {
            return Err(refuse(&self.path, "is damaged: its checksum does not match"));
        } else if u32::from_le_bytes(*version) != VERSION {
            let version = u32::from_le_bytes(*version);
            return Err(refuse(
                &self.path,
                &format!("has format version {version}, and this release knows version {VERSION}"),
            ));
        }
        let mut input = Reader::new(content);
        let mut part = || input.bytes().map_err(damaged);
        let (text, tick, key, stored) = (part()?, part()?, part()?, part()?);
        let is_same_graph = stored == graph::encode(&specification.graph);
        if text != identity[0] && !is_same_graph {
            return Err(refuse(&self.path, "belongs to another specification"));
        } else if tick != identity[1] {
            return Err(refuse(&self.path, "was saved with another base time"));
        } else if key != identity[2] {
            return Err(refuse(&self.path, "was saved with another key"));
        }
        let sites = input.sites(specification, text == identity[0]).map_err(damaged)?;
        let graph = match is_same_graph {
            true => specification.graph.clone(),
            false => Arc::new(graph::decode(stored, sites, &specification.graph).map_err(damaged)?),
        };
        let progress = bytes.len() - 4 - input.remaining()..bytes.len() - 4;
        Ok(Earlier { graph, bytes, progress })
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
        let (begun, mut out) = (Instant::now(), Writer::new(self.start.clone()));
        write(&mut out);
        let mut bytes = out.finish();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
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

pub(crate) fn refuse(path: &Path, reason: &str) -> Misfit {
    refusal(
        format!("the state file {} {reason}", path.display()),
        Some("it was left as it is; move it away to start afresh"),
    )
}

/// The text of the user's files, the base time and the key.
type Identity = [Vec<u8>; 3];

fn identity(specification: &Specification, settings: &Settings) -> Identity {
    let mut texts = Writer::new(Vec::new());
    specification.files.iter().for_each(|(_, text)| texts.text(text));
    let tick = specification.tick.map(|tick| tick.to_string()).unwrap_or_default();
    [texts.finish(), tick.into_bytes(), settings.reading.key.clone().unwrap_or_default().into_bytes()]
}
