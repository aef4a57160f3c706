//! Reads a `ros2msg` schema: the text of a `.msg` file, and after it that of each type that it uses.
//!
//! ```text
//! Point position      # a comment
//! uint8 MOVING=1
//! float32[<=3] speeds [0.0, 1.0]
//! ================================================================================
//! MSG: geometry_msgs/Point
//! float64 x
//! ```

use std::sync::Arc;

use foldhash::HashMap;
use tessla_formats::escape;

use super::{Definition, Kind, PRIMITIVES, TypeName};

const MOST_DEPTH: usize = 64;
/// Some writers leave these out.
const BUILT_IN: [(&str, &str); 2] =
    [("builtin_interfaces/Time", SECONDS_AND_NANOSECONDS), ("builtin_interfaces/Duration", SECONDS_AND_NANOSECONDS)];
const SECONDS_AND_NANOSECONDS: &str = "int32 sec\nuint32 nanosec";

struct Schema<'t> {
    /// The lines of each type, until they are read.
    texts: HashMap<TypeName, Option<Vec<&'t str>>>,
    known: HashMap<TypeName, Arc<Definition>>,
}

/// The definition of the type `name`, or the end of a sentence about what is wrong with its schema.
pub(crate) fn parse_schema(name: &TypeName, text: &str) -> Result<Arc<Definition>, String> {
    let lines: Vec<&str> = text.trim_start_matches('\u{FEFF}').split(['\n', '\r']).map(str::trim).collect();
    let mut blocks = lines.split(|line| line.len() >= 3 && line.bytes().all(|byte| byte == b'='));
    let mut texts = HashMap::default();
    texts.insert(name.clone(), blocks.next().map(<[_]>::to_vec));
    for block in blocks {
        let mut lines = block.iter().copied().skip_while(|line| line.is_empty());
        if let Some(name) = lines.next().and_then(|title| title.strip_prefix("MSG:")) {
            texts.entry(TypeName::new(name.trim())).or_insert_with(|| Some(lines.collect()));
        }
    }
    for (name, text) in BUILT_IN {
        texts.entry(TypeName::new(name)).or_insert_with(|| Some(text.lines().collect()));
    }
    Schema { texts, known: HashMap::default() }.definition(name, 1)
}

impl Schema<'_> {
    fn definition(&mut self, name: &TypeName, depth: usize) -> Result<Arc<Definition>, String> {
        if let Some(known) = self.known.get(name) {
            return Ok(known.clone());
        }
        let too_deep = || format!("nests messages deeper than the limit of {MOST_DEPTH}");
        let lines =
            self.texts.get_mut(name).and_then(Option::take).ok_or_else(|| format!("has `{name}` inside itself"))?;
        if depth > MOST_DEPTH {
            return Err(too_deep());
        }
        let fields = lines.iter().filter_map(|line| self.field(line, name, depth).transpose());
        let definition = Arc::new(Definition::new(name.clone(), fields.collect::<Result<_, _>>()?));
        if definition.depth > MOST_DEPTH {
            return Err(too_deep());
        }
        self.known.insert(name.clone(), definition.clone());
        Ok(definition)
    }

    /// The field on a line, unless that has a constant or nothing.
    fn field(&mut self, line: &str, owner: &TypeName, depth: usize) -> Result<Option<(String, Kind)>, String> {
        let code = line.split('#').next().unwrap_or_default();
        if code.is_empty() {
            return Ok(None);
        }
        let wrong = || format!("has a line that is no field: `{}`", escape(&line[..line.floor_char_boundary(200)]));
        let (ty, rest) = code.split_once(char::is_whitespace).ok_or_else(wrong)?;
        let rest = rest.trim_start();
        let (name, rest) = rest.split_at(rest.find(|letter| !is_in_name(letter)).unwrap_or(rest.len()));
        if rest.trim_start().starts_with('=') {
            return Ok(None);
        } else if name.is_empty() || rest.starts_with(|next: char| !next.is_whitespace()) {
            return Err(wrong());
        }
        let (item, length) = match ty.strip_suffix(']').map(|ty| ty.split_once('[')) {
            None => (ty, None),
            Some(Some((item, length))) if length.is_empty() || length.starts_with("<=") => (item, Some(None)),
            Some(Some((item, length))) => {
                (item, Some(Some(length.parse().ok().filter(|length| *length > 0).ok_or_else(wrong)?)))
            }
            Some(None) => return Err(wrong()),
        };
        let item = self.kind(item.split("<=").next().unwrap_or_default(), owner, depth)?;
        let kind = if let Some(length) = length { Kind::Array(Arc::new(item), length) } else { item };
        Ok(Some((name.to_owned(), kind)))
    }

    fn kind(&mut self, name: &str, owner: &TypeName, depth: usize) -> Result<Kind, String> {
        if let Some((.., primitive)) = PRIMITIVES.iter().find(|(known, ..)| *known == name) {
            return Ok(Kind::Primitive(*primitive));
        }
        let beside = TypeName::new(&format!("{}/{name}", owner.package()));
        let full = match name {
            "wstring" => return Ok(Kind::Unreadable("a `wstring`, whose bytes depend on the middleware".into())),
            _ if name.contains('/') => TypeName::new(name),
            "time" => TypeName::new("builtin_interfaces/Time"),
            "duration" => TypeName::new("builtin_interfaces/Duration"),
            "Header" if !self.texts.contains_key(&beside) => TypeName::new("std_msgs/Header"),
            _ => beside,
        };
        match self.texts.contains_key(&full) {
            true => self.definition(&full, depth + 1).map(Kind::Message),
            false => Ok(Kind::Unreadable(format!("a `{full}`, which the schema does not define").into())),
        }
    }
}

fn is_in_name(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}
