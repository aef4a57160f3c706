//! A monitor on a pipe that stays open.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use crate::Project;

/// Reached only if a test fails.
const DEADLINE: Duration = Duration::from_secs(60);

struct Live {
    child: Child,
    input: ChildStdin,
    lines: Receiver<String>,
}

impl Live {
    fn start(project: &Project, arguments: &str) -> Live {
        let mut child = project.command(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let ((sender, lines), output) = (channel(), BufReader::new(child.stdout.take().unwrap()));
        std::thread::spawn(move || output.lines().try_for_each(|line| sender.send(line.unwrap())));
        Live { input: child.stdin.take().unwrap(), child, lines }
    }

    #[track_caller]
    fn answers(&mut self, input: &str, line: &str) {
        self.input.write_all(input.as_bytes()).unwrap();
        assert_eq!(self.lines.recv_timeout(DEADLINE).unwrap(), line);
    }
}

impl Drop for Live {
    fn drop(&mut self) {
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}

#[test]
fn outputs_come_as_soon_as_their_timestamp_is_complete() {
    let project =
        Project::new("in a: Events[Int]\nin b: Events[Int]\nout merge(a, b) as m\nout delay(const(5, b), b) as late");
    for engine in ["native", "interpreter"] {
        let mut live = Live::start(&project, &format!("spec.tessla --engine {engine}"));
        live.answers("1: a = 1\n2: b = 2\n2: a", "1: m = 1");
        live.answers(" = 3\n", "2: m = 3");
        live.answers("7:\n", "7: late = ()");
        live.answers("8: a = 4\n9: other\n", "8: m = 4");
    }
}

#[test]
fn a_line_after_a_flood_is_answered_at_once_and_a_stop_does_not_wait_for_more() {
    let project = Project::new("in x: Events[Int]\nout filter(x, x < 0) as negative\nout filter(x, x == -2) as end");
    let mut live = Live::start(&project, "spec.tessla --threads 3 --stop-on end");
    let flood: String = (0..200_000).map(|time| format!("{time}: x = 1\n")).collect();
    live.answers(&format!("{flood}200000: x = -1\n"), "200000: negative = -1");
    live.answers("200001: x = -2\n", "200001: negative = -2");
    assert_eq!(live.child.wait().unwrap().code(), Some(0));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let project = Project::new("out period(1)");
    project.write("trace", "9000000000000000000:");
    let mut child = project.command("spec.tessla trace").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let output = Project::new("out 1").command("spec.tessla").stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(3));
    assert!(String::from_utf8(output.stderr).unwrap().contains("cannot write the output"));
}
