//! The generated inputs of the log benchmarks, each with its specification. Records are a millisecond apart.

use std::fmt::Display;
use std::hash::{DefaultHasher, Hasher};
use std::io::{self, Write};

/// How many records change places with each other in a shuffled input. They span less than a second.
const SHUFFLED_BLOCK: u64 = 1000;

/// Writes the record with this number.
type WriteRecord = dyn Fn(&mut dyn Write, u64) -> io::Result<()>;

pub(crate) struct Input {
    pub(crate) specification: String,
    pub(crate) options: &'static [&'static str],
    pub(crate) is_gzipped: bool,
    is_shuffled: bool,
    header: &'static str,
    record: Box<WriteRecord>,
}

impl Input {
    fn new(
        specification: impl Into<String>,
        record: impl Fn(&mut dyn Write, u64) -> io::Result<()> + 'static,
    ) -> Input {
        Input {
            specification: specification.into(),
            options: &[],
            is_gzipped: false,
            is_shuffled: false,
            header: "",
            record: Box::new(record),
        }
    }

    pub(crate) fn with_options(self, options: &'static [&'static str]) -> Input {
        Input { options, ..self }
    }

    pub(crate) fn with_specification(self, specification: String) -> Input {
        Input { specification, ..self }
    }

    pub(crate) fn gzipped(self) -> Input {
        Input { is_gzipped: true, ..self }
    }

    /// The same records, each up to a second out of order.
    pub(crate) fn shuffled(self) -> Input {
        Input { is_shuffled: true, ..self }
    }

    /// Writes records until they have at least `size` bytes, and gives how many bytes they have.
    pub(crate) fn write(&self, out: &mut dyn Write, size: u64) -> io::Result<u64> {
        let block_length = if self.is_shuffled { SHUFFLED_BLOCK } else { 1 };
        let mut text = self.header.as_bytes().to_vec();
        let mut written = 0;
        let mut first = 0;
        while written < size {
            let mut numbers: Vec<u64> = (first..first + block_length).collect();
            Random::new(first).shuffle(&mut numbers);
            numbers.into_iter().try_for_each(|number| (self.record)(&mut text, number))?;
            out.write_all(&text)?;
            written += text.len() as u64;
            text.clear();
            first += block_length;
        }
        Ok(written)
    }
}

/// Random numbers that depend only on a record's number, so that twins have the same values in any order.
struct Random(u64);

impl Random {
    fn new(number: u64) -> Random {
        let mut hasher = DefaultHasher::new();
        hasher.write_u64(number);
        Random(hasher.finish())
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) % bound
    }

    fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last as u64 + 1) as usize);
        }
    }
}

fn instant(number: u64) -> jiff::Timestamp {
    jiff::Timestamp::from_millisecond(1_790_000_000_000 + number as i64).expect("a time of this century")
}

fn address(number: u64) -> std::net::Ipv4Addr {
    (0x0A00_0000 + number as u32).into()
}

pub(crate) fn trace() -> Input {
    let specification = "in x: Events[Int]\nout filter(sum(x), x - prev(x) > 1900) as spike\n";
    Input::new(specification, |out, number| writeln!(out, "{number}: x = {}", Random::new(number).below(2000)))
}

const SENSORS: &str = r#"@@Format("csv")
in temperature: Events[Float]
in pressure: Events[Int]
in running: Events[Bool]
out filter(temperature, running && temperature >. 99.8 && pressure > 1000) as hot
out Expect.heartbeat(temperature, 10min) as silent
"#;

/// Readings of this many sensors, with `quote` around each cell.
pub(crate) fn csv(sensors: u64, quote: &'static str) -> Input {
    let input = Input::new(SENSORS, move |out, number| {
        let mut random = Random::new(number);
        let cells: [&dyn Display; 5] = [
            &format_args!("{:.3}", instant(number)),
            &format_args!("s{:06}", random.below(sensors)),
            &format_args!("{}.{:02}", random.below(100), random.below(100)),
            &(950 + random.below(100)),
            &(random.below(2) == 1),
        ];
        for (cell, ending) in cells.into_iter().zip([",", ",", ",", ",", "\n"]) {
            write!(out, "{quote}{cell}{quote}{ending}")?;
        }
        Ok(())
    });
    Input { header: "time,sensor,temperature,pressure,running\n", ..input }
}

const SERVICE: &str = r#"@@Format("jsonl")
@Field("http.status") in status: Events[Int]
@Field("duration_ms") in duration: Events[Float]
in message: Events[String]
out filter(message, status >= 500 && duration >. 990.0) as slowFailure
"#;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum MemberOrder {
    Fixed,
    Changing,
}

fn write_object(out: &mut dyn Write, members: &mut [String], order: MemberOrder, mut random: Random) -> io::Result<()> {
    if order == MemberOrder::Changing {
        random.shuffle(members);
    }
    writeln!(out, "{{{}}}", members.join(","))
}

