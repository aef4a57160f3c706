//! The options and exit statuses of a run.

use crate::Project;

const SUM: &str = "in x: Events[Int]\nin y: Events[Int]\nout x + y as sum\nout x > 5 as high";
const TRACE: &str = "1: x = 1\n1: y = 2\n2: x = 7\n3: y = 0\n";
const EVENTS: &str = "1: sum = 3\n1: high = false\n2: sum = 9\n2: high = true\n3: sum = 7\n";

#[test]
fn every_spelling_of_a_run_gives_the_same_events() {
    let project = Project::new(SUM);
    project.write("trace", TRACE);
    project.write("trace.csv", "time,x,y\n1,1,2\n2,7,\n3,,0");
    for arguments in [
        "spec.tessla",
        "spec.tessla -",
        "run spec.tessla",
        "--engine interpreter spec.tessla",
        "spec.tessla --threads 1",
    ] {
        project.run(arguments, TRACE).is(0, EVENTS).is_quiet();
    }
    for arguments in ["spec.tessla trace", "interpreter spec.tessla trace", "interpreter --csv spec.tessla trace.csv"] {
        project.run(arguments, "").is(0, EVENTS).is_quiet();
    }
}

#[test]
fn a_violation_makes_the_status_one() {
    Project::new(SUM).run("spec.tessla --fail-on high", TRACE).is(1, EVENTS);
    Project::new(SUM).run("spec.tessla --fail-on high", "1: x = 1").is(0, "1: high = false\n");
    Project::new("in x: Events[Int]\n@Violation out x").run("spec.tessla", "1: x = 0").is(1, "1: x = 0\n");
    Project::new(SUM).run("spec.tessla --fail-on hihg", TRACE).is(2, "").says("did you mean `high`?");
}

#[test]
fn stop_on_ends_with_the_timestamp_of_the_first_event() {
    Project::new(SUM)
        .run("spec.tessla -S sum", format!("{TRACE}nonsense"))
        .is(0, "1: sum = 3\n1: high = false\n")
        .is_quiet();
}

#[test]
fn abort_at_counts_input_events() {
    Project::new(SUM).run("spec.tessla -a 3", TRACE).is(0, "1: sum = 3\n1: high = false\n2: sum = 9\n2: high = true\n");
    Project::new(SUM).run("spec.tessla -a 0", TRACE).is(0, "");
}

#[test]
fn undeclared_streams_move_time_unless_they_are_rejected() {
    let project = Project::new("out period(2) as tick");
    project.run("spec.tessla", "3: other = anything\n").is(0, "0: tick = ()\n2: tick = ()\n").is_quiet();
    project.run("spec.tessla -r", "3: other\n").is(3, "0: tick = ()\n2: tick = ()\n").says("no input `other`");
}

#[test]
fn an_input_that_never_occurs_beside_undeclared_ones_is_a_warning() {
    Project::new(SUM)
        .run("spec.tessla", "1: X = 1\n1: y = 2")
        .is(0, "")
        .says("`x` never occurs")
        .says("did you mean `X`?");
    Project::new(SUM).run("spec.tessla", "1: y = 2").is(0, "").is_quiet();
}

#[test]
fn a_bad_line_is_shown_after_the_events_before_it() {
    let before = "1: sum = 3\n1: high = false\n2: sum = 9\n2: high = true\n";
    let run =
        |last: &str| Project::new(SUM).run("spec.tessla", format!("1: x = 1\n1: y = 2\n2: x = 7\n{last}\n9: x = 1"));
    run("3: y = 1.5").is(3, before).says("<stdin>:4:8").says("3: y = 1.5").says("type Int");
    run("1: y = 0").is(3, before).says("<stdin>:4").says("1: y = 0").says("cannot go back");
    run("what?").is(3, before).says("expected an event");
    run("2: x = 7").is(3, "1: sum = 3\n1: high = false\n").says("second event");
    run("2:\n2: y = 0").is(3, before).says("time has passed");
}

#[test]
fn a_run_time_error_names_the_expression_the_time_and_the_line() {
    let project = Project::new("in x: Events[Int]\nout x\nout 1 + List.get(List.append(List.empty, 5), x) as item");
    let [native, interpreted] = ["native", "interpreter"]
        .map(|engine| project.run(&format!("spec.tessla --engine {engine}"), "1: x = 0\n\n4: x = 1\n5: x = 0"));
    native
        .is(3, "1: x = 0\n1: item = 6\n4: x = 1\n")
        .says("outside the list at time 4")
        .says("spec.tessla:3:9")
        .says("<stdin>:3");
    assert_eq!(native, interpreted);
}

#[test]
fn the_base_time_scales_time_units() {
    let project = Project::new("out 1s as ticks");
    project.run("spec.tessla -t 20ms", "").is(0, "0: ticks = 50\n").is_quiet();
    project.run("spec.tessla -t 33333us", "").is(0, "0: ticks = 30\n").says("taken as 30");
    project.run("spec.tessla -t 3ms", "").is(2, "").says("not a whole number");
    project.run("spec.tessla -t 0s", "").is(2, "").says("above 0");
}

#[test]
fn no_diagnostics_keeps_the_status() {
    Project::new("out ${a = 1} as r").run("spec.tessla --no-diagnostics", "").is(0, "0: r = {a = 1}\n").is_quiet();
    Project::new("out nothing").run("spec.tessla --no-diagnostics", "").is(2, "").is_quiet();
}

#[test]
fn another_library_replaces_the_names_but_not_the_operators() {
    let project = Project::new("in x: Events[Int]\nout now(x) + 1 as y");
    project.write("own.tessla", "def now[T](s: Events[T]): Events[Int] = extern(\"time\")");
    project.run("spec.tessla -s own.tessla", "4: x = 0").is(0, "4: y = 5\n");
    project.write("spec.tessla", "out count(1)");
    project.run("spec.tessla -s own.tessla", "").is(2, "").says("cannot find the name `count`");
}

#[test]
fn a_byte_order_mark_utf16_and_other_line_ends_change_nothing() {
    let utf16 = |text: &str| {
        format!("\u{FEFF}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()
    };
    let project = Project::new(&format!("\u{FEFF}{SUM}"));
    project.run("spec.tessla", format!("\u{FEFF}{TRACE}")).is(0, EVENTS);
    project.write("spec.tessla", format!("# a comment\n{SUM}").replace('\n', "\r"));
    project.run("spec.tessla", TRACE).is(0, EVENTS);
    project.write("spec.tessla", utf16(SUM));
    project.run("spec.tessla", utf16(TRACE)).is(0, EVENTS);
}

#[test]
fn a_missing_file_is_wrong_usage() {
    Project::new(SUM).run("absent.tessla", "").is(2, "").says("cannot read absent.tessla");
    Project::new(SUM).run("spec.tessla absent", "").is(2, "").says("cannot read absent");
}

#[test]
fn stats_go_to_standard_error() {
    Project::new(SUM)
        .run("spec.tessla --stats", TRACE)
        .is(0, EVENTS)
        .says("events:       4 in")
        .says("rate:")
        .says("compile time:")
        .says("peak memory:");
}
