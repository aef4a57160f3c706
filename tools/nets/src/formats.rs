//! Nets in files.

mod acset;
mod pnml;
mod tessla;

use std::io::Read;

use tessla_formats::{Decoded, Source};

use crate::{Net, Problem};

const MOST_FILE_BYTES: u64 = 1 << 27;

/// What a net can be written as.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// PNML, with ProM's silent transitions and final markings.
    Pnml,
    /// The ACSet JSON of AlgebraicPetri.
    Acset,
    /// A monitor with an input for each transition.
    Tessla,
}

/// Reads PNML or ACSet JSON, whichever it is.
pub fn read(source: Source, warnings: &mut Vec<Problem>) -> Result<Net, Problem> {
    let (mut text, mut bytes) = (Decoded::new(source), Vec::new());
    let mut read_up_to = |most: u64, bytes: &mut Vec<u8>| {
        let outcome = text.by_ref().take(most - bytes.len() as u64).read_to_end(bytes);
        outcome.map_err(|error| Problem::new(format!("cannot read the net: {error}")))
    };
    read_up_to(1 << 16, &mut bytes)?;
    let is_xml = match first_sign(&bytes) {
        Some(b'<') => true,
        Some(b'{') => false,
        Some(_) => return Err(Problem::new("this is neither PNML nor ACSet JSON, which start with `<` and `{`")),
        None => return Err(Problem::new("the file is empty")),
    };
    read_up_to(MOST_FILE_BYTES + 1, &mut bytes)?;
    if bytes.len() as u64 > MOST_FILE_BYTES {
        return Err(Problem::new(format!("the net exceeds the limit of {MOST_FILE_BYTES} bytes")));
    }
    let mut net = if is_xml { pnml::read(&bytes, warnings)? } else { acset::read(&bytes, warnings)? };
    net.transitions.iter_mut().try_for_each(|transition| transition.merge_arcs())?;
    net.check_capacities()?;
    Ok(net)
}

/// The first byte after any byte-order mark and white space.
pub(crate) fn first_sign(start: &[u8]) -> Option<u8> {
    start.iter().copied().find(|byte| !byte.is_ascii_whitespace() && !matches!(byte, 0xEF | 0xBB | 0xBF))
}

/// The text of the file. What the format cannot hold is an error if it changes the firings, and else a warning.
pub fn write(net: &Net, format: Format, warnings: &mut Vec<Problem>) -> Result<String, Problem> {
    match format {
        Format::Pnml => Ok(pnml::write(net)),
        Format::Acset => acset::write(net, warnings),
        Format::Tessla => tessla::write(net),
    }
}

/// JSON in which no character is a terminal's command or a line break to some reader.
pub(crate) fn inert_json(json: String) -> String {
    let is_active = |letter: char| matches!(letter, '\x7F'..='\u{9F}' | '\u{2028}' | '\u{2029}');
    if !json.contains(is_active) {
        return json;
    }
    let spell = |letter: char| if is_active(letter) { format!("\\u{:04x}", u32::from(letter)) } else { letter.into() };
    json.chars().map(spell).collect()
}
