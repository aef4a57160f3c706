//! The files that the subcommands read and write, and their problems.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use tessla_driver::Console;
use tessla_nets::{Net, Problem, Setting, formats};
use tessla_traces::{Source, inert};

use crate::Status;

#[derive(clap::Args)]
pub(super) struct NetFile {
    /// The net; `-` is standard input
    #[arg(value_name = "NET")]
    pub(super) path: PathBuf,
    #[command(flatten)]
    changes: Changes,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Changes to the net (each may be repeated)")]
pub(super) struct Changes {
    /// Start with N tokens on this place
    #[arg(long, value_name = "PLACE=N")]
    initial: Vec<Setting>,
    /// End with N tokens on this place, and none on those that are not named
    #[arg(long = "final", value_name = "PLACE=N")]
    final_tokens: Vec<Setting>,
    /// Give this transition the rate K
    #[arg(long, value_name = "TRANSITION=K")]
    rate: Vec<Setting>,
}

#[derive(clap::Args)]
pub(super) struct Output {
    /// Write to this file, not to standard output
    #[arg(short, long = "output", value_name = "FILE")]
    output: Option<PathBuf>,
}

pub(super) fn console() -> Console {
    Console::new(false)
}

pub(super) fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

pub(super) fn name_of(path: &Path) -> String {
    if is_standard(path) { "<stdin>".to_owned() } else { inert(&path.to_string_lossy()).into_owned() }
}

/// The extension in lower case, before any `.gz`.
pub(super) fn extension(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    Some(name.trim_end_matches(".gz").rsplit_once('.')?.1.to_owned())
}

pub(super) fn open(path: &Path) -> Result<Source, Status> {
    if is_standard(path) {
        return Ok(Box::new(io::stdin()));
    }
    let file = if path.is_dir() { Err(io::ErrorKind::IsADirectory.into()) } else { File::open(path) };
    let refuse = |error| console().fail(Status::Unusable, &format!("cannot read {}: {error}", name_of(path)), None);
    Ok(Box::new(file.map_err(refuse)?))
}

fn located(problem: &Problem, file: Option<&Path>) -> String {
    let line = problem.line.map_or(String::new(), |line| format!(":{line}"));
    file.map_or(String::new(), |file| format!("{}{line}: ", name_of(file))) + &problem.message
}

pub(super) fn fail(status: Status, problem: &Problem, file: Option<&Path>) -> Status {
    console().fail(status, &located(problem, file), problem.help.as_deref())
}

/// Does some work, and shows its warnings and its error as those of `file`.
pub(super) fn attempt<T>(
    file: Option<&Path>,
    work: impl FnOnce(&mut Vec<Problem>) -> Result<T, Problem>,
) -> Result<T, Status> {
    let mut warnings = Vec::new();
    let outcome = work(&mut warnings);
    warnings.iter().for_each(|warning| console().warn(&located(warning, file), warning.help.as_deref()));
    outcome.map_err(|problem| fail(Status::Unusable, &problem, file))
}

pub(super) fn read(path: &Path) -> Result<Net, Status> {
    let source = open(path)?;
    attempt(Some(path), |warnings| formats::read(source, warnings))
}

impl NetFile {
    pub(super) fn load(&self) -> Result<Net, Status> {
        self.changes.apply(read(&self.path)?)
    }
}

impl Changes {
    pub(super) fn apply(&self, mut net: Net) -> Result<Net, Status> {
        attempt(None, |_| {
            net.set_initial(&self.initial)?;
            net.set_final(&self.final_tokens)?;
            net.set_rates(&self.rate)?;
            Ok(net)
        })
    }
}

impl Output {
    fn path(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| !is_standard(path))
    }

    pub(super) fn extension(&self) -> Option<String> {
        extension(self.path()?)
    }

    /// The format that was asked for, or else the one that the file's extension names. Standard output gets `usual`.
    pub(super) fn format<F: ValueEnum>(&self, asked: Option<F>, usual: F) -> Result<F, Status> {
        let Some(path) = self.path() else { return Ok(asked.unwrap_or(usual)) };
        asked.or_else(|| F::from_str(&path.extension()?.to_string_lossy(), true).ok()).ok_or_else(|| {
            let values = F::value_variants().iter().filter_map(F::to_possible_value);
            let names: Vec<String> = values.map(|value| format!(".{}", value.get_name())).collect();
            let help = format!("end it in one of {}, or give `--output-format`", names.join(", "));
            console().fail(Status::Unusable, &format!("the name {} tells no format", name_of(path)), Some(&help))
        })
    }

    /// Refuses to overwrite one of `inputs`.
    pub(super) fn create(&self, inputs: &[&Path]) -> Result<BufWriter<Box<dyn Write>>, Status> {
        let Some(path) = self.path() else { return Ok(BufWriter::with_capacity(1 << 16, Box::new(io::stdout()))) };
        let is_input = |real: PathBuf| inputs.iter().any(|input| input.canonicalize().is_ok_and(|it| it == real));
        let file = match path.canonicalize().is_ok_and(is_input) {
            true => Err(io::Error::other("it is also an input")),
            false => File::create(path),
        };
        let refuse =
            |error| console().fail(Status::Unusable, &format!("cannot write {}: {error}", name_of(path)), None);
        Ok(BufWriter::with_capacity(1 << 16, Box::new(file.map_err(refuse)?)))
    }

    pub(super) fn write(&self, text: &str, inputs: &[&Path]) -> Result<(), Status> {
        let mut out = self.create(inputs)?;
        out.write_all(text.as_bytes()).and_then(|()| out.flush()).or_else(|error| console().unwritable(&error))
    }
}
