//! `tessla-rs test [PATH…]`

mod cases;
mod examples;

use std::path::PathBuf;

use tessla_compiler::Options;
use tessla_driver::Console;
use tessla_reference::Document;

use crate::{Status, documents};

pub(crate) const HELP: &str = "\
NAME.tessla runs on NAME.trace, or on NAME.csv, NAME.log and so on, and must print NAME.expected. NAME.flags may hold \
its options. Further cases are called NAME.CASE.trace, NAME.CASE.expected and NAME.CASE.flags.

Exit status:
  0  all tests pass
  1  a test fails
  2  wrong usage, or there is no test";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// Specifications, or folders with some [default: this folder, unless --include-stdlib is given]
    paths: Vec<PathBuf>,
    /// Store the events that come as the expected ones
    #[arg(long)]
    update: bool,
    /// Run the examples of the standard library and the bundled ones
    #[arg(long)]
    include_stdlib: bool,
    /// How long one tick is, like 20ns, for all tests
    #[arg(short = 't', long, value_name = "TIME", value_parser = checked_base_time)]
    base_time: Option<String>,
    /// Options for each run of a NAME.tessla
    #[arg(last = true, value_name = "OPTIONS")]
    flags: Vec<String>,
}

enum Verdict {
    Passed,
    Updated,
    /// With the lines that say why.
    Failed(String),
}

/// Prints and counts the verdicts.
struct Tally {
    console: Console,
    counts: [usize; 3],
}

fn checked_base_time(text: &str) -> Result<String, String> {
    text.parse::<tessla_compiler::BaseTime>().map(|_| text.to_owned())
}

pub(crate) fn run(Arguments { paths, update, include_stdlib, base_time, flags }: &Arguments) -> Result<(), Status> {
    let (console, here) = (Console::new(false), (paths.is_empty() && !include_stdlib).then(|| PathBuf::from(".")));
    let files = paths.iter().chain(&here).map(|path| documents::specifications_in(path, console));
    let (files, mut tally) = (files.collect::<Result<Vec<_>, _>>()?.concat(), Tally { console, counts: [0; 3] });
    let flags: Vec<String> = base_time.iter().map(|time| format!("--base-time={time}")).chain(flags.clone()).collect();
    let options = Options {
        base_time: base_time.as_ref().and_then(|time| time.parse().ok()),
        assumes_nanoseconds: true,
        ..Options::default()
    };
    for path in files {
        if path.extension() != Some("tessla".as_ref()) {
            return Err(console.fail(Status::Unusable, &format!("{} is no `.tessla` file", path.display()), None));
        }
        cases::of(&path).iter().try_for_each(|case| tally.add(&case.title(), case.run(&flags, *update)))?;
        let verdicts = examples::in_file(&path, &options, *update);
        verdicts.into_iter().try_for_each(|(title, verdict)| tally.add(&title, verdict))?;
    }
    for document in include_stdlib.then(Document::of_library).unwrap_or_default() {
        let verdicts = examples::in_document(&document, &Options::default(), false);
        verdicts.into_iter().try_for_each(|(title, verdict)| tally.add(&title, verdict))?;
    }
    tally.conclude()
}

impl Tally {
    fn add(&mut self, title: &str, verdict: Verdict) -> Result<(), Status> {
        let (position, word, details) = match verdict {
            Verdict::Passed => (0, "ok", String::new()),
            Verdict::Updated => (1, "updated", String::new()),
            Verdict::Failed(why) => (2, "FAILED", why.lines().map(|line| format!("    {line}\n")).collect()),
        };
        self.counts[position] += 1;
        self.console.print(format!("{word:7} {}\n{details}", tessla_traces::inert(title)).as_bytes())
    }

    fn conclude(&self) -> Result<(), Status> {
        let [passed, updated, failed] = self.counts;
        if passed + updated + failed == 0 {
            let help = "put NAME.trace beside NAME.tessla, and `--update` writes NAME.expected";
            return Err(self.console.fail(Status::Unusable, "there is no test", Some(help)));
        }
        let updated = if updated > 0 { format!(", {updated} updated") } else { String::new() };
        self.console.print(format!("{passed} passed{updated}, {failed} failed\n").as_bytes())?;
        if failed > 0 { Err(Status::Violation) } else { Ok(()) }
    }
}
