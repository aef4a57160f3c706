//! The text of the lines whose records have not yet reached a monitor.

use std::collections::VecDeque;

/// A line of the input. A message of a bag or a node has no text.
pub(super) struct Line {
    /// The number of lines before it.
    pub(super) index: u64,
    pub(super) text: Option<String>,
}

/// Those of each chunk, with the index of the first.
#[derive(Default)]
pub(super) struct Lines(VecDeque<(u64, Vec<String>)>);

impl Lines {
    pub(super) fn add(&mut self, texts: &[String], first: u64, oldest: u64) {
        // After rotation the lines count from 0 again.
        self.0.retain(|(start, lines)| *start < first && start + lines.len() as u64 > oldest);
        self.0.push_back((first, texts.iter().map(|text| super::writing::shortened(text.into())).collect()));
    }

    pub(super) fn get(&self, index: u64) -> Line {
        let text = self.0.iter().rev().find_map(|(start, lines)| lines.get(index.checked_sub(*start)? as usize));
        Line { index, text: text.filter(|text| !text.is_empty()).cloned() }
    }
}
