//! Counts of tokens as PNML files spell them: `3`, `3.0`, or PIPE's `Default,3`.

use super::labels::{described, unsupported};
use crate::Problem;
use crate::net::MOST_TOKENS;
use crate::problem::quoted;
use crate::xml::tree::Element;

#[derive(Default)]
pub(super) struct Numbers {
    /// The one colour that has had tokens.
    colour: Option<String>,
}

impl Numbers {
    /// The count that `node` has as its `label`, unless the text is empty.
    pub(super) fn tokens(&mut self, node: &Element, label: &str, text: &str) -> Result<Option<u64>, Problem> {
        let parts: Vec<&str> = text.split(',').map(str::trim).collect();
        let is_colour = |name: &str| name.starts_with(char::is_alphabetic) && !name.contains('(');
        if text.is_empty() {
            return Ok(None);
        } else if !parts.chunks(2).all(|pair| pair.len() == 2 && is_colour(pair[0])) {
            return count(node, label, text).map(Some);
        }
        let mut total = 0;
        for pair in parts.chunks(2) {
            let tokens = count(node, label, pair[1])?;
            let colour = if tokens > 0 { self.colour.get_or_insert_with(|| pair[0].to_owned()) } else { pair[0] };
            if colour != pair[0] {
                let cause = format!("has {} tokens, and others are {}", quoted(pair[0]), quoted(colour));
                return Err(unsupported(node, "coloured nets", &cause));
            }
            total = count(node, label, &(total + tokens).to_string())?;
        }
        Ok(Some(total))
    }
}

fn count(node: &Element, label: &str, text: &str) -> Result<u64, Problem> {
    let unsigned = text.strip_prefix('+').unwrap_or(text);
    // `1.000` may be a thousand.
    let digits = [".0", ".00"].iter().find_map(|zeros| unsigned.strip_suffix(zeros)).unwrap_or(unsigned);
    let complain = |cause: &str| {
        Problem::new(format!("the {label} of {} is {}, {cause}", described(node), quoted(text))).at(node.line)
    };
    if !digits.is_empty() && digits.bytes().all(|digit| digit.is_ascii_digit()) {
        let count = digits.parse().ok().filter(|count| *count <= MOST_TOKENS);
        count.ok_or_else(|| complain(&format!("above the limit of {MOST_TOKENS}")))
    } else if text.contains("#(") || text.contains("cap(") {
        Err(unsupported(node, "marking-dependent weights", &format!("has the {label} {}", quoted(text))))
    } else if text.contains(['`', '\'']) {
        Err(unsupported(node, "coloured nets", &format!("has the {label} {}", quoted(text))))
    } else {
        Err(complain("which is no whole number of tokens").help("write it in plain digits"))
    }
}
