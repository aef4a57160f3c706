//! Logs, CSV and JSON lines: what they are taken for, their times, and bad records.

use std::io::Write;

use crate::Project;

const ECHO: &str = "in x: Events[Int]\nin y: Events[Int]\nout x\nout y";
const NUMBERS: &str = "@Match(r\"x=(\\S+)\")\nin x: Events[Int]\n";

/// A log from lines like `05.5 x=1`, which start with their seconds after ten o'clock.
pub(crate) fn log(lines: &[&str]) -> String {
    lines.iter().map(|line| format!("2026-03-01 10:00:{line}\n")).collect()
}

/// Outputs from lines like `05.5Z: x = 1`.
pub(crate) fn events(lines: &[&str]) -> String {
    lines.iter().map(|line| format!("2026-03-01T10:00:{line}\n")).collect()
}

pub(crate) fn gzipped(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn the_format_comes_from_the_flag_the_annotation_or_the_name() {
    let (project, csv, json) = (Project::new(ECHO), "time,x,y\n1,5,\n", "{\"time\": 1, \"x\": 5, \"y\": null}\n");
    project.write("a.CSV", csv);
    project.write("a.csv.1.gz", [gzipped("time,x,y\n1"), gzipped(",5,\n")].concat());
    project.write("a.ndjson", json);
    for name in ["a.CSV", "a.csv.1.gz", "a.ndjson"] {
        project.run(&format!("spec.tessla {name}"), "").is(0, "1: x = 5\n");
    }
    project.run("spec.tessla", gzipped("1: x = 5")).is(0, "1: x = 5\n");
    project.write("spec.tessla", format!("@@Format(\"jsonl\")\n{ECHO}"));
    project.run("spec.tessla", json).is(0, "1: x = 5\n").says("`y` never occurs");
    project.run("spec.tessla --format csv", csv).is(0, "1: x = 5\n").is_quiet();
}

#[test]
fn a_specification_for_a_log_can_be_tried_on_a_trace() {
    let project = Project::new(&format!("{NUMBERS}out x"));
    project.write("case.trace", "1: x = 5");
    project.run("spec.tessla case.trace", "").is(0, "1: x = 5\n").is_quiet();
}

#[test]
fn a_cut_off_gzip_file_gives_what_it_holds_and_then_an_error() {
    let whole = gzipped(&log(&["01 x=1", "02 x=2"]));
    let project = Project::new(&format!("{NUMBERS}out x"));
    project
        .run("spec.tessla", &whole[..whole.len() - 4])
        .is(3, &events(&["01Z: x = 1", "02Z: x = 2"]))
        .says("cannot read");
}

#[test]
fn calendar_time_starts_one_tick_before_the_first_record_and_counts_nanoseconds() {
    let project = Project::new(&format!("{NUMBERS}out count(x) as n\nout period(2s) as p\nout time(x) as t"));
    let expected = events(&[
        "00.999999999Z: n = 0",
        "00.999999999Z: p = ()",
        "02.999999999Z: p = ()",
        "03.25Z: n = 1",
        "03.25Z: t = 1772359203250000000",
    ]);
    for engine in ["native", "interpreter"] {
        project
            .run(&format!("spec.tessla --engine {engine}"), log(&["01 up", "03.25 x=1"]))
            .is(0, &expected)
            .is_quiet();
    }
    project.run("spec.tessla", "").is(0, "").says("no record with a time");
}

#[test]
fn time_units_need_a_base_time_only_for_ticks() {
    let project = Project::new("@@Format(\"csv\")\nin x: Events[Int]\nout delay(const(2s, x), x) as late");
    project.run("check spec.tessla", "").is(0, "in x: Events[Int]\nout late: Events[Unit]\n");
    project.run("spec.tessla", "t,x\n1,1\n9,1").is(2, "").says("spec.tessla:3").says("--time-format unix");
    project.run("spec.tessla --time-format unix", "t,x\n1,1\n9,1").is(0, "1970-01-01T00:00:03Z: late = ()\n");
    project.run("spec.tessla -t 1s", "t,x\n1,1\n9,1").is(0, "3: late = ()\n");
    project.write("spec.tessla", "@@BaseTime(\"500ms\")\nout 2s as ticks");
    project.run("spec.tessla", "").is(0, "0: ticks = 4\n");
    project.run("spec.tessla -t 1s", "").is(0, "0: ticks = 2\n");
}

#[test]
fn a_line_without_a_time_takes_that_of_the_one_before() {
    let project = Project::new(&format!("{NUMBERS}out x"));
    project.run("spec.tessla", format!("title\n{}  x=2\n", log(&["01 up"]))).is(0, &events(&["01Z: x = 2"])).is_quiet();
    project.run("spec.tessla", "x=2\n").is(3, "").says("--time arrival");
    assert!(project.run("spec.tessla --time arrival", "x=2\n").stdout.ends_with("Z: x = 2\n"));
}

#[test]
fn with_the_time_of_arrival_a_trace_needs_no_timestamps() {
    let output = Project::new(ECHO).run("spec.tessla --time arrival", "x = 1\n7: y = 2\n").stdout;
    assert_eq!(output.lines().map(|line| line.split_once("Z: ").unwrap().1).collect::<Vec<_>>(), ["x = 1", "y = 2"]);
}

#[test]
fn ties_are_spread_kept_together_or_refused() {
    let project = Project::new(&format!("@@Format(\"csv\")\n{ECHO}"));
    let rows = format!("time,x,y\n{}", log(&["01,1,", "01,,2", "01,3,4", "01,,", "02,5,"]));
    let spread = ["01Z: x = 1", "01.000000001Z: y = 2", "01.000000002Z: x = 3", "01.000000002Z: y = 4", "02Z: x = 5"];
    let together = ["01Z: x = 1", "01Z: y = 2", "01.000000001Z: x = 3", "01.000000001Z: y = 4", "02Z: x = 5"];
    project.run("spec.tessla", &rows).is(0, &events(&spread)).is_quiet();
    project.run("spec.tessla --ties together", &rows).is(0, &events(&together)).is_quiet();
    project
        .run("spec.tessla --ties error", &rows)
        .is(3, &events(&together[..2]))
        .says("second event")
        .says("<stdin>:4");
    let ticks = "time,x,y\n5,1,\n5,2,\n6,,3\n";
    project.run("spec.tessla", ticks).is(3, "").says("--ties");
    project.run("spec.tessla --ties together", ticks).is(0, "5: x = 1\n6: x = 2\n6: y = 3\n");
    project.run("spec.tessla --ties spread", ticks).is(0, "5: x = 1\n6: x = 2\n7: y = 3\n");
}

#[test]
fn lateness_reorders_and_what_is_later_still_is_reported() {
    let (project, lines) =
        (Project::new(&format!("{NUMBERS}out x")), log(&["05 x=1", "03 x=2", "09 x=3", "04 x=4", "08 x=5"]));
    let ordered = events(&["03Z: x = 2", "05Z: x = 1", "07Z: x = 4", "08Z: x = 5", "09Z: x = 3"]);
    project
        .run("spec.tessla --lateness 2s", &lines)
        .is(0, &ordered)
        .says("<stdin>:4: a late record")
        .says("counted 1 late record");
    assert!(project.run("spec.tessla", &lines).says("counted 3 late records").stdout.contains("09.000000002Z: x = 5"));
    project.run("spec.tessla --lateness 2", &lines).is(2, "").says("needs a unit");
    let project = Project::new(ECHO);
    project
        .run("spec.tessla --lateness 2", "5: x = 1\n3: x = 2\n9: y = 3\n6: x = 4")
        .is(3, "3: x = 2\n5: x = 1\n9: y = 3\n")
        .says("<stdin>:4");
    project.run("spec.tessla --lateness 2s", "").is(2, "").says("base time");
}

#[test]
fn until_lets_timers_run_on_and_without_it_they_are_mentioned() {
    let project = Project::new(&format!(
        "{NUMBERS}@Violation\nout Expect.heartbeat(x, 5s) as dead\nout delay(const(9s, x), x) as other"
    ));
    let (line, dead) = (log(&["01 x=1"]), events(&["06Z: dead = ()"]));
    assert!(
        !project
            .run("spec.tessla", &line)
            .is(0, "")
            .says("`dead` is still pending, due at 2026-03-01T10:00:06Z")
            .stderr
            .contains("other")
    );
    for until in ["2026-03-01T10:00:06Z", "+5s", "8s", "1772359207"] {
        project.run(&format!("spec.tessla --until {until}"), &line).is(1, &dead).is_quiet();
    }
    project.run("spec.tessla --until soon", &line).is(2, "").says("is no time");
    let project = Project::new("in x: Events[Int]\n@Violation\nout delay(x, x) as late");
    project.run("spec.tessla", "1: x = 5").is(0, "").says("due at 6");
    project.run("spec.tessla --until 6", "1: x = 5").is(1, "6: late = ()\n").is_quiet();
}

#[test]
fn a_bad_record_stops_the_run_or_is_skipped_and_counted() {
    let (project, lines) = (Project::new(&format!("{NUMBERS}out x")), log(&["01 x=1", "02 x=two", "03 x=3"]));
    project.run("spec.tessla", &lines).is(3, &events(&["01Z: x = 1"])).says("<stdin>:2:23").says("no number");
    for options in ["--on-error skip", "--live"] {
        let outcome = project.run(&format!("spec.tessla {options}"), &lines);
        outcome.is(0, &events(&["01Z: x = 1", "03Z: x = 3"])).says("<stdin>:2:23").says("skipped 1 bad record");
    }
    project.run("spec.tessla --live --on-error stop", &lines).is(3, &events(&["01Z: x = 1"]));
    let flood = project.run("spec.tessla --on-error skip", log(&["01 x=no"; 5000]));
    assert!(flood.says("skipped 5000 bad records").stderr.lines().count() < 500);
    Project::new(ECHO)
        .run("spec.tessla --on-error skip", "2: x = 1\n?\n1: x = 2\n2: x = 3\n3: y = 4")
        .is(0, "2: x = 1\n3: y = 4\n")
        .says("skipped 3");
}

#[test]
fn a_mistake_in_an_annotation_is_shown_in_its_place() {
    for (specification, wanted) in [
        ("@Match(r\"(a\")\nin x: Events[Unit]", "unclosed group"),
        ("@Match(\"a\")\nin x: Events[Int]", "no group for the value"),
        ("@Match(\"(a)(b)\")\nin x: Events[Int]", "several groups"),
        ("@Match(\"(?<a>a)(b)\")\nin x: Events[{a: Int, b: Int}]", "the member `b`"),
        ("@Match(\"a\")\nin x: Events[Unit]\n@@Key(\"k\")", "no group `k`"),
        ("@@Format(\"xml\")", "`jsonl`"),
        ("@@TimeZone(\"Mars/Olympus\")", "Europe/Berlin"),
        ("@@BaseTime(\"fast\")", "such as `20ns`"),
        ("@@Ties(\"error\"); @@Ties(\"spread\")", "already"),
    ] {
        for command in ["spec.tessla", "check spec.tessla"] {
            Project::new(specification).run(command, "").is(2, "").says("spec.tessla:1").says(wanted);
        }
    }
}

#[test]
fn latin_1_is_read_as_such_with_a_warning() {
    let project = Project::new("");
    project.write("spec.tessla", b"@Match(\"f\xFCr (.*)\")\nin x: Events[String]\nout x");
    let outcome = project.run("spec.tessla", b"2026-03-01 10:00:01 f\xFCr Zo\xEB\n2026-03-01 10:00:02 f\xC3\xBCr \x80");
    outcome
        .is(0, &events(&["01Z: x = Zoë", "02Z: x = €"]))
        .says("this file is not UTF-8")
        .says("<stdin> has bytes that are not UTF-8");
}

#[test]
fn any_number_of_threads_gives_the_same_output_and_the_same_first_error() {
    let project = Project::new(
        "@@Format(\"csv\"); @@Key(\"k\")\nin x: Events[Int]\nout filter(x, Window.sum(x, 2s) > 25) as high",
    );
    let row = |n: u64| {
        format!(
            "{}.{},k{},{}\n",
            n / 1000,
            n % 1000 / 100,
            n * 7 % 601,
            if n == 150_000 { "bad".to_owned() } else { (n % 13).to_string() }
        )
    };
    project.write("rows", format!("time,k,x\n{}", (0..200_000).map(row).collect::<String>()));
    let one = project.run("spec.tessla rows --threads 1", "");
    assert!(one.says("rows:150002").stdout.lines().count() > 10);
    assert_eq!(project.run("spec.tessla rows --threads 4", ""), one);
}

#[test]
fn a_stray_quote_does_not_split_a_later_cell_with_line_breaks() {
    let project = Project::new("in x: Events[Int]; out filter(x, x > 1) as y");
    let cell = format!("\"a\n{}\"", format!("3,{},666\n", "b".repeat(9000)).repeat(90));
    project.write("rows.csv", format!("time,s,x\n1,5\" disk,1\n2,{cell},7\n"));
    project.run("spec.tessla rows.csv", "").is(0, "2: y = 7\n");
}

#[test]
fn a_date_or_a_tiny_fraction_is_not_dropped_unsaid() {
    let (project, rows) = (Project::new("in x: Events[Int]; out x"), "date,time,x\n2026-03-01,10:00:00,1\n");
    project
        .run("spec.tessla --format csv --time-format %T", rows)
        .is(3, "")
        .says("leaves out the column with the date");
    project
        .run("spec.tessla --format csv", "time,x\n1,1e15\n2,1e-400\n")
        .is(3, "1: x = 1000000000000000\n")
        .says("no whole");
}
