//! `cargo bench --bench logs` times the whole process on CSV, JSON lines and logs, weighs a million keys,
//! and times the way from a line to its alarm. `RECORDS` and `ROUNDS` in the environment change the size.

mod inputs;
#[path = "../table/process.rs"]
mod process;

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use inputs::{BRUTE_FORCE, WORKLOADS, Workload, failed_login};
use process::{MONITOR, measure, median, setting};

const KEYS: u64 = 1_000_000;
const ALARMS: u64 = 500;

fn main() -> io::Result<()> {
    let (records, rounds, folder) = (setting("RECORDS", 4_000_000), setting("ROUNDS", 5), tempfile::tempdir()?);
    println!("| Input | Bytes a record | M records/s | CPU ns a record | MiB |\n| --- | ---: | ---: | ---: | ---: |");
    WORKLOADS.iter().try_for_each(|workload| throughput(workload, records, rounds, folder.path()))?;
    keys(folder.path())?;
    println!("\n| From a line to its alarm | Median, ms | 99%, ms |\n| --- | ---: | ---: |");
    ["--live", "--follow log", "--follow log --state state"]
        .iter()
        .try_for_each(|options| latency(options, folder.path()))
}

fn monitor(specification: &str, folder: &Path) -> io::Result<Command> {
    std::fs::write(folder.join("spec.tessla"), specification)?;
    let mut command = Command::new(MONITOR);
    command.current_dir(folder).arg("spec.tessla");
    Ok(command)
}

fn generate(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let mut out = BufWriter::new(File::create(path)?);
    write(&mut out).and_then(|()| out.flush())
}

fn throughput(workload: &Workload, records: u64, rounds: u64, folder: &Path) -> io::Result<()> {
    let (input, mut command) = (folder.join("input"), monitor(workload.specification, folder)?);
    let random = |number: u64| {
        (number + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15).rotate_left(29).wrapping_mul(0xD6E8_FEB8_6659_FD93) >> 8
    };
    generate(&input, |out| {
        out.write_all(workload.header.as_bytes())?;
        (0..records).try_for_each(|number| (workload.record)(out, number, random(number)))
    })?;
    let costs = (0..rounds).map(|_| measure(&mut command, &input, Stdio::null())).collect::<io::Result<Vec<_>>>()?;
    let rate = records as f64 / 1e6 / median(costs.iter().map(|cost| cost.wall));
    let (cpu, bytes) =
        (1e9 * median(costs.iter().map(|cost| cost.cpu)) / records as f64, input.metadata()?.len() / records);
    println!("| {} | {bytes} | {rate:.1} | {cpu:.0} | {:.0} |", workload.name, costs[0].mebibytes);
    Ok(())
}

/// Each key has an event in its window, and its timer set.
fn keys(folder: &Path) -> io::Result<()> {
    let (input, mut command) = (folder.join("input"), monitor(BRUTE_FORCE, folder)?);
    generate(&input, |out| (0..KEYS).try_for_each(|client| failed_login(out, client)))?;
    let cost = measure(&mut command, &input, Stdio::null())?;
    let bytes = cost.mebibytes * f64::from(1 << 20) / KEYS as f64;
    println!("\n{KEYS} live keys: {:.2} s, and {bytes:.0} bytes of the process's peak for each", cost.wall);
    Ok(())
}

fn latency(options: &str, folder: &Path) -> io::Result<()> {
    let log = File::create(folder.join("log"))?;
    let mut command = monitor(BRUTE_FORCE, folder)?;
    let mut child = command.args(options.split(' ')).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
    let (pipe, mut alarms) = (child.stdin.take().expect("piped"), BufReader::new(child.stdout.take().expect("piped")));
    let mut input: Box<dyn Write> = if options.contains("--follow") { Box::new(log) } else { Box::new(pipe) };
    let mut times = Vec::new();
    for client in 0..=ALARMS {
        let mut line = Vec::new();
        failed_login(&mut line, client)?;
        input.write_all(&line.repeat(4))?;
        std::thread::sleep(Duration::from_millis(5));
        let start = Instant::now();
        input.write_all(&line)?;
        assert!(alarms.read_line(&mut String::new())? > 0, "the monitor has ended");
        // The first includes the start of the process.
        times.extend((client > 0).then(|| start.elapsed().as_secs_f64() * 1e3));
    }
    child.kill().and_then(|()| child.wait())?;
    times.sort_by(f64::total_cmp);
    println!("| `{options}` | {:.2} | {:.2} |", times[times.len() / 2], times[times.len() * 99 / 100]);
    Ok(())
}
