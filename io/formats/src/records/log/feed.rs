//! Makes the value of an input from the groups of a match.

use tessla_ir::batch::Batch;
use tessla_ir::graph::Stream;
use tessla_ir::{Type, Value};

use super::matcher::Matcher;
use super::pattern::Groups;
use crate::parse::scalars::Kind;
use crate::parse::{self, Complaint};
use crate::records::Row;
use crate::records::cell::{self, DecimalMark, Numerals};
use crate::scan::{Scanner, block};

/// One `@Match`.
pub(super) struct Feed {
    pub(super) stream: u32,
    pub(super) pattern: usize,
    pub(super) key: Option<usize>,
    name: String,
    ty: Type,
    groups: Groups,
    /// How to read the value quickly, or each of its members.
    kinds: Vec<Kind>,
    numerals: Numerals,
}

impl Feed {
    pub(super) fn new(
        input: &Stream,
        stream: u32,
        pattern: usize,
        key: Option<usize>,
        groups: Groups,
        numerals: Numerals,
    ) -> Feed {
        let kind = |ty: &Type| match Kind::of(ty) {
            Kind::Float if numerals.mark == Some(DecimalMark::Comma) => Kind::Compound,
            kind => kind,
        };
        let kinds = match groups {
            Groups::Members(_) => input.ty.members().iter().map(|(_, ty)| kind(ty)).collect(),
            _ => vec![kind(&input.ty)],
        };
        Feed { stream, pattern, key, name: input.name.clone(), ty: input.ty.clone(), groups, kinds, numerals }
    }

    /// A group that is empty or took no part gives no event, as an empty cell does. A string may be empty.
    /// Without a scanner, only the careful reader of values is used. `members` is space to work in.
    #[inline(always)]
    pub(super) fn payload(
        &self,
        scanner: Option<impl Scanner>,
        matcher: &Matcher,
        row: &mut Row,
        members: &mut Vec<i64>,
    ) -> Result<Option<i64>, Complaint> {
        match &self.groups {
            Groups::None => Ok(Some(0)),
            Groups::Whole(group) => match plain_payload(scanner, self.kinds[0], matcher, *group, row) {
                Some(payload) => Ok(Some(payload)),
                None => self.careful_payload(matcher.text(row.text, *group), row.text, &mut row.out.batch),
            },
            Groups::Members(groups) => {
                members.clear();
                for (group, kind) in groups.iter().zip(&self.kinds) {
                    let payload = match plain_payload(scanner, *kind, matcher, *group, row) {
                        Some(payload) => payload,
                        None => row.out.batch.store(self.careful_member(
                            members.len(),
                            matcher.text(row.text, *group),
                            row.text,
                        )?),
                    };
                    members.push(payload);
                }
                Ok(Some(row.out.batch.store_members(members)))
            }
        }
    }

    #[inline(never)]
    fn careful_payload(&self, text: Option<&str>, line: &str, batch: &mut Batch) -> Result<Option<i64>, Complaint> {
        let Some(text) = text.filter(|text| is_value(text, &self.ty)) else { return Ok(None) };
        let payload = cell::payload(text, &self.name, &self.ty, self.numerals, batch);
        payload.map(Some).map_err(|message| Complaint::about(line, text, message))
    }

    #[inline(never)]
    fn careful_member(&self, index: usize, text: Option<&str>, line: &str) -> Result<Value, Complaint> {
        let (name, ty) = &self.ty.members()[index];
        let unfit = |part, unfit: &str| {
            Complaint::about(line, part, parse::misfit(&format!("{}.{name}", self.name), ty, unfit))
        };
        match (text.filter(|text| is_value(text, ty)), ty) {
            (Some(text), _) => cell::value(text, ty, self.numerals).map_err(|detail| unfit(text, &detail)),
            (None, Type::Option(_)) => Ok(Value::option(None)),
            (None, _) => Err(unfit(line, "its group found nothing; an `Option` would allow that")),
        }
    }
}

fn is_value(text: &str, ty: &Type) -> bool {
    !text.is_empty() || *ty == Type::String
}

/// The payload for a group that is a string, or a number or truth value in its plain spelling.
#[inline(always)]
fn plain_payload(
    scanner: Option<impl Scanner>,
    kind: Kind,
    matcher: &Matcher,
    group: usize,
    row: &mut Row,
) -> Option<i64> {
    let scanner = scanner?;
    let place = matcher.place(group)?;
    match kind {
        Kind::Int | Kind::Float | Kind::Bool => {
            kind.payload(scanner, row.padded, place.start, place.end, &mut row.out.batch)
        }
        Kind::String => {
            Some(row.out.batch.store_padded_text(&row.padded[place.clone()], block(row.padded, place.start)))
        }
        _ => None,
    }
}
