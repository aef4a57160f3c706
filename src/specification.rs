//! Loading a specification, which every subcommand starts with.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use tessla_compiler::{BaseTime, Loader, MOST_FILE_BYTES, Options, Sources};
use tessla_ir::graph::Graph;

use crate::Status;
use crate::console::Console;

const MOST_DIAGNOSTICS: usize = 50;

#[derive(clap::Args)]
#[group(id = "loading")]
pub(crate) struct Arguments {
    /// The TeSSLa specification
    #[arg(value_name = "SPEC")]
    pub(crate) path: PathBuf,
    /// How long one tick of the timestamps is, like 20ns; time units need it
    #[arg(short = 't', long, value_name = "TIME")]
    base_time: Option<BaseTime>,
    /// Use this file as the standard library
    #[arg(short, long, value_name = "FILE")]
    stdlib: Option<PathBuf>,
    /// Print no errors or warnings; the exit status stays the same
    #[arg(long)]
    no_diagnostics: bool,
}

pub(crate) struct Specification {
    pub(crate) graph: Graph,
    pub(crate) sources: Sources,
    pub(crate) console: Console,
}

struct FileSystem;

impl Loader for FileSystem {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        // One byte more than is allowed shows that there is more, even if the file has no end.
        File::open(path)?.take(MOST_FILE_BYTES as u64 + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    }

    fn identity(&self, path: &Path) -> PathBuf {
        path.canonicalize().unwrap_or_else(|_| path.to_owned())
    }
}

/// Compiles the specification and shows its diagnostics.
pub(crate) fn load(arguments: &Arguments) -> Result<Specification, Status> {
    load_with(arguments, Options::default())
}

/// [`load`], with `others` for the options that have no flag.
pub(crate) fn load_with(arguments: &Arguments, others: Options) -> Result<Specification, Status> {
    let console = Console::new(arguments.no_diagnostics);
    let options = Options { base_time: arguments.base_time, library: arguments.stdlib.clone(), ..others };
    let mut compilation = tessla_compiler::compile(&arguments.path, &options, &FileSystem);
    let hidden = compilation.diagnostics.len().saturating_sub(MOST_DIAGNOSTICS);
    if hidden > 0 {
        compilation.diagnostics.sort_by_key(|diagnostic| !diagnostic.is_error());
    }
    for diagnostic in compilation.diagnostics.iter().take(MOST_DIAGNOSTICS) {
        console.diagnostic(diagnostic, &compilation.sources);
    }
    if hidden > 0 {
        console.warn(&format!("{hidden} more messages are not shown"), None);
    }
    Ok(Specification { graph: compilation.graph.ok_or(Status::Unusable)?, sources: compilation.sources, console })
}
