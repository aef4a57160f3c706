//! Finds the files that a log has been rotated to.

use std::cmp::Reverse;
use std::fs::{File, Metadata};
use std::path::{Path, PathBuf};

use crate::paths::folder_of;

/// What stays the same when a file is renamed. The device is left out, for it may change at a restart.
pub(super) type FileId = u64;

/// A file beside the log.
pub(super) struct Neighbour {
    path: PathBuf,
    pub(super) metadata: Metadata,
    /// For `app.log.1`, `app.log-20260301.gz` or `app.2.log`, what was added to the log's name.
    pub(super) addition: Option<String>,
}

#[cfg(unix)]
pub(super) fn id_of(metadata: &Metadata) -> FileId {
    std::os::unix::fs::MetadataExt::ino(metadata)
}

#[cfg(not(unix))]
pub(super) fn id_of(metadata: &Metadata) -> FileId {
    let age = metadata.created().ok().and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok());
    age.map_or(0, |age| age.as_nanos() as u64)
}

pub(crate) fn is_one_file(a: &Metadata, b: &Metadata) -> bool {
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::dev(a) != std::os::unix::fs::MetadataExt::dev(b) {
        return false;
    }
    id_of(a) == id_of(b)
}

/// Rotation renames one file after the other, so the folder is listed until it holds still.
pub(super) fn neighbours(log: &Path) -> Vec<Neighbour> {
    const MOST_TRIES: usize = 20;
    let rotated = |files: &[Neighbour]| {
        let rotated = files.iter().filter(|file| file.addition.is_some());
        rotated.map(|file| (file.path.clone(), id_of(&file.metadata))).collect::<foldhash::HashSet<_>>()
    };
    let mut files = list_beside(log);
    for _ in 0..MOST_TRIES {
        let earlier = std::mem::replace(&mut files, list_beside(log));
        if rotated(&earlier) == rotated(&files) {
            break;
        }
    }
    files
}

fn list_beside(log: &Path) -> Vec<Neighbour> {
    let name = log.file_name().unwrap_or_default().to_string_lossy();
    let (stem, extension) = name.split_at(name.rfind('.').unwrap_or(name.len()));
    let entries = folder_of(log).read_dir().into_iter().flatten().flatten();
    let neighbour = |entry: std::fs::DirEntry| {
        let other = entry.file_name().to_string_lossy().into_owned();
        let addition = other.strip_prefix(&*name).or_else(|| other.strip_prefix(stem)?.strip_suffix(extension));
        let addition = addition.and_then(|addition| addition.strip_prefix(['.', '-', '_'])).map(str::to_owned);
        Some(Neighbour { path: entry.path(), metadata: entry.metadata().ok().filter(Metadata::is_file)?, addition })
    };
    entries.filter_map(neighbour).collect()
}

/// The rotated file that was written next after `earlier`, if rotation has come more than once.
pub(super) fn successor(log: &Path, earlier: &Metadata) -> Option<File> {
    let neighbours = neighbours(log);
    // Within one tick of the file system's clock, `.2` is older than `.1`.
    let age = |metadata: &Metadata, number: Option<&str>| {
        (metadata.modified().ok(), Reverse(number.and_then(|number| number.parse::<u32>().ok()).unwrap_or(0)))
    };
    let own = neighbours.iter().find(|file| is_one_file(&file.metadata, earlier));
    let own_age = age(earlier, own.and_then(|own| own.addition.as_deref()));
    let rotated = neighbours.iter().filter(|file| file.is_numbered_after(log) && !is_one_file(&file.metadata, earlier));
    let age_of = |file: &&Neighbour| age(&file.metadata, file.addition.as_deref());
    rotated.filter(|file| age_of(file) > own_age).min_by_key(age_of)?.open(log)
}

impl Neighbour {
    /// Opens the file, under the name that it has by now.
    pub(super) fn open(&self, log: &Path) -> Option<File> {
        let is_this = |metadata: &Metadata| is_one_file(metadata, &self.metadata);
        let open = |path: &Path| File::open(path).ok().filter(|file| file.metadata().is_ok_and(|own| is_this(&own)));
        open(&self.path).or_else(|| open(&neighbours(log).iter().find(|file| is_this(&file.metadata))?.path))
    }

    /// Only a number or a date after the whole name shows rotation. Inside the name, it may tell logs apart.
    fn is_numbered_after(&self, log: &Path) -> bool {
        let is_number = |text: &str| !text.is_empty() && text.chars().all(|c| c.is_ascii_digit() || "-_.T".contains(c));
        self.addition.as_deref().is_some_and(is_number) && self.path.extension() != log.extension()
    }
}
