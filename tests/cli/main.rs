//! Drives the real binary.

mod commands;
mod examples;
mod growth;
mod live;
mod running;
mod threads;

use std::path::PathBuf;
use std::process::Command;

use tempfile::TempDir;

/// A folder with a `spec.tessla` in it.
struct Project(TempDir);

#[derive(Debug, PartialEq)]
struct Outcome {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Project {
    fn new(specification: &str) -> Project {
        let project = Project(TempDir::new().unwrap());
        project.write("spec.tessla", specification);
        project
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.path().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }

    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_tessla-rs"));
        command.current_dir(self.0.path()).args(arguments.split_whitespace());
        command
    }

    fn run(&self, arguments: &str, input: impl AsRef<[u8]>) -> Outcome {
        let output =
            assert_cmd::Command::from_std(self.command(arguments)).write_stdin(input.as_ref()).output().unwrap();
        let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Outcome { status: output.status.code().unwrap(), stdout, stderr }
    }
}

impl Outcome {
    #[track_caller]
    fn is(&self, status: i32, stdout: &str) -> &Outcome {
        assert_eq!((self.status, self.stdout.as_str()), (status, stdout), "{}", self.stderr);
        self
    }

    #[track_caller]
    fn says(&self, text: &str) -> &Outcome {
        assert!(self.stderr.contains(text), "{text:?} is not in {}", self.stderr);
        self
    }

    #[track_caller]
    fn is_quiet(&self) {
        assert_eq!(self.stderr, "");
    }
}
