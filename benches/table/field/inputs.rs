//! The input of each workload of the field suite. Records with calendar times are a millisecond apart.

use std::io::{self, Write};

use super::time::{MILLISECOND, clock};
use crate::traces::Random;

pub(crate) fn generate(name: &str, records: u64, mut out: impl Write) -> io::Result<()> {
    let write = match name {
        "access" => access,
        "drive" => drive,
        "factory" => factory,
        "pattern" => pattern,
        "sensors" => sensors,
        "service" => service,
        "ssh" => ssh,
        _ => panic!("unknown workload {name}"),
    };
    write(&mut out, records as i64, &mut Random(1))?;
    out.flush()
}

/// The time of the record with this number, in RFC 3339 without a zone.
fn stamp(number: i64) -> String {
    let [day, hour, minute, second] = clock(number * MILLISECOND);
    format!("2026-03-{day:02}T{hour:02}:{minute:02}:{second:02}.{:03}", number % 1000)
}

fn access(out: &mut dyn Write, records: i64, random: &mut Random) -> io::Result<()> {
    for number in 1..=records {
        let [day, hour, minute, second] = clock(number * MILLISECOND);
        let status = match random.below(200) {
            0 => 503,
            1..=9 => 404,
            _ => 200,
        };
        write!(out, "10.4.{}.{} - - ", random.below(250), random.below(250))?;
        write!(out, "[{day:02}/Mar/2026:{hour:02}:{minute:02}:{second:02} +0000] ")?;
        write!(out, "\"GET /items/{}?page={} HTTP/1.1\" ", random.below(100_000), random.below(20))?;
        write!(out, "{status} {} \"https://shop.example/\" ", random.below(50_000))?;
        writeln!(out, "\"Mozilla/5.0 (X11; Linux x86_64; rv:140.0) Gecko/20100101 Firefox/140.0\"")?;
    }
    Ok(())
}

fn drive(out: &mut dyn Write, records: i64, random: &mut Random) -> io::Result<()> {
    const UNREAD_SIGNALS: usize = 21;
    let unread: String = (0..UNREAD_SIGNALS).map(|column| format!(",signal{column}")).collect();
    writeln!(out, "time,rpm{unread},speed,gear")?;
    let mut rpm = 3000;
    for number in 1..=records {
        rpm = (rpm + random.below(401) as i64 - 200).clamp(800, 6000);
        write!(out, "{},{rpm}.{}", number * 10, random.below(1000))?;
        for _ in 0..UNREAD_SIGNALS {
            write!(out, ",{:.4}", random.below(2_000_000) as f64 / 10_000.0 - 100.0)?;
        }
        writeln!(out, ",{:.3},{}", random.below(200_000) as f64 / 1000.0, 1 + random.below(6))?;
    }
    Ok(())
}

fn factory(out: &mut dyn Write, records: i64, random: &mut Random) -> io::Result<()> {
    // The pieces that wait after each step but the last.
    let mut waiting = [0; 4];
    for number in 1..=records {
        let step = loop {
            let step = random.below(5) as usize;
            let has_piece = step == 0 || waiting[step - 1] > 0;
            let has_room = step == 4 || waiting[step] < 30;
            if has_piece && has_room {
                break step;
            }
        };
        if step > 0 {
            waiting[step - 1] -= 1;
        }
        if step < 4 {
            waiting[step] += 1;
        }
        writeln!(out, "{number}: {} = 1", ["load", "cut", "weld", "paint", "ship"][step])?;
    }
    Ok(())
}

fn pattern(out: &mut dyn Write, records: i64, random: &mut Random) -> io::Result<()> {
    for number in 1..=records {
        let q = random.below(150) == 0;
        let p = random.below(2000) == 0;
        writeln!(out, r#"{{"time": {number}, "q": {q}, "p": {p}}}"#)?;
    }
    Ok(())
}

fn sensors(out: &mut dyn Write, records: i64, random: &mut Random) -> io::Result<()> {
    writeln!(out, "time,sensor,temperature,humidity,battery")?;
    for number in 1..=records {
        let sensor = random.below(10_000);
        let degrees = random.below(10_000) as f64 / 100.0;
        writeln!(out, "{}Z,room-{sensor:04},{degrees:.2},{},3.{}", stamp(number), random.below(100), random.below(10))?;
    }
    Ok(())
}

fn service(out: &mut dyn Write, records: i64, random: &mut Random) -> io::Result<()> {
    let mut open = Vec::new();
    for number in 1..=records {
        write!(out, r#"{{"timestamp":"{}Z","level":"info","#, stamp(number))?;
        write!(out, r#""service":{{"name":"cart","version":"2.4.1"}},"#)?;
        if open.len() < 150 || (open.len() < 250 && random.below(2) == 0) {
            let id = (number as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            open.push(id);
            write!(out, r#""request":{{"id":"{id:016x}","path":"/items/{}"}},"#, random.below(100_000))?;
            writeln!(out, r#""message":"request \"GET\" received"}}"#)?;
        } else {
            let id = open.swap_remove(random.below(open.len() as u64) as usize);
            write!(out, r#""response":{{"id":"{id:016x}","status":200,"ms":{}.5}},"#, random.below(900))?;
            writeln!(out, r#""message":"request completed"}}"#)?;
        }
    }
    Ok(())
}

fn ssh(out: &mut dyn Write, records: i64, random: &mut Random) -> io::Result<()> {
    for number in 1..=records {
        // Six clients are far busier than the rest.
        let client = if random.below(50) == 0 { random.below(6) } else { random.below(20_000) };
        let client = format!("10.4.{}.{}", client / 250, client % 250);
        let port = 1024 + random.below(60_000);
        write!(out, "{}000+00:00 gate sshd[{}]: ", stamp(number), 1000 + number % 30_000)?;
        match random.below(10) {
            0 => writeln!(out, "Failed password for invalid user admin from {client} port {port} ssh2")?,
            1 => writeln!(out, "Failed password for root from {client} port {port} ssh2")?,
            2 | 3 => writeln!(out, "Accepted publickey for deploy from {client} port {port} ssh2")?,
            4 | 5 => writeln!(out, "Disconnected from {client} port {port} [preauth]")?,
            6 | 7 => writeln!(out, "pam_unix(sshd:session): session opened for user deploy(uid=1001) by (uid=0)")?,
            _ => writeln!(out, "Received disconnect from {client} port {port}:11: Bye Bye [preauth]")?,
        }
    }
    Ok(())
}
