//! Skeletons that share their starts.

use super::{Filling, Hole};
use crate::records::json::paths::Place;
use crate::records::json::record::Present;
use crate::scan::Padded;

/// No more is learnt once the tree has about this many bytes.
const MOST_BYTES: usize = 1 << 19;
/// Trying more continuations one after the other would take longer than parsing.
const MOST_CHILDREN: usize = 32;
/// A longer value is always a hole.
const LONGEST_CONSTANT: usize = 128;

#[derive(Clone)]
pub(super) struct Tree {
    /// The first stands for the start of a line, and has only children.
    pub(super) nodes: Vec<Node>,
    bytes: usize,
}

/// Fixed text, and the hole after it. The text from the start of the line decides the hole's place.
#[derive(Clone)]
pub(super) struct Node {
    pub(super) text: Box<[u8]>,
    pub(super) filling: Filling,
    pub(super) place: Option<Place>,
    /// An unwanted value that has been the same in every line, and can be compared like fixed text.
    pub(super) constant: Option<Box<[u8]>>,
    /// The longest text first, as another may be the start of it.
    pub(super) children: Vec<usize>,
    /// At the end of a line, what that line has.
    pub(super) present: Option<Present>,
}

impl Default for Tree {
    fn default() -> Tree {
        let root = Node {
            text: Box::default(),
            filling: Filling::Any,
            place: None,
            constant: None,
            children: Vec::new(),
            present: None,
        };
        Tree { nodes: vec![root], bytes: 0 }
    }
}

impl Tree {
    /// About how long its skeletons are, without what they share.
    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    /// Adds the skeleton of the line at `start`, or widens the holes of one that has the same text.
    /// Tells whether there was room for all of it.
    pub(super) fn add(&mut self, text: Padded, mut start: usize, holes: &[Hole], present: &Present) -> bool {
        let mut parent = 0;
        for hole in holes {
            let fixed = text.slice(start, hole.start);
            let value = text.slice(hole.start, hole.end);
            start = hole.end;
            let children = &self.nodes[parent].children;
            if let Some(&child) = children.iter().find(|child| *self.nodes[**child].text == *fixed) {
                self.nodes[child].widen(hole, value);
                parent = child;
                continue;
            } else if children.len() == MOST_CHILDREN || self.bytes + fixed.len() > MOST_BYTES {
                return false;
            }
            let position = children.partition_point(|child| self.nodes[*child].text.len() >= fixed.len());
            let may_be_constant = hole.place.is_none() && (1..=LONGEST_CONSTANT).contains(&value.len());
            let child = self.nodes.len();
            self.nodes[parent].children.insert(position, child);
            self.nodes.push(Node {
                text: fixed.into(),
                filling: hole.filling,
                place: hole.place,
                constant: may_be_constant.then(|| value.into()),
                children: Vec::new(),
                present: (hole.filling == Filling::End).then(|| present.clone()),
            });
            self.bytes += fixed.len() + value.len().min(LONGEST_CONSTANT) + 16;
            if hole.filling == Filling::End {
                self.bytes += present.inputs.len();
            }
            parent = child;
        }
        true
    }
}

impl Node {
    fn widen(&mut self, hole: &Hole, value: &[u8]) {
        self.constant.take_if(|constant| **constant != *value);
        self.filling = match (self.filling, hole.filling) {
            (old, new) if old == new => old,
            (Filling::Natural | Filling::Number, Filling::Natural | Filling::Number) => Filling::Number,
            (Filling::Any, _) | (_, Filling::Any) => Filling::Any,
            _ => Filling::Scalar,
        };
    }
}
