//! Tells bags and a node's recordings from other input, by their first bytes.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use tessla_connect::{RECORDING_TITLE, is_named_like_bag, standard_input};
use tessla_formats::signature::{MCAP, ZSTD};
use tessla_ir::graph::Graph;

use crate::Options;
use crate::options::InputFormat;

/// zstd, SQLite and ROS 1. With a specification for ROS, these are meant as bags.
const LIKELY_BAGS: [&[u8]; 3] = [&ZSTD, b"SQLite format 3\0", b"#ROSBAG V"];

/// Where a run's records come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Origin {
    /// Lines, in the format that the options and annotations say.
    #[default]
    Text,
    Recording,
    Bag,
    Node,
}

/// What a look at the input has shown.
#[derive(Default)]
pub(crate) struct Recognised {
    pub(crate) origin: Origin,
    /// If it is a pipe that has been read from, that and the bytes.
    pub(crate) pipe: Option<(File, Vec<u8>)>,
}

pub(crate) fn subscribes(graph: &Graph) -> bool {
    graph.inputs.iter().any(|input| input.is_marked("RosSubscription"))
}

impl Origin {
    /// Whether the records are messages, and not lines.
    pub(crate) fn has_messages(self) -> bool {
        matches!(self, Origin::Bag | Origin::Node)
    }
}

/// What cannot be opened counts as text, whose reader then says why.
pub(crate) fn recognise(graph: &Graph, options: &Options) -> Recognised {
    let path = options.input_path();
    let is_bag_folder = |path: &Path| path.is_dir() && (subscribes(graph) || path.join("metadata.yaml").exists());
    let is_free = options.format.is_none() && !options.csv;
    if is_free && path.is_some_and(|path| is_named_like_bag(path) || is_bag_folder(path)) {
        return Recognised { origin: Origin::Bag, pipe: None };
    }
    // To look at a pipe is to wait for it, which must not keep the clock from starting.
    let has_clock = options.live || options.time.is_some() || options.state.is_some() || options.follow.is_some();
    let may_wait = subscribes(graph) && !has_clock && graph.annotations.iter().all(|global| global.name != "Time");
    let Ok((start, pipe)) = look_at(path, may_wait) else { return Recognised::default() };
    let is_likely_bag = subscribes(graph) && LIKELY_BAGS.iter().any(|magic| start.starts_with(magic));
    let origin = if is_free && (start.starts_with(&MCAP) || is_likely_bag) {
        Origin::Bag
    } else if (is_free || options.format == Some(InputFormat::Trace))
        && without_mark(&start).starts_with(RECORDING_TITLE.as_bytes())
    {
        Origin::Recording
    } else {
        Origin::Text
    };
    Recognised { origin, pipe: pipe.map(|pipe| (pipe, start)) }
}

/// The first bytes, and the pipe if they cannot be put back.
fn look_at(path: Option<&Path>, may_wait: bool) -> io::Result<(Vec<u8>, Option<File>)> {
    let is_regular = path.map_or_else(|| standard_input()?.metadata(), Path::metadata)?.is_file();
    if !is_regular && !may_wait {
        return Ok((Vec::new(), None));
    }
    let (mut file, mut start, mut block) = (path.map_or_else(standard_input, File::open)?, Vec::new(), [0; 64]);
    let signatures = LIKELY_BAGS.into_iter().chain([&MCAP, RECORDING_TITLE.as_bytes()]);
    while signatures.clone().any(|whole| whole.len() > start.len() && whole.starts_with(&start)) {
        let Ok(count @ 1..) = file.read(&mut block) else { break };
        start.extend_from_slice(&block[..count]);
    }
    if is_regular {
        file.seek(SeekFrom::Current(-(start.len() as i64)))?;
    }
    Ok((start, (!is_regular).then_some(file)))
}

/// An editor may add a byte-order mark.
fn without_mark(start: &[u8]) -> &[u8] {
    start.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(start)
}
