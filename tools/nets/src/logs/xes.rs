//! XES, as a stream: a trace has its verdict as soon as it ends.

mod quick;

use std::cell::RefCell;
use std::io::{self, Read};

use quick_xml::events::BytesStart;
use tessla_formats::Decoded;

use super::{FIELD_HELP, Failure, Fields};
use crate::Problem;
use crate::problem::quoted;
use crate::replay::Replay;
use crate::xml::{Piece, Xml, malformed, value};

/// What an open element is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    Log,
    /// The defaults for the attributes of events.
    Globals,
    Trace,
    Event,
    Other,
}

/// Writes the findings before it waits for more of the log.
struct Flushing<'f, 'r, 'w> {
    text: Decoded,
    replay: &'f RefCell<&'r mut Replay<'w>>,
}

/// The attributes of an event that matter.
struct Event {
    case: Option<String>,
    activity: Vec<Option<String>>,
    line: u64,
}

struct Reader<'f> {
    fields: &'f Fields,
    /// The attribute of a trace that names its case.
    trace_key: &'f str,
    scopes: Vec<Scope>,
    has_log: bool,
    defaults: Vec<Option<String>>,
    event: Event,
    traces: u64,
    trace_name: Option<String>,
    /// The events of a trace that has not told its name yet.
    waiting: Vec<(Option<String>, String, u64)>,
}

impl Read for Flushing<'_, '_, '_> {
    fn read(&mut self, space: &mut [u8]) -> io::Result<usize> {
        if self.replay.borrow_mut().flush() { self.text.read(space) } else { Err(io::ErrorKind::BrokenPipe.into()) }
    }
}

pub(super) fn read(
    text: Decoded,
    fields: &Fields,
    replay: &mut Replay,
    warnings: &mut Vec<Problem>,
) -> Result<(), Failure> {
    let blank = vec![None; fields.activity.len()];
    let mut reader = Reader {
        fields,
        trace_key: fields.case.strip_prefix("case:").unwrap_or(&fields.case),
        scopes: Vec::new(),
        has_log: false,
        defaults: blank.clone(),
        event: Event { case: None, activity: blank, line: 0 },
        traces: 0,
        trace_name: None,
        waiting: Vec::new(),
    };
    let outcome = reader.read(text, &RefCell::new(replay));
    let Err(problem) = outcome.map(|warning| warnings.extend(warning)) else { return Ok(()) };
    if let Some(name) = &reader.trace_name {
        replay.end_trace(name, false);
    }
    Err(if replay.flush() { problem.into() } else { Failure::OutputClosed })
}

