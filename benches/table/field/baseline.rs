//! A purpose-built monitor for each workload of the field suite. It knows its one specification and the layout of
//! its input, trusts that input, and runs on one thread.

use std::collections::{HashMap, HashSet, VecDeque};
use std::hash::{BuildHasherDefault, Hasher};
use std::io::{self, BufWriter, StdoutLock, Write};

use super::text::{after, each_line, float, int, split};
use super::time::{MILLISECOND, SECOND, instant, rfc3339, show};

type Output = BufWriter<StdoutLock<'static>>;

pub(crate) fn monitor(name: &str) -> io::Result<()> {
    let run = match name {
        "access" => access,
        "drive" => drive,
        "factory" => factory,
        "pattern" => pattern,
        "sensors" => sensors,
        "service" => service,
        "ssh" => ssh,
        _ => panic!("unknown workload {name}"),
    };
    let mut out = BufWriter::with_capacity(1 << 16, io::stdout().lock());
    run(&mut out)?;
    out.flush()
}

/// A fast hash that takes eight bytes at a time.
#[derive(Default)]
struct WordHasher(u64);

impl Hasher for WordHasher {
    #[inline]
    fn finish(&self) -> u64 {
        self.0.rotate_left(26)
    }

    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            let word = chunk.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
            self.0 = (self.0.rotate_left(23) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        }
    }
}

type Hashing = BuildHasherDefault<WordHasher>;

/// Numbers the keys in the order in which they first come.
#[derive(Default)]
struct Keys {
    numbers: HashMap<Box<[u8]>, usize, Hashing>,
    names: Vec<String>,
}

impl Keys {
    fn number(&mut self, key: &[u8]) -> usize {
        if let Some(&number) = self.numbers.get(key) {
            return number;
        }
        self.numbers.insert(key.into(), self.names.len());
        self.names.push(String::from_utf8_lossy(key).into_owned());
        self.names.len() - 1
    }
}

fn access(out: &mut Output) -> io::Result<()> {
    let mut time = -1;
    let mut sent = 0;
    each_line(0, |line| {
        let date = split(line, b'[').1;
        // Lines of the same second get successive nanoseconds.
        time = instant(&date[..2], &date[12..]).max(time + 1);
        let after_request = split(split(date, b'"').1, b'"').1;
        sent += int(split(&after_request[5..], b' ').0);
        let status = int(&after_request[1..4]);
        if status >= 500 {
            writeln!(out, "{}: sent = {sent}", show(time))?;
        }
        Ok(())
    })
}

fn drive(out: &mut Output) -> io::Result<()> {
    let mut was_racing = false;
    let mut deadline = None;
    each_line(1, |line| {
        let (time, rest) = split(line, b',');
        let time = int(time);
        let mut last_cells = line.rsplit(|&byte| byte == b',');
        let gear = int(last_cells.next().unwrap());
        let speed = float(last_cells.next().unwrap());
        let rpm = float(split(rest, b',').0);
        let is_racing = rpm > 4500.0 && speed < 120.0 && gear < 4;
        if let Some(due) = deadline.take_if(|due| *due <= time) {
            writeln!(out, "{due}: overrevved = ()")?;
        }
        if is_racing != was_racing {
            deadline = is_racing.then_some(time + 25);
        }
        was_racing = is_racing;
        Ok(())
    })
}

fn factory(out: &mut Output) -> io::Result<()> {
    struct Token {
        arrived: i64,
        loaded: i64,
    }
    let mut places: [VecDeque<Token>; 4] = Default::default();
    each_line(0, |line| {
        let (time, rest) = split(line, b':');
        let time = int(time);
        // Load, cut, weld, paint or ship.
        let step = match rest[1] {
            b'l' => 0,
            b'c' => 1,
            b'w' => 2,
            b'p' => 3,
            _ => 4,
        };
        let loaded = if step == 0 { time } else { places[step - 1].pop_front().unwrap().loaded };
        if step < 4 {
            places[step].push_back(Token { arrived: time, loaded });
        }
        for (place, label) in [(1, "waitsAfterCutting"), (2, "waitsAfterWelding")] {
            let wait = places[place].front().map_or(0, |token| time - token.arrived);
            if (step == place || step == place + 1) && wait > 185 {
                writeln!(out, "{time}: {label} = {wait}")?;
            }
        }
        if step == 4 && time - loaded > 480 {
            writeln!(out, "{time}: late = {}", time - loaded)?;
        }
        Ok(())
    })
}

