//! Lines of text, from which regexes pick the events.

mod pattern;
mod quick;

use std::sync::Arc;

use pattern::{Groups, Pattern};
use tessla_ir::batch::Batch;
use tessla_ir::graph::{Annotation, Stream};
use tessla_ir::{Type, Value};

use super::cell::{self, Numerals};
use super::{ConfigError, Reader, Reading, Row, TimeSource};
use crate::parse::{self, Complaint};

#[derive(Clone)]
pub(super) struct Log {
    /// Each different regex once.
    patterns: Vec<Pattern>,
    /// In the order of the inputs.
    feeds: Arc<[Feed]>,
    time: Time,
    key: Option<String>,
    numerals: Numerals,
    /// The feeds that the current line has events for.
    fed: Vec<usize>,
}

#[derive(Clone)]
enum Time {
    Search,
    Group(Box<Pattern>, usize),
    Arrival,
}

/// One `@Match`.
struct Feed {
    stream: u32,
    name: String,
    ty: Type,
    pattern: usize,
    key: Option<usize>,
    groups: Groups,
}

impl Log {
    pub(super) fn new(inputs: &[Stream], reading: &Reading) -> Result<Log, ConfigError> {
        let (mut patterns, mut feeds) = (Vec::<Pattern>::new(), Vec::new());
        for (input, stream) in inputs.iter().zip(0..) {
            let matches =
                input.annotations_named("Match").filter_map(|annotation| Some((annotation, annotation.text()?)));
            for (annotation, regex) in matches {
                let at_annotation = |(message, help)| misfit(Some(annotation), message, help);
                let pattern = patterns.iter().position(|known| known.source() == regex).unwrap_or(patterns.len());
                if pattern == patterns.len() {
                    patterns.push(Pattern::new(regex).map_err(at_annotation)?);
                }
                let key = reading.key.as_ref().map(|key| patterns[pattern].key_group(key)).transpose();
                let key = key.map_err(at_annotation)?;
                let groups = patterns[pattern].value_groups(input, key).map_err(at_annotation)?;
                patterns[pattern].needs_groups |= key.is_some() || !matches!(groups, Groups::None);
                feeds.push(Feed { stream, name: input.name.clone(), ty: input.ty.clone(), pattern, key, groups });
            }
            if feeds.last().is_none_or(|feed| feed.stream != stream) {
                let help = "put `@Match(r\"…\")` before it, or choose another `--format`";
                return Err(misfit(None, format!("nothing in a log feeds the input `{}`", input.name), help.into()));
            }
        }
        let time = match &reading.time {
            TimeSource::Usual => Time::Search,
            TimeSource::Arrival => Time::Arrival,
            TimeSource::Named(regex) => {
                let unusable = |(message, help)| misfit(None, format!("for the time, {message}"), help);
                let mut pattern = Pattern::new(regex).map_err(unusable)?;
                pattern.needs_groups = true;
                let named = super::TIME_NAMES.iter().chain(&["value"]).find_map(|name| pattern.group(name));
                let group = named.unwrap_or(pattern.first_group());
                Time::Group(Box::new(pattern), group)
            }
        };
        let numerals = Numerals { mark: reading.decimal_mark, expects_commas: false };
        Ok(Log { patterns, feeds: feeds.into(), time, key: reading.key.clone(), numerals, fed: Vec::new() })
    }
}

impl Reader for Log {
    fn is_line_by_line(&self, text: &[u8]) -> bool {
        memchr::memchr(0, text).is_none()
    }

    /// A power cut leaves NUL bytes in place of the end of a line, and the next line follows those.
    fn extent(&self, text: &[u8]) -> (usize, usize) {
        let is_end = |at: &usize| matches!(text[*at..], [b'\n', ..] | [0, 0, ..]);
        let end = memchr::memchr2_iter(0, b'\n', text).find(is_end).unwrap_or(text.len() - 1);
        match text[end..].iter().take_while(|byte| **byte == 0).count() {
            0 => (end, 1),
            zeros => (end + zeros - 1, 0),
        }
    }

    fn read(&mut self, row: &mut Row) -> Result<(), Complaint> {
        let (line, is_ascii) = (row.text, row.text.is_ascii());
        match &mut self.time {
            Time::Search => {
                row.stamp = row.times.search(line).map_err(|(part, message)| row.complain(part, message))?
            }
            Time::Group(pattern, group) => {
                pattern.search(line, is_ascii);
                pattern.text(line, *group).map_or(Ok(()), |time| row.read_time(time.trim(), time))?;
            }
            Time::Arrival => {}
        }
        self.patterns.iter_mut().for_each(|pattern| pattern.search(line, is_ascii));
        self.fed.clear();
        self.fed.extend((0..self.feeds.len()).filter(|feed| self.patterns[self.feeds[*feed].pattern].is_found));
        let key_of = |feed: &Feed| self.patterns[feed.pattern].text(line, feed.key?);
        let mut key = None;
        loop {
            let mut previous = None;
            key = self.fed.first().map_or(key, |feed| key_of(&self.feeds[*feed]));
            for feed in self.fed.extract_if(.., |feed| key_of(&self.feeds[*feed]) == key).map(|feed| &self.feeds[feed])
            {
                if previous != Some(feed.stream)
                    && let Some(payload) =
                        feed.payload(&self.patterns[feed.pattern], line, self.numerals, &mut row.out.batch)?
                {
                    row.add_event(feed.stream, payload);
                    previous = Some(feed.stream);
                }
            }
            row.add_keyed_record(self.key.as_deref(), key)?;
            if self.fed.is_empty() {
                return Ok(());
            }
        }
    }
}

fn misfit(annotation: Option<&Annotation>, message: String, help: String) -> ConfigError {
    ConfigError { message, site: annotation.map(|annotation| annotation.site.clone()), help: Some(help) }
}

impl Feed {
    /// A group that is empty or took no part gives no event, as an empty cell does. A string may be empty.
    fn payload(
        &self,
        pattern: &Pattern,
        line: &str,
        numerals: Numerals,
        batch: &mut Batch,
    ) -> Result<Option<i64>, Complaint> {
        let text =
            |group: usize, ty: &Type| pattern.text(line, group).filter(|text| !text.is_empty() || *ty == Type::String);
        match &self.groups {
            Groups::None => Ok(Some(0)),
            Groups::Whole(group) => {
                let Some(text) = text(*group, &self.ty) else { return Ok(None) };
                let payload = cell::payload(text, &self.name, &self.ty, numerals, batch);
                payload.map(Some).map_err(|message| Complaint::about(line, text, message))
            }
            Groups::Members(groups) => {
                let member = |(group, (name, ty)): (&usize, &tessla_ir::Member)| {
                    let unfit = |part, unfit: &str| {
                        Complaint::about(line, part, parse::misfit(&format!("{}.{name}", self.name), ty, unfit))
                    };
                    match (text(*group, ty), ty) {
                        (Some(text), _) => cell::value(text, ty, numerals).map_err(|detail| unfit(text, &detail)),
                        (None, Type::Option(_)) => Ok(Value::option(None)),
                        (None, _) => Err(unfit(line, "its group found nothing; an `Option` would allow that")),
                    }
                };
                let members = groups.iter().zip(self.ty.members()).map(member).collect::<Result<_, _>>()?;
                Ok(Some(batch.store(Value::record(members))))
            }
        }
    }
}
