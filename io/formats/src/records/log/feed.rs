//! Makes the value of an input from the groups of a match.

use std::ops::Range;

use smallvec::SmallVec;
use tessla_ir::batch::Batch;
use tessla_ir::graph::Stream;
use tessla_ir::{Type, Value};

use super::matcher::Matcher;
use super::pattern::Groups;
use crate::parse::scalars::Kind;
use crate::parse::{self, Complaint};
use crate::records::Row;
use crate::records::cell::{self, DecimalMark, Numerals};
use crate::scan::{Portable, Scanner, block};

/// A record with more members takes a slower way.
const MOST_PLAIN_MEMBERS: usize = 16;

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

    /// The payload if each group is a string, or a number or truth value in its plain spelling.
    #[inline(always)]
    pub(super) fn plain_payload(
        &self,
        scanner: impl Scanner,
        matcher: &Matcher,
        padded: &[u8],
        batch: &mut Batch,
    ) -> Option<i64> {
        match &self.groups {
            Groups::None => Some(0),
            Groups::Whole(group) => plain_value(scanner, self.kinds[0], padded, matcher.place(*group)?, batch),
            Groups::Members(groups) => {
                let mut members = [0; MOST_PLAIN_MEMBERS];
                let members = members.get_mut(..groups.len())?;
                for ((member, group), kind) in members.iter_mut().zip(groups).zip(&self.kinds) {
                    *member = plain_value(scanner, *kind, padded, matcher.place(*group)?, batch)?;
                }
                Some(batch.store_members(members))
            }
        }
    }

    /// A group that is empty or took no part gives no event, as an empty cell does. A string may be empty.
    /// Without a scanner, only the careful reader of values is used.
    pub(super) fn payload(
        &self,
        scanner: Option<Portable>,
        matcher: &Matcher,
        row: &mut Row,
    ) -> Result<Option<i64>, Complaint> {
        let batch = &mut row.out.batch;
        let plain = |kind: Kind, group: usize, batch: &mut Batch| {
            plain_value(scanner?, kind, row.padded, matcher.place(group)?, batch)
        };
        match &self.groups {
            Groups::None => Ok(Some(0)),
            Groups::Whole(group) => match plain(self.kinds[0], *group, batch) {
                Some(payload) => Ok(Some(payload)),
                None => self.careful_payload(matcher.text(row.text, *group), row.text, batch),
            },
            Groups::Members(groups) => {
                let mut members = SmallVec::<[i64; MOST_PLAIN_MEMBERS]>::new();
                for (index, (group, kind)) in groups.iter().zip(&self.kinds).enumerate() {
                    members.push(match plain(*kind, *group, batch) {
                        Some(payload) => payload,
                        None => batch.store(self.careful_member(index, matcher.text(row.text, *group), row.text)?),
                    });
                }
                Ok(Some(batch.store_members(&members)))
            }
        }
    }

    fn careful_payload(&self, text: Option<&str>, line: &str, batch: &mut Batch) -> Result<Option<i64>, Complaint> {
        let Some(text) = text.filter(|text| is_value(text, &self.ty)) else { return Ok(None) };
        let payload = cell::payload(text, &self.name, &self.ty, self.numerals, batch);
        payload.map(Some).map_err(|message| Complaint::about(line, text, message))
    }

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

#[inline(always)]
fn plain_value(
    scanner: impl Scanner,
    kind: Kind,
    padded: &[u8],
    place: Range<usize>,
    batch: &mut Batch,
) -> Option<i64> {
    if kind == Kind::Int {
        return Kind::Int.payload(scanner, padded, place.start, place.end, batch);
    }
    match kind {
        Kind::Float | Kind::Bool => kind.payload(scanner, padded, place.start, place.end, batch),
        Kind::String => Some(batch.store_padded_text(&padded[place.clone()], block(padded, place.start))),
        _ => None,
    }
}
