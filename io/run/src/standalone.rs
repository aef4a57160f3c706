//! The part of a standalone monitor that is the same for all specifications.

pub mod typed;

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use clap::{CommandFactory, FromArgMatches, Parser};
use tessla_formats::escape;
use tessla_ir::graph::Stream;
use tessla_runtime::generated::{self, Program};

use crate::state::image::MISMATCH;
pub use crate::state::image::encode as image;
use crate::{Command, Console, Options, Readers, Specification, Status, state};

#[derive(Parser)]
#[command(name = "tessla-rs monitor", version, after_help = Status::HELP, args_override_self = true)]
struct Arguments {
    #[command(flatten)]
    options: Options,
    /// Print no errors or warnings; the exit status stays the same
    #[arg(long)]
    no_diagnostics: bool,
}

/// The specification in an [`image`], with the code that was generated along with that.
pub fn load<P: Program>(image: &'static [u8]) -> Specification {
    let (specification, layout) = state::image::decode(image).expect(MISMATCH);
    let backend = generated::backend::<P>(specification.graph.clone(), layout).expect(MISMATCH);
    Specification { backend, ..specification }
}

/// The command line of a standalone monitor.
pub fn main(load: fn() -> Specification, readers: Readers) -> ExitCode {
    Status::code(run(load, readers))
}

/// [`main`], for another entry point than Rust's.
pub fn run(load: fn() -> Specification, readers: Readers) -> Result<(), Status> {
    // Freeing a large graph piece by piece would only delay the exit.
    let (start, specification) = (Instant::now(), &*Box::leak(Box::new(load())));
    let arguments = without_options(std::env::args_os().skip(1)).unwrap_or_else(|| parse(specification));
    let console = Console::new(arguments.no_diagnostics);
    Command { specification, path: None, readers, console, start }.run(&arguments.options)
}

/// At most an input. To set up the parser for that would be a sixth of the start.
fn without_options(mut words: impl Iterator<Item = OsString>) -> Option<Arguments> {
    let input = words.next();
    let is_path = |word: &OsString| word.as_encoded_bytes().first().is_some_and(|first| *first != b'-');
    let is_all = input.iter().all(is_path) && words.next().is_none();
    let options = Options { input: input.map(PathBuf::from), ..Options::default() };
    is_all.then_some(Arguments { options, no_diagnostics: false })
}

fn parse(specification: &Specification) -> Arguments {
    let matches = Arguments::command().about(about(specification)).get_matches();
    Arguments::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())
}

fn about(specification: &Specification) -> String {
    const MOST_LISTED: usize = 20;
    let list = |keyword: &str, streams: &[Stream]| {
        let line = |stream: &Stream| format!("\n  {keyword} {}: Events[{}]", escape(&stream.name), stream.ty);
        let more = streams.len().checked_sub(MOST_LISTED + 1).map(|more| format!("\n  and {} more", more + 1));
        streams.iter().take(MOST_LISTED).map(line).chain(more).collect::<String>()
    };
    let Specification { graph, files, .. } = specification;
    let name = files.iter().find(|file| !file.is_library).map_or("", |file| &file.name);
    format!("Monitors an input against {}\n{}{}", escape(name), list("in", &graph.inputs), list("out", &graph.outputs))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_lone_path_is_taken_without_the_parser() {
        let input = |words: &[&str]| without_options(words.iter().map(OsString::from)).map(|it| it.options.input);
        assert_eq!(input(&[]), Some(None));
        assert_eq!(input(&["a-b.trace"]), Some(Arguments::parse_from(["monitor", "a-b.trace"]).options.input));
        for words in [&["--help"][..], &["-"], &[""], &["a", "b"], &["a", "--stats"]] {
            assert_eq!(input(words), None, "{words:?}");
        }
    }

    #[test]
    fn no_option_has_a_default_that_only_the_parser_knows() {
        let mut command = Arguments::command();
        command.build();
        let with_values = command.get_arguments().filter(|option| option.get_action().takes_values());
        let with_defaults = with_values.filter(|option| !option.get_default_values().is_empty());
        assert_eq!(with_defaults.map(|option| option.get_id().as_str()).collect::<Vec<_>>(), ["output_format"]);
        assert!(Arguments::parse_from(["monitor"]).options.output_format == Options::default().output_format);
    }
}
