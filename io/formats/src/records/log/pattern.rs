//! A regex, what it found in the current line, and which of its groups stand for what.

use regex::{CaptureLocations, Regex};
use tessla_ir::Type;
use tessla_ir::graph::Stream;
use tessla_ir::text::pattern_excess;

use super::quick::Quick;

/// What is wrong with a regex, and the help for that.
pub(super) type Flaw = (String, String);

#[derive(Clone)]
pub(super) struct Pattern {
    regex: Regex,
    quick: Option<Quick>,
    locations: CaptureLocations,
    /// The start and end of each group.
    borders: Vec<Option<usize>>,
    pub(super) needs_groups: bool,
    pub(super) is_found: bool,
}

/// The group of a value, or one for each of its members. A unit has none.
pub(super) enum Groups {
    None,
    Whole(usize),
    Members(Vec<usize>),
}

impl Pattern {
    pub(super) fn new(regex: &str) -> Result<Pattern, Flaw> {
        if let Some(excess) = pattern_excess(regex) {
            return Err((format!("the regex is too large: {excess}"), "use several smaller ones".to_owned()));
        }
        let regex = Regex::new(regex).map_err(|error| {
            let text = error.to_string();
            let (shown, cause) = text.rsplit_once("\nerror: ").unwrap_or(("", &text));
            (format!("the regex is not valid: {cause}"), shown.replace("regex parse error:", "the place:"))
        })?;
        let (quick, borders) = (Quick::new(regex.as_str()), vec![None; 2 * regex.captures_len()]);
        Ok(Pattern {
            locations: regex.capture_locations(),
            regex,
            quick,
            borders,
            needs_groups: false,
            is_found: false,
        })
    }

    pub(super) fn source(&self) -> &str {
        self.regex.as_str()
    }

    /// The first group, or else the whole match.
    pub(super) fn first_group(&self) -> usize {
        usize::from(self.regex.captures_len() > 1)
    }

    pub(super) fn group(&self, name: &str) -> Option<usize> {
        self.regex.capture_names().position(|known| known == Some(name))
    }

    pub(super) fn key_group(&self, key: &str) -> Result<usize, Flaw> {
        let help = || format!("mark it in the regex as `(?<{key}>…)`");
        self.group(key).ok_or_else(|| (format!("this regex has no group `{key}` for the key"), help()))
    }

    pub(super) fn value_groups(&self, input: &Stream, key: Option<usize>) -> Result<Groups, Flaw> {
        let others = || self.regex.capture_names().enumerate().skip(1).filter(|(group, _)| Some(*group) != key);
        let only = |groups: Vec<(usize, _)>| (groups.len() == 1).then(|| groups[0].0);
        let members: Option<Vec<_>> = input.ty.members().iter().map(|(name, _)| self.group(name)).collect();
        let whole = self.group("value").or(only(others().collect()));
        match (&input.ty, members, whole) {
            (Type::Unit, ..) => Ok(Groups::None),
            (Type::Record(_), Some(members), _) => Ok(Groups::Members(members)),
            (_, _, Some(group)) => Ok(Groups::Whole(group)),
            (Type::Record(members), ..) => {
                let missing = members.iter().find(|(name, _)| self.group(name).is_none()).map_or("", |(name, _)| name);
                let message = format!("this regex has no group for the member `{missing}` of `{}`", input.name);
                Err((message, format!("mark it as `(?<{missing}>…)`")))
            }
            _ => only(others().filter(|(_, name)| name.is_some()).collect()).map(Groups::Whole).ok_or_else(|| {
                let problem = if others().count() == 0 { "no group" } else { "several groups that could stand" };
                let message = format!("this regex has {problem} for the value of `{}`", input.name);
                (message, "mark the value as `(?<value>…)`".to_owned())
            }),
        }
    }

    #[inline]
    pub(super) fn search(&mut self, line: &str, is_ascii: bool) {
        let quick = self.quick.as_ref().filter(|_| is_ascii);
        self.is_found = match quick.map(|quick| quick.find(line.as_bytes(), &mut self.borders)) {
            Some(Ok(is_found)) => is_found,
            _ if self.needs_groups => self.search_with_crate(line),
            _ => self.regex.is_match(line),
        };
    }

    fn search_with_crate(&mut self, line: &str) -> bool {
        let is_found = self.regex.captures_read(&mut self.locations, line).is_some();
        for (group, borders) in self.borders.chunks_mut(2).enumerate().filter(|_| is_found) {
            (borders[0], borders[1]) = self.locations.get(group).unzip();
        }
        is_found
    }

    #[inline]
    pub(super) fn text<'l>(&self, line: &'l str, group: usize) -> Option<&'l str> {
        line.get(self.borders[2 * group].filter(|_| self.is_found)?..self.borders[2 * group + 1]?)
    }
}