/// A service's requests. `text` is in two strings of each, one of which is read.
pub(crate) fn json(text: &'static str, order: MemberOrder) -> Input {
    Input::new(SERVICE, move |out, number| {
        let mut random = Random::new(number);
        let status = [200, 200, 404, 503][random.below(4) as usize];
        let mut members = [
            format!(r#""timestamp":"{:.3}""#, instant(number)),
            r#""level":"info""#.to_owned(),
            format!(r#""note":"{text}""#),
            format!(r#""http":{{"method":"GET","path":"/items/{}","status":{status}}}"#, random.below(100_000)),
            format!(r#""duration_ms":{}.{}"#, random.below(1000), random.below(10)),
            format!(r#""message":"{text}""#),
        ];
        write_object(out, &mut members, order, random)
    })
}

/// Objects of this many members, all of which are read.
pub(crate) fn wide_json(members: u64, order: MemberOrder) -> Input {
    let mut specification = "@@Format(\"jsonl\")\n".to_owned();
    for index in 0..members {
        let name = format!("signal{index:03}");
        specification += &format!("in {name}: Events[Int]\nout filter({name}, {name} == 0) as zero{index}\n");
    }
    Input::new(specification, move |out, number| {
        let mut random = Random::new(number);
        let mut all = vec![format!(r#""timestamp":"{:.3}""#, instant(number))];
        all.extend((0..members).map(|index| format!(r#""signal{index:03}":{}"#, random.below(10_000))));
        write_object(out, &mut all, order, random)
    })
}

#[derive(Clone, Copy)]
pub(crate) enum Dates {
    Rfc3339,
    Syslog,
}

/// The usual way to find a fifth of the lines of `ssh_log`.
pub(crate) const FAILED_PASSWORD: &str = r"Failed password for .* from (?<value>\S+) port";

/// Reports the failed logins of one client, which `pattern` finds.
pub(crate) fn ssh_specification(pattern: &str) -> String {
    format!("@Match(r\"{pattern}\") in failed: Events[String]\nout filter(failed, failed == \"10.0.0.7\") as known\n")
}

/// An SSH server's log, with `user` in each line.
pub(crate) fn ssh_log(dates: Dates, user: &'static str) -> Input {
    Input::new(ssh_specification(FAILED_PASSWORD), move |out, number| {
        let mut random = Random::new(number);
        let client = address(random.below(1000));
        let port = 1024 + random.below(60_000);
        match dates {
            Dates::Rfc3339 => write!(out, "{:.3}", instant(number))?,
            Dates::Syslog => write!(out, "{}", instant(number).strftime("%b %e %H:%M:%S"))?,
        }
        write!(out, " gate sshd[{}]: ", 1000 + number % 30_000)?;
        match random.below(5) {
            0 => writeln!(out, "Failed password for {user} from {client} port {port} ssh2"),
            1 => writeln!(out, "Accepted publickey for {user} from {client} port {port} ssh2"),
            2 => writeln!(out, "Disconnected from user {user} {client} port {port} [preauth]"),
            3 => writeln!(out, "pam_unix(sshd:auth): authentication failure; uid=0 rhost={client} user={user}"),
            _ => writeln!(out, "Invalid user {user} from {client} port {port}"),
        }
    })
}

const SUBJECTS: [&str; 10] = ["Backup", "Cache", "Disk", "Export", "Index", "Job", "Lease", "Mount", "Queue", "Socket"];
const VERBS: [&str; 10] =
    ["aborted", "blocked", "closed", "delayed", "expired", "finished", "moved", "opened", "retried", "started"];

/// The first words of one of 100 kinds of message.
fn message(kind: u64) -> String {
    format!("{} {}", SUBJECTS[kind as usize % 10], VERBS[kind as usize / 10])
}

/// Inputs and outputs for this many kinds of message.
pub(crate) fn message_patterns(kinds: u64) -> String {
    let lines = |kind| {
        let pattern = format!(r"{} after (\d+) ms", message(kind));
        format!("@Match(r\"{pattern}\") in m{kind}: Events[Int]\nout filter(m{kind}, m{kind} < 5) as quick{kind}\n")
    };
    (0..kinds).map(lines).collect()
}

/// A log in which a fifth of the lines have one of 100 kinds of message, with patterns for some of those.
pub(crate) fn message_log(patterns: u64) -> Input {
    Input::new(message_patterns(patterns), |out, number| {
        let mut random = Random::new(number);
        write!(out, "{:.3} store worker[{}]: ", instant(number), 1000 + number % 30_000)?;
        if random.below(5) == 0 {
            writeln!(out, "{} after {} ms on node {}", message(random.below(100)), random.below(100), random.below(64))
        } else {
            writeln!(out, "Served /items/{} to {} from memory", random.below(100_000), address(random.below(1000)))
        }
    })
}

pub(crate) const BRUTE_FORCE: &str = r#"@@Key("client")
@Match(r"Failed password for .* from (?<client>\S+) port") in failed: Events[Unit]
out filter(failed, Window.count(failed, 1min) >= 5) as bruteForce
"#;

pub(crate) fn failed_login(out: &mut dyn Write, client: u64) -> io::Result<()> {
    writeln!(out, "Sep 21 14:13:20 gate sshd[1]: Failed password for root from {} port 40000 ssh2", address(client))
}
