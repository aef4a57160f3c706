//! The tree of skeletons as a list of steps, each of which compares one block and passes over one hole.

use super::Filling;
use super::tree::Tree;
use crate::records::json::paths::NOWHERE;
use crate::records::json::record::{Present, Span};
use crate::records::json::strings::closing_quote;
use crate::records::json::syntax::{self, Skip};
use crate::scan::{Padded, Scanner};

/// In place of a step: no skeleton fits.
const NO_STEP: u32 = u32::MAX;

#[derive(Clone, Default)]
pub(super) struct Program {
    steps: Vec<Step>,
    /// What the lines of each skeleton have.
    endings: Vec<Present>,
}

/// After a step that fits comes the next in the list.
#[derive(Clone)]
#[repr(align(64))]
struct Step {
    text: [u8; 32],
    /// A bit for each byte of the text that counts, and their number.
    mask: u32,
    length: u32,
    /// Without a hole, the fixed text goes on in the next step.
    filling: Option<Filling>,
    /// The place of the hole. At the end of a line, the index of the ending.
    target: u32,
    /// The step to try if this one does not fit, and how many bytes earlier in the line.
    otherwise: u32,
    back: u32,
}

/// A program, borrowed for a run of lines.
#[derive(Clone, Copy)]
pub(in crate::records::json) struct Steps<'p> {
    steps: &'p [Step],
    endings: &'p [Present],
}

impl Program {
    pub(super) fn of(tree: &Tree) -> Program {
        let mut program = Program::default();
        // The children that are still to be laid out, each list with the steps that fall back on its first.
        let mut pending = vec![(tree.nodes[0].children.as_slice(), 0..0)];
        while let Some((children, earlier)) = pending.pop() {
            let [child, siblings @ ..] = children else { continue };
            let first_step = program.steps.len();
            for step in &mut program.steps[earlier] {
                step.otherwise = first_step as u32;
            }
            let last = program.add_run(tree, *child);
            pending.push((siblings, first_step..program.steps.len()));
            pending.push((&tree.nodes[last].children, 0..0));
        }
        program
    }

    /// Adds the steps for a node, and for those after it up to a hole or a choice. Gives the last of these nodes.
    fn add_run(&mut self, tree: &Tree, mut index: usize) -> usize {
        let mut text = Vec::new();
        let node = loop {
            let node = &tree.nodes[index];
            text.extend(&node.text);
            text.extend(node.constant.iter().flatten());
            match node.children[..] {
                [only] if node.constant.is_some() => index = only,
                _ => break node,
            }
        };
        let filling = node.constant.is_none().then_some(node.filling);
        if filling == Some(Filling::String) {
            text.push(b'"');
        }
        let mut target = node.place.unwrap_or(NOWHERE) as u32;
        if let Some(present) = &node.present {
            target = self.endings.len() as u32;
            self.endings.push(present.clone());
        }
        for start in (0..text.len().max(1)).step_by(32) {
            let part = &text[start..text.len().min(start + 32)];
            let mut block = [0; 32];
            block[..part.len()].copy_from_slice(part);
            self.steps.push(Step {
                text: block,
                mask: !u32::MAX.unbounded_shl(part.len() as u32),
                length: part.len() as u32,
                filling: filling.filter(|_| start + part.len() == text.len()),
                target,
                otherwise: NO_STEP,
                back: start as u32,
            });
        }
        if node.children.is_empty() && node.present.is_none() {
            // The tree was full before this skeleton was whole. No line has a NUL here.
            let text = [0; 32];
            self.steps.push(Step {
                text,
                mask: 1,
                length: 0,
                filling: Some(Filling::Any),
                target,
                otherwise: NO_STEP,
                back: 0,
            });
        }
        index
    }

    #[inline(always)]
    pub(super) fn steps(&self) -> Steps<'_> {
        Steps { steps: &self.steps, endings: &self.endings }
    }
}

impl<'p> Steps<'p> {
    /// If the line at `at` fits a skeleton, notes the span of each hole, and gives the line's end and what it has.
    #[inline(always)]
    pub(in crate::records::json) fn fit(
        self,
        scanner: impl Scanner,
        text: Padded,
        mut at: usize,
        spans: &mut [Span],
    ) -> Option<(usize, &'p Present)> {
        let mut steps = self.steps.iter();
        loop {
            let step = steps.next()?;
            if step.mask & !scanner.agreeing(text.block(at), &step.text) != 0 {
                steps = self.steps.get(step.otherwise as usize..)?.iter();
                at -= step.back as usize;
                continue;
            }
            at += step.length as usize;
            let target = step.target as usize;
            let mut start = at;
            at = match step.filling {
                None => continue,
                Some(Filling::String) => {
                    start -= 1;
                    closing_quote(scanner, text, at)? + 1
                }
                Some(Filling::Natural) => syntax::natural(scanner, text, at)?,
                Some(Filling::Number) => syntax::number(scanner, text, at)?,
                Some(Filling::Boolean) => syntax::boolean(text, at)?,
                Some(Filling::Scalar) if matches!(text.byte(at), b'{' | b'[' | b' ' | b'\t' | b'\r') => return None,
                Some(Filling::Any) if text.byte(at) <= b' ' => return None,
                Some(Filling::Scalar | Filling::Any) => scanner.call(Skip { text, at })?,
                Some(Filling::Opening) => {
                    start -= 1;
                    at
                }
                Some(Filling::Closing) => {
                    start = spans[target].start;
                    at
                }
                Some(Filling::End) => return Some((at, &self.endings[target])),
            };
            spans[target] = Span { start, end: at };
        }
    }
}
