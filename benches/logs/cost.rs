//! What a byte of an unusual input costs, beside a byte of its usual twin.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use flate2::Compression;
use flate2::write::GzEncoder;
use tempfile::TempDir;

use crate::inputs::Input;
use crate::process::{Cost, measure, median, setting};
use crate::twins::Twins;
use crate::{generate, monitor_in};

/// Prints the table. A time is that of the whole process, and a gzipped input counts with its unpacked size.
pub(crate) fn table(rows: &[Twins]) -> io::Result<()> {
    println!(
        "| Row | Input / twin | Wall ns a byte | Twin | Wall ratio | CPU ns a byte | Twin | CPU ratio | Start, ms | MiB |"
    );
    println!("| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: | ---: |");
    rows.iter().try_for_each(row)
}

fn row(twins: &Twins) -> io::Result<()> {
    let size = setting("MEGABYTES", 200) * 1_000_000;
    let mut unusual = Prepared::new(&twins.unusual, size)?;
    let mut usual = Prepared::new(&twins.usual, size)?;
    unusual.check_output(twins.name)?;
    usual.check_output(twins.name)?;

    let rounds = (0..setting("ROUNDS", 5)).map(|_| Ok([unusual.run()?, usual.run()?]));
    let pairs = rounds.collect::<io::Result<Vec<_>>>()?;
    let cells = |seconds: fn(&Cost) -> f64| {
        let per_byte = |cost: &Cost, input: &Prepared| 1e9 * seconds(cost) / input.bytes as f64;
        let ours = median(pairs.iter().map(|[cost, _]| per_byte(cost, &unusual)));
        let twin = median(pairs.iter().map(|[_, cost]| per_byte(cost, &usual)));
        let ratio = median(pairs.iter().map(|[ours, twin]| per_byte(ours, &unusual) / per_byte(twin, &usual)));
        format!("{ours:.2} | {twin:.2} | {ratio:.2}")
    };
    let wall = cells(|cost| cost.wall);
    let cpu = cells(|cost| cost.cpu);
    // A large specification takes a while to compile, which weighs on a small input.
    let mut shortest = Prepared::new(&twins.unusual, 1)?;
    // It would warn of the inputs that do not occur in it.
    shortest.command.stderr(Stdio::null());
    let start = 1e3 * shortest.run()?.wall;
    let mebibytes = pairs[0][0].mebibytes;
    println!("| {} | {} | {wall} | {cpu} | {start:.0} | {mebibytes:.0} |", twins.name, twins.description);
    Ok(())
}

/// An input in a folder of its own, with the command that reads it.
struct Prepared {
    folder: TempDir,
    command: Command,
    bytes: u64,
}

impl Prepared {
    fn new(input: &Input, size: u64) -> io::Result<Prepared> {
        let folder = tempfile::tempdir()?;
        let mut command = monitor_in(folder.path(), &input.specification)?;
        command.args(input.options);
        let bytes = write_input(input, size, &folder.path().join("input"))?;
        Ok(Prepared { folder, command, bytes })
    }

    fn run(&mut self) -> io::Result<Cost> {
        self.run_into(Stdio::null())
    }

    /// A specification that no longer fits its input would be fast for the wrong reason.
    fn check_output(&mut self, name: &str) -> io::Result<()> {
        let output = self.folder.path().join("output");
        self.run_into(File::create(&output)?.into())?;
        assert!(output.metadata()?.len() > 0, "an input of `{name}` gives no events");
        Ok(())
    }

    fn run_into(&mut self, output: Stdio) -> io::Result<Cost> {
        // With the last run's state file, this one would skip the whole input.
        let state = self.folder.path().join("state");
        if state.exists() {
            fs::remove_file(state)?;
        }
        measure(&mut self.command, &self.folder.path().join("input"), output)
    }
}

/// Gives the size before packing.
fn write_input(input: &Input, size: u64, path: &Path) -> io::Result<u64> {
    generate(path, |out| {
        if !input.is_gzipped {
            return input.write(out, size);
        }
        // The encoder is slow on small writes.
        let mut packed = io::BufWriter::new(GzEncoder::new(out, Compression::default()));
        let bytes = input.write(&mut packed, size)?;
        packed.flush()?;
        packed.get_mut().try_finish()?;
        Ok(bytes)
    })
}
