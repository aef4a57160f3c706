//! The specifications and generated inputs of the log benchmarks.

use std::io::{self, Write};

pub(crate) struct Workload {
    pub(crate) name: &'static str,
    pub(crate) specification: &'static str,
    pub(crate) header: &'static str,
    /// Writes the record with this number, given a random number.
    pub(crate) record: fn(&mut dyn Write, u64, u64) -> io::Result<()>,
}

const SENSORS: &str = r#"@@Format("csv")
in temperature: Events[Float]; in pressure: Events[Int]; in running: Events[Bool]
out filter(temperature, running && temperature >. 99.8 && pressure > 1000) as hot
"#;

const KEYED_SENSORS: &str = r#"@@Format("csv") ; @@Key("sensor")
in temperature: Events[Float]
out rising(temperature >. 99.8) as hot
out Expect.heartbeat(temperature, 10s) as silent
"#;

const SERVICE: &str = r#"@@Format("jsonl")
@Field("http.status") in status: Events[Int]
@Field("duration_ms") in duration: Events[Float]
out filter(status, status >= 500 && duration >. 990.0) as slowFailure
"#;

const SSH: &str = r#"@@Key("client")
@Match(r"Failed password for .* from (?<client>\S+) port") in failed: Events[Unit]
@Match(r"Accepted \w+ for (?<value>\S+) from (?<client>\S+) port") in login: Events[String]
@Match(r"Disconnected from (?<client>\S+) port (\d+)") in closed: Events[Int]
out filter(login, Window.count(failed, 1min) >= 50) as breakIn
out filter(closed, closed < 1024) as lowPort
"#;

pub(crate) const BRUTE_FORCE: &str = r#"@@Key("client")
@Match(r"Failed password for .* from (?<client>\S+) port") in failed: Events[Unit]
out filter(failed, Window.count(failed, 1min) >= 5) as bruteForce
"#;

pub(crate) const WORKLOADS: [Workload; 6] = [
    Workload {
        name: "CSV, ticks",
        specification: SENSORS,
        header: SENSOR_HEADER,
        record: |out, n, r| sensor(out, n, r),
    },
    Workload { name: "CSV, RFC 3339", specification: SENSORS, header: SENSOR_HEADER, record: dated_sensor },
    Workload {
        name: "CSV, RFC 3339, 1,000 keys",
        specification: KEYED_SENSORS,
        header: SENSOR_HEADER,
        record: dated_sensor,
    },
    Workload { name: "JSON lines", specification: SERVICE, header: "", record: request },
    Workload {
        name: "Log, 3 patterns, 1,000 keys, half match",
        specification: SSH,
        header: "",
        record: |out, n, r| ssh(out, n, r, 6),
    },
    Workload {
        name: "Log, 3 patterns, 1,000 keys, all match",
        specification: SSH,
        header: "",
        record: |out, n, r| ssh(out, n, r, 3),
    },
];

const SENSOR_HEADER: &str = "time,sensor,temperature,pressure,running\n";

fn instant(milliseconds: u64) -> jiff::Timestamp {
    jiff::Timestamp::from_millisecond(1_790_000_000_000 + milliseconds as i64).expect("a time of this century")
}

fn sensor(out: &mut dyn Write, time: impl std::fmt::Display, random: u64) -> io::Result<()> {
    let (temperature, pressure) = ((random >> 10) % 10_000, 950 + (random >> 30) % 100);
    writeln!(
        out,
        "{time},s{},{}.{:02},{pressure},{}",
        random % 1000,
        temperature / 100,
        temperature % 100,
        random >> 50 & 1 == 1
    )
}

fn dated_sensor(out: &mut dyn Write, number: u64, random: u64) -> io::Result<()> {
    sensor(out, format_args!("{:.3}", instant(number)), random)
}

fn request(out: &mut dyn Write, number: u64, random: u64) -> io::Result<()> {
    let (status, duration) = ([200, 200, 404, 503][random as usize % 4], (random >> 10) % 10_000);
    write!(out, r#"{{"timestamp":"{:.3}","level":"info","service":"cart","#, instant(number))?;
    write!(out, r#""http":{{"method":"GET","path":"/items/{}","status":{status}}},"#, (random >> 30) % 100_000)?;
    writeln!(out, r#""duration_ms":{}.{},"message":"request completed"}}"#, duration / 10, duration % 10)
}

/// One of the first `kinds` of line, three of which match.
fn ssh(out: &mut dyn Write, number: u64, random: u64, kinds: u64) -> io::Result<()> {
    let (client, port) = (address((random >> 10) % 1000), 1024 + (random >> 30) % 60_000);
    write!(out, "{} gate sshd[{}]: ", instant(number).strftime("%b %e %H:%M:%S"), 1000 + number % 30_000)?;
    match random % kinds {
        0 => writeln!(out, "Failed password for invalid user admin from {client} port {port} ssh2"),
        1 => writeln!(out, "Accepted publickey for deploy from {client} port {port} ssh2"),
        2 => writeln!(out, "Disconnected from {client} port {port} [preauth]"),
        3 => writeln!(out, "pam_unix(sshd:auth): authentication failure; logname= uid=0 euid=0 rhost={client}"),
        4 => writeln!(out, "Received disconnect from {client} port {port}:11: Bye Bye [preauth]"),
        _ => writeln!(out, "Invalid user test from {client} port {port}"),
    }
}

pub(crate) fn failed_login(out: &mut dyn Write, client: u64) -> io::Result<()> {
    writeln!(out, "Sep 21 14:13:20 gate sshd[1]: Failed password for root from {} port 40000 ssh2", address(client))
}

fn address(number: u64) -> std::net::Ipv4Addr {
    (0x0A00_0000 + number as u32).into()
}
