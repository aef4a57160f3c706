//! `cargo bench --bench table [-- WORKLOAD...]` times the whole process beside the baselines, and
//! then its start. `EVENTS` and `ROUNDS` in the environment change the size.

mod baseline;
mod process;
mod race;
mod traces;

use std::fs::File;
use std::io::{self, BufWriter};
use std::path::Path;
use std::process::{Command, Stdio};

use process::{MONITOR, measure, median, setting};
use race::Race;

fn main() -> io::Result<()> {
    let words: Vec<String> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    if let [mode, name] = &words[..]
        && mode == "--baseline"
    {
        baseline::monitor(name);
        return Ok(());
    }
    let (events, rounds, folder) = (setting("EVENTS", 20_000_000), setting("ROUNDS", 7), tempfile::tempdir()?);
    println!(
        "| Workload | M events/s | Baseline | Wall ratio | CPU ratio | MiB |\n| --- | ---: | ---: | ---: | ---: | ---: |"
    );
    let chosen = traces::WORKLOADS.into_iter().filter(|name| words.is_empty() || words.iter().any(|word| word == name));
    let ratios = chosen.map(|name| compare(name, events, rounds, folder.path())).collect::<io::Result<Vec<_>>>()?;
    let mean = |column: usize| (ratios.iter().map(|row| row[column].ln()).sum::<f64>() / ratios.len() as f64).exp();
    println!("| geometric mean | | | {:.2} | {:.2} | |", mean(0), mean(1));
    if words.is_empty() { starts(folder.path()) } else { Ok(()) }
}

/// Prints a workload's row, and gives its wall and CPU ratios.
fn compare(name: &str, events: u64, rounds: u64, folder: &Path) -> io::Result<[f64; 2]> {
    let trace = folder.join("trace");
    traces::generate(name, events, BufWriter::new(File::create(&trace)?))?;
    let (mut ours, mut theirs) = (Command::new(MONITOR), Command::new(std::env::current_exe()?));
    ours.arg(traces::specification(name));
    theirs.args(["--baseline", name]);
    let race = Race::run([ours, theirs], &trace, rounds)?;
    println!("| {name} | {} | {:.0} |", race.cells(events), race.pairs[0][0].mebibytes);
    Ok(race.ratios())
}

/// The whole process on a trace of three events.
fn starts(folder: &Path) -> io::Result<()> {
    let lines = |line: fn(usize) -> String| (1..5000).map(line).collect::<String>();
    let library = lines(|n| format!("liftable def f{n}(v: Int): Int = if v > {n} then f{n}(v - 7) else v * 2\n"));
    let streams = lines(|n| format!("def s{n} = if s{} > {n} then prev(x) else count(x) + {n}\n", n - 1));
    let specifications = [
        ("one line", "in x: Events[Int]; out sum(x)".to_owned()),
        ("5,000 functions, three of them used", format!("in x: Events[Int]; out f1(x) + f2(x) + f3(x)\n{library}")),
        ("5,000 streams, all of them used", format!("in x: Events[Int]; def s0 = x; out s4999\n{streams}")),
    ];
    let (path, trace) = (folder.join("start.tessla"), folder.join("trace"));
    std::fs::write(&trace, "1: x = 1\n2: x = 2\n3: x = 3\n")?;
    println!("\n| Specification | Start to end, ms |\n| --- | ---: |");
    for (name, text) in specifications {
        std::fs::write(&path, text)?;
        let costs = (0..15)
            .map(|_| measure(Command::new(MONITOR).arg(&path), &trace, Stdio::null()))
            .collect::<io::Result<Vec<_>>>()?;
        println!("| {name} | {:.0} |", 1e3 * median(costs.iter().map(|cost| cost.wall)));
    }
    Ok(())
}