impl Reader<'_> {
    /// Gives the warning about the encoding, if there is one.
    fn read(&mut self, text: Decoded, replay: &RefCell<&mut Replay>) -> Result<Option<Problem>, Problem> {
        let (mut xml, mut buffer) = (Xml::new(Flushing { text, replay }).without_white_space(), Vec::new());
        loop {
            let piece = xml.next(&mut buffer)?;
            let (replay, is_tag) = (&mut **replay.borrow_mut(), !matches!(piece, Piece::Text(_) | Piece::Other));
            let outcome = match piece {
                Piece::Open(tag) => self.open(&tag, || xml.line(), replay),
                Piece::Empty(tag) => self.open(&tag, || xml.line(), replay).and_then(|()| self.close(replay)),
                Piece::Close => self.close(replay),
                Piece::End if self.has_log => return Ok(xml.warning()),
                Piece::End => Err(Problem::new("this is no XES: it has no `log`")),
                Piece::Text(_) | Piece::Other => Ok(()),
            };
            outcome.map_err(|problem| Problem { line: problem.line.or(Some(xml.line())), ..problem })?;
            if is_tag && matches!(self.scopes.last(), Some(Scope::Log | Scope::Trace)) {
                self.read_usual_events(&mut xml, replay)?;
            }
        }
    }

    fn read_usual_events(&mut self, xml: &mut Xml<impl Read>, replay: &mut Replay) -> Result<(), Problem> {
        loop {
            self.begin_event();
            let take = |key: &str, written: &str| self.attribute(Scope::Event, key, Some(written)).ok();
            let Some([opening, whole]) = quick::event(xml.at_hand(), take) else { return Ok(()) };
            xml.skip(opening);
            self.event.line = xml.line();
            xml.skip(whole - opening);
            self.close_event(replay)?;
        }
    }

    fn open(&mut self, tag: &BytesStart, line: impl FnOnce() -> u64, replay: &mut Replay) -> Result<(), Problem> {
        let scope = match (self.scopes.last(), tag.local_name().into_inner()) {
            (None, "log") => {
                self.has_log = true;
                Scope::Log
            }
            (None, root) => {
                return Err(Problem::new(format!("this is no XES: its root is {}, not `log`", quoted(root))));
            }
            (Some(Scope::Log), "global") => match tag.try_get_attribute("scope").map_err(malformed)? {
                Some(scope) if scope.value != "event" => Scope::Other,
                _ => Scope::Globals,
            },
            (Some(Scope::Log), "trace") => {
                self.traces += 1;
                Scope::Trace
            }
            (Some(Scope::Log | Scope::Trace), "event") => {
                self.begin_event();
                self.event.line = line();
                Scope::Event
            }
            (Some(_), name @ ("trace" | "event")) => {
                return Err(Problem::new(format!("this `{name}` is out of place")));
            }
            (Some(Scope::Log | Scope::Other), _) => Scope::Other,
            (Some(&owner), _) => self.open_attribute(owner, tag, replay).map(|()| Scope::Other)?,
        };
        self.scopes.push(scope);
        Ok(())
    }

    fn open_attribute(&mut self, owner: Scope, tag: &BytesStart, replay: &mut Replay) -> Result<(), Problem> {
        let find = |name: &str| Ok(tag.try_get_attribute(name).map_err(malformed)?.map(|found| found.value));
        let (Some(key), written) = (find("key")?, find("value")?) else { return Ok(()) };
        let key = if key.contains('&') { value("key", &key)? } else { key.as_ref().into() };
        if owner != Scope::Trace {
            self.attribute(owner, &key, written.as_deref())?;
        } else if let Some(name) = written.filter(|_| key == self.trace_key && self.trace_name.is_none()) {
            self.begin_trace(value("value", &name)?.into_owned(), replay);
        }
        Ok(())
    }

    /// An attribute of the event, or a default for all.
    #[inline]
    fn attribute(&mut self, owner: Scope, key: &str, written: Option<&str>) -> Result<(), Problem> {
        let text = || written.map(|written| Ok(value("value", written)?.into_owned())).transpose();
        let parts = if owner == Scope::Globals { &mut self.defaults } else { &mut self.event.activity };
        for (part, _) in parts.iter_mut().zip(&self.fields.activity).filter(|(_, field)| *field == key) {
            *part = text()?;
        }
        if self.trace_name.is_none() && key == self.fields.case {
            self.event.case = text()?;
        }
        Ok(())
    }

    #[inline]
    fn begin_event(&mut self) {
        self.event.activity.clone_from(&self.defaults);
        self.event.case = None;
    }

    fn begin_trace(&mut self, name: String, replay: &mut Replay) {
        replay.begin_trace();
        self.waiting.drain(..).for_each(|(_, activity, line)| replay.trace_event(&name, &activity, line));
        self.trace_name = Some(name);
    }

    fn close(&mut self, replay: &mut Replay) -> Result<(), Problem> {
        match self.scopes.pop() {
            Some(Scope::Event) => self.close_event(replay),
            Some(Scope::Trace) => self.close_trace(replay),
            _ => Ok(()),
        }
    }

    fn close_event(&mut self, replay: &mut Replay) -> Result<(), Problem> {
        let (Event { case, activity, line }, mut joined) = (&mut self.event, None::<String>);
        for (part, field) in activity.iter_mut().zip(&self.fields.activity) {
            let part = part.take().ok_or_else(|| missing(field, "activity").at(*line))?;
            joined = Some(if let Some(start) = joined { format!("{start}+{part}") } else { part });
        }
        match &self.trace_name {
            Some(name) => replay.trace_event(name, &joined.unwrap_or_default(), *line),
            None => self.waiting.push((case.take(), joined.unwrap_or_default(), *line)),
        }
        if self.scopes.last() == Some(&Scope::Log) { self.sort_into_cases(replay) } else { Ok(()) }
    }

    fn close_trace(&mut self, replay: &mut Replay) -> Result<(), Problem> {
        if self.trace_name.is_none() {
            // Only a name that the user has asked for must be there.
            if self.waiting.iter().any(|(case, ..)| case.is_some()) || self.trace_key != "concept:name" {
                return self.sort_into_cases(replay);
            }
            self.begin_trace(format!("trace {}", self.traces), replay);
        }
        self.trace_name.take().into_iter().for_each(|name| replay.end_trace(&name, true));
        Ok(())
    }

    /// For events that name their case themselves.
    fn sort_into_cases(&mut self, replay: &mut Replay) -> Result<(), Problem> {
        for (case, activity, line) in self.waiting.drain(..) {
            let case = case.ok_or_else(|| missing(&self.fields.case, "case").at(line))?;
            replay.event(case.as_bytes(), activity.as_bytes(), line);
        }
        Ok(())
    }
}

fn missing(field: &str, role: &str) -> Problem {
    Problem::new(format!("this event has no {} as its {role}", quoted(field))).help(FIELD_HELP)
}
