//! Checks that the command line still does exactly what the released version did.
//!
//! Each `.cases` file in this folder holds transcripts. A case starts with `=== title`, runs in an empty folder, and
//! has these sections:
//!
//! | Section | Meaning |
//! | --- | --- |
//! | `>>> file NAME` | Writes the lines below to a file. |
//! | `>>> append NAME` | Adds them to a file. |
//! | `>>> stored NAME` | Copies a state file from `states/`. A released version wrote it, so never write it anew. |
//! | `>>> run tessla-rs …` | Runs the program. The line may end with `< FILE` or start with `cat FILE \|`. |
//! | `<<< status N`, `<<< stdout`, `<<< stderr`, `<<< file NAME` | What that run did. An empty stream is left out. |
//!
//! The sections before the first case are carried out at the start of each case.
//!
//! To add a case, write its `>>>` sections, and let a released binary fill in the others:
//! `RECORD_FROM=/path/to/tessla-rs cargo test --test pinned`.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

fn pinned_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/pinned")
}

/// Cuts the text before each line that starts with one of the markers. The first piece is what comes before any.
fn split_before(text: &str, markers: &[&str]) -> Vec<String> {
    let mut pieces = vec![String::new()];
    for line in text.split_inclusive('\n') {
        if markers.iter().any(|marker| line.starts_with(marker)) {
            pieces.push(String::new());
        }
        pieces.last_mut().unwrap().push_str(line);
    }
    pieces
}

/// Carries out the `>>>` sections, and gives the text with the `<<<` sections that the program produced.
fn replay(text: &str, program: &Path, folder: &Path) -> String {
    let sections = split_before(text, &[">>> ", "<<< "]);
    let mut transcript = sections[0].clone();
    for section in sections.iter().filter_map(|section| section.strip_prefix(">>> ")) {
        let (heading, body) = section.split_once('\n').unwrap();
        let (verb, argument) = heading.split_once(' ').unwrap();
        transcript += &format!(">>> {heading}\n");
        match verb {
            "file" | "append" => {
                let mut options = File::options();
                options.create(true).write(true).truncate(verb == "file").append(verb == "append");
                options.open(folder.join(argument)).unwrap().write_all(body.as_bytes()).unwrap();
                transcript += body;
            }
            "stored" => {
                fs::copy(pinned_folder().join("states").join(argument), folder.join(argument)).unwrap();
            }
            "run" => transcript += &run(argument, program, folder),
            _ => panic!("unknown section `>>> {heading}`"),
        }
    }
    transcript
}

/// Runs one command line, and gives its `<<<` sections.
fn run(line: &str, program: &Path, folder: &Path) -> String {
    let words = shlex::split(line).unwrap();
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    let (arguments, stdin) = match &words[..] {
        ["cat", file, "|", "tessla-rs", arguments @ ..] => (arguments, filled_pipe(&folder.join(file))),
        ["tessla-rs", arguments @ .., "<", file] => (arguments, File::open(folder.join(file)).unwrap().into()),
        ["tessla-rs", arguments @ ..] => (arguments, Stdio::null()),
        _ => panic!("`{line}` does not run tessla-rs"),
    };
    let mut command = Command::new(program);
    let output = command.args(arguments).current_dir(folder).env("NO_COLOR", "1").stdin(stdin).output().unwrap();

    let status = output.status.code().map_or(output.status.to_string(), |code| code.to_string());
    let mut sections = format!("<<< status {status}\n");
    for (name, bytes) in [("stdout", output.stdout), ("stderr", output.stderr)] {
        if !bytes.is_empty() {
            sections += &result_section(name, bytes);
        }
    }
    if let Some([_, name]) = arguments.windows(2).find(|pair| pair[0] == "--output")
        && let Ok(bytes) = fs::read(folder.join(name))
    {
        sections += &result_section(&format!("file {name}"), bytes);
    }
    sections
}

/// A pipe that holds the whole of a small file, so that nothing depends on when it is read.
fn filled_pipe(file: &Path) -> Stdio {
    let (reader, mut writer) = io::pipe().unwrap();
    writer.write_all(&fs::read(file).unwrap()).unwrap();
    reader.into()
}

fn result_section(name: &str, bytes: Vec<u8>) -> String {
    let text = String::from_utf8(bytes).unwrap();
    let ending = if text.is_empty() || text.ends_with('\n') { "" } else { "\n(no line break at the end)\n" };
    format!("<<< {name}\n{text}{ending}")
}

/// Replays each case of a file. Gives the file as it would now be recorded, and a report on each case that differs.
fn replay_file(text: &str, program: &Path) -> (String, Vec<String>) {
    let pieces = split_before(text, &["=== "]);
    let (shared, cases) = pieces.split_first().unwrap();
    assert!(!cases.is_empty(), "a file has no cases");
    let mut recorded = shared.clone();
    let mut reports = Vec::new();
    for (index, expected) in cases.iter().enumerate() {
        assert!(expected.contains("\n>>> run "), "this case runs nothing:\n{expected}");
        let folder = tempfile::tempdir().unwrap();
        // The empty line before the first case is not part of a file.
        replay(shared.strip_suffix('\n').unwrap_or(shared), program, folder.path());
        let separator = if index + 1 < cases.len() { "\n" } else { "" };
        let actual = replay(expected, program, folder.path()) + separator;
        if actual != *expected {
            reports.push(format!("Expected:\n{expected}\nActual:\n{actual}"));
        }
        recorded += &actual;
    }
    (recorded, reports)
}

#[test]
fn runs_print_and_end_as_in_the_released_version() {
    let paths = fs::read_dir(pinned_folder()).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<PathBuf> = paths.filter(|path| path.extension().is_some_and(|ending| ending == "cases")).collect();
    assert!(!files.is_empty());

    let mut failures = Vec::new();
    for file in files {
        let mut text = fs::read_to_string(&file).unwrap();
        if let Some(released) = std::env::var_os("RECORD_FROM") {
            (text, _) = replay_file(&text, Path::new(&released));
            fs::write(&file, &text).unwrap();
        }
        let (_, reports) = replay_file(&text, Path::new(env!("CARGO_BIN_EXE_tessla-rs")));
        failures.extend(reports.iter().map(|report| format!("In {}\n{report}", file.display())));
    }
    assert!(failures.is_empty(), "{}\n{} cases differ", failures.join("\n"), failures.len());
}
