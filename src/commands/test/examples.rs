//! The examples in doc comments, as tests.

use std::collections::HashSet;
use std::path::Path;

use tessla_compiler::Options;
use tessla_docgen::{Document, Example};
use tessla_run::Console;

use super::Verdict;
use crate::destination::replace;
use crate::documents::{difference, title};

/// Each title and verdict. A source of the library is no specification by itself, and is tested as it is built in.
pub(super) fn in_file(path: &Path, options: &Options, updates: bool, console: Console) -> Vec<(String, Verdict)> {
    let text = match std::fs::read(path) {
        Ok(bytes) => tessla_compiler::decode(&bytes).0,
        Err(error) => return vec![(path.display().to_string(), Verdict::Failed(format!("cannot read it: {error}")))],
    };
    let document = match tessla_stdlib::files().find(|file| file.text == text) {
        _ if trace_fences(&text).next().is_none() => None,
        Some(file) => Document::of_library().into_iter().find(|document| document.path == Path::new(file.name)),
        None => Document::of_file(path, options),
    };
    let examples = document.iter().flat_map(Document::examples);
    let used: HashSet<usize> = examples.map(|(_, example)| example.trace_lines.start).collect();
    for number in trace_fences(&text).filter(|number| !used.contains(number)) {
        let help =
            "an example is a ```tessla and a ```trace block, in a doc comment before a declaration and its annotations";
        console.warn(&format!("the trace at {}:{number} is not run", path.display()), Some(help));
    }
    document
        .map_or(Vec::new(), |document| in_document(&Document { path: path.to_owned(), ..document }, options, updates))
}

/// The lines of doc comments that look like the start of a trace, from 1.
fn trace_fences(text: &str) -> impl Iterator<Item = usize> {
    let is_fence = |line: &str| {
        let comment = ["##", "---"].into_iter().find_map(|mark| Some(line.split_once(mark)?.1.trim()));
        let fence = comment.filter(|it| it.starts_with("```") || it.starts_with("~~~"));
        fence.is_some_and(|fence| fence.trim_start_matches(['`', '~']).trim().eq_ignore_ascii_case("trace"))
    };
    text.lines().zip(1..).filter_map(move |(line, number)| is_fence(line).then_some(number))
}

pub(super) fn in_document(document: &Document, options: &Options, updates: bool) -> Vec<(String, Verdict)> {
    let runs: Vec<_> =
        document.examples().map(|(entry, example)| (entry, example, example.run(document, options))).collect();
    // From the last, so that an update does not move the lines of those still to come.
    let verdicts = runs.into_iter().rev().map(|(entry, example, run)| {
        let verdict = match run {
            Ok(run) if run.expected == run.actual => Verdict::Passed,
            Ok(run) if updates => rewrite(&document.path, example, &run.actual)
                .map_or_else(|error| Verdict::Failed(format!("cannot update it: {error}")), |()| Verdict::Updated),
            Ok(run) => Verdict::Failed(difference(&run.expected, &run.actual)),
            Err(message) => Verdict::Failed(message),
        };
        (title(document, entry, example), verdict)
    });
    verdicts.collect::<Vec<_>>().into_iter().rev().collect()
}

/// Leaves all else in the file as it is.
fn rewrite(path: &Path, example: &Example, trace: &str) -> std::io::Result<()> {
    let text = std::fs::read_to_string(path)?;
    let mut lines: Vec<String> = text.split_inclusive('\n').map(str::to_owned).collect();
    let fence = lines
        .get(example.trace_lines.start - 1)
        .filter(|fence| fence.trim_end().ends_with("trace") && fence.ends_with('\n'));
    let Some(fence) = fence.filter(|_| example.trace_lines.end <= lines.len()) else {
        return Err(std::io::Error::other("its lines do not end with line feeds"));
    };
    let ending = if fence.ends_with("\r\n") { "\r\n" } else { "\n" };
    let line = |line: &str| format!("{}{line}", example.mark).trim_end().to_owned() + ending;
    lines.splice(example.trace_lines.clone(), trace.lines().map(line));
    replace(path, &lines.concat())
}