fn pattern(out: &mut Output) -> io::Result<()> {
    let mut newest_q = i64::MIN / 2;
    let mut is_clear = false;
    let mut shown = None;
    each_line(0, |line| {
        let (time, rest) = split(&line[9..], b',');
        let time = int(time);
        let q = rest[6] == b't';
        let p = split(rest, b',').1[6] == b't';
        if q {
            newest_q = time;
        }
        is_clear = q || (!p && is_clear);
        let ok = time - newest_q > 100 || is_clear;
        if shown.replace(ok) != Some(ok) {
            writeln!(out, "{time}: ok = {ok}")?;
        }
        Ok(())
    })
}

fn sensors(out: &mut Output) -> io::Result<()> {
    #[derive(Clone)]
    struct Sensor {
        is_hot: bool,
        deadline: i64,
    }
    let mut keys = Keys::default();
    let mut sensors = Vec::<Sensor>::new();
    // Each record's deadline and sensor. A deadline counts only if it is still that sensor's newest.
    let mut deadlines = VecDeque::<(i64, usize)>::new();
    each_line(1, |line| {
        let (key, rest) = split(&line[25..], b',');
        let time = rfc3339(line);
        let sensor = keys.number(key);
        let is_hot = float(split(rest, b',').0) > 99.8;
        while let Some((due, sensor)) = deadlines.pop_front_if(|(due, _)| *due < time) {
            if sensors[sensor].deadline == due {
                writeln!(out, "{}: silent[{}] = ()", show(due), keys.names[sensor])?;
            }
        }
        // A first reading is no rise.
        sensors.resize(keys.names.len(), Sensor { is_hot: true, deadline: 0 });
        if is_hot && !sensors[sensor].is_hot {
            writeln!(out, "{}: hot[{}] = ()", show(time), keys.names[sensor])?;
        }
        let deadline = time + 60 * SECOND + MILLISECOND / 2;
        sensors[sensor] = Sensor { is_hot, deadline };
        deadlines.push_back((deadline, sensor));
        Ok(())
    })
}

fn service(out: &mut Output) -> io::Result<()> {
    type Id = [u8; 16];
    let mut open = HashSet::<Id, Hashing>::default();
    let mut deadlines = VecDeque::<(i64, Id)>::new();
    each_line(0, |line| {
        let time = rfc3339(&line[14..]);
        while let Some((due, id)) = deadlines.pop_front_if(|(due, _)| *due < time) {
            if open.remove(&id) {
                writeln!(out, "{}: unanswered = {}", show(due), String::from_utf8_lossy(&id))?;
            }
        }
        // The rest of `"request"` or of `"response"`.
        let rest = after(line, b"},\"re").unwrap();
        let id: Id = split(rest, b'{').1[6..22].try_into().unwrap();
        if rest[0] == b'q' {
            open.insert(id);
            deadlines.push_back((time + 2 * SECOND + MILLISECOND / 2, id));
        } else {
            open.remove(&id);
        }
        Ok(())
    })
}

fn ssh(out: &mut Output) -> io::Result<()> {
    let mut keys = Keys::default();
    // Each client's failures in the last minute, and when each failure leaves that window.
    let mut counts = Vec::new();
    let mut expiries = VecDeque::<(i64, usize)>::new();
    each_line(0, |line| {
        let Some(rest) = after(line, b"Failed password for ") else { return Ok(()) };
        let Some(rest) = after(rest, b"from ") else { return Ok(()) };
        let time = rfc3339(line);
        let client = keys.number(split(rest, b' ').0);
        counts.resize(keys.names.len(), 0);
        while let Some((_, client)) = expiries.pop_front_if(|(due, _)| *due <= time) {
            counts[client] -= 1;
        }
        expiries.push_back((time + 60 * SECOND, client));
        counts[client] += 1;
        if counts[client] >= 50 {
            writeln!(out, "{}: bruteForce[{}] = ()", show(time), keys.names[client])?;
        }
        Ok(())
    })
}
