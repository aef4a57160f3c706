//! What a run that is busy or cut short does with the events that it has computed.

use std::os::unix::process::ExitStatusExt;

use crate::Project;
use crate::process::{Process, wait_until};

const SIGNALS: [(&str, i32); 2] = [("INT", 2), ("TERM", 15)];

/// Sends a signal, and checks that it is what ends the process. Gives the rest of the events.
fn dies(mut process: Process, (name, number): (&str, i32)) -> String {
    process.send_signal(name);
    wait_until(|| process.child.try_wait().unwrap().is_some());
    assert_eq!(process.child.wait().unwrap().signal(), Some(number));
    let outcome = process.outcome();
    outcome.says("the run was interrupted before the end");
    outcome.stdout
}

#[test]
fn a_plain_trace_on_a_pipe_gives_its_complete_timestamps_and_dies_by_the_signal() {
    let project = Project::new("in a: Events[Int]\nin b: Events[Int]\nout a");
    for signal in SIGNALS {
        let mut process = Process::start(&project, "spec.tessla");
        process.answers("1: a = 1\n2: a = 2\n", "1: a = 1");
        process.send("3: a = 3\n4: a = 4");
        assert_eq!(dies(process, signal), "2: a = 2\n");
    }
}

#[test]
fn a_file_that_is_cut_short_leaves_whole_lines_without_a_gap() {
    let project = Project::new("in x: Events[Int]\ndef t = time(period(1))\nout filter(t, t % 1000 == 0) as t");
    project.write("endless.trace", "9000000000000000000: x = 1\n");
    project.write("endless.csv", "time,x\n9000000000000000000,1\n");
    for (input, signal) in ["endless.trace", "endless.csv"].into_iter().zip(SIGNALS) {
        let mut process = Process::start(&project, &format!("spec.tessla {input}"));
        process.prints("0: t = 0");
        let rest = dies(process, signal);
        let times = (1..=rest.lines().count()).map(|count| 1000 * count);
        assert_eq!(rest, times.map(|time| format!("{time}: t = {time}\n")).collect::<String>());
    }
}

/// The run never ends, and computes no further event that could push the first ones out.
#[test]
fn an_event_is_written_while_the_rest_of_its_chunk_is_still_being_evaluated() {
    let project = Project::new("in x: Events[Int]\nout x\nout filter(x, time(period(1)) < 0) as never");
    project.write("a.trace", "1: x = 1\n2: x = 2\n9000000000000000000: x = 3\n");
    project.write("a.csv", "time,k,x\n1,a,1\n2,a,2\n9000000000000000000,a,3\n");
    for engine in ["native", "interpreter"] {
        for (input, stream) in [("a.trace", "x"), ("a.csv", "x"), ("a.csv --key k", "x[a]")] {
            let mut process = Process::start(&project, &format!("spec.tessla {input} --engine {engine}"));
            process.prints(&format!("1: {stream} = 1\n2: {stream} = 2"));
        }
    }
}

/// Here machine code never leaves its loop by itself: there is no timer, and the one chunk takes minutes.
#[test]
fn an_event_does_not_wait_for_costly_timestamps_after_it() {
    let project = Project::new(
        "in x: Events[Int]
         def spin(n: Int, sum: Int): Int = if n == 0 then sum else spin(n - 1, (sum + n) % 7)
         out filter(x, slift1(x, (n: Int) => spin(n, 0)) < 0 || x < 100) as cheap",
    );
    let line = |time: usize| format!("{time}: x = {}\n", if time <= 50 { time } else { 10_000_000 });
    project.write("a.trace", (1..10_000).map(line).collect::<String>());
    for options in ["", "--lateness 0"] {
        let mut process = Process::start(&project, &format!("spec.tessla a.trace {options}"));
        process.prints(&(1..=50).map(|time| format!("{time}: cheap = {time}\n")).collect::<String>());
        assert_eq!(dies(process, SIGNALS[1]), "");
    }
}
