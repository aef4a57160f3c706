//! The ACSet JSON of AlgebraicPetri: tables of places `S`, transitions `T`, input arcs `I` and output arcs `O`.

use foldhash::HashMap;
use serde_json::{Map, Value, json};
use tessla_ir::encoding::decode_mixed;

use super::inert_json;
use crate::net::{MOST_TOKENS, amount};
use crate::problem::{listed, quoted};
use crate::{Arc, Net, Place, Problem, Rate, Transition};

/// Each unit of weight takes a row.
const MOST_ARC_ROWS: u64 = 1_000_000;
/// Each table, and the columns that it may have beside `_id`.
const TABLES: [(&str, &[&str]); 4] = [
    ("S", &["sname", "concentration", "sprop"]),
    ("T", &["tname", "rate", "tprop"]),
    ("I", &["it", "is"]),
    ("O", &["ot", "os"]),
];
/// Newer versions of Catlab write a table for each type of attribute.
const ATTRIBUTE_TABLES: [&str; 4] = ["Name", "Rate", "Concentration", "Prop"];

type Row = Map<String, Value>;

struct Table<'j> {
    name: &'static str,
    rows: Vec<&'j Row>,
    /// The row that each number refers to.
    positions: HashMap<u64, usize>,
}

pub(super) fn read(bytes: &[u8], warnings: &mut Vec<Problem>) -> Result<Net, Problem> {
    let text = decode_mixed(bytes);
    warnings.extend((text.as_bytes() != bytes).then(Problem::guessed_encoding));
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches(['\0', '\x1A']);
    let document: Row = serde_json::from_str(text).map_err(|error| {
        let message = error.to_string();
        let cause = message.split(" at line ").next().unwrap_or_default().replace("recursion", "nesting");
        Problem::new(format!("this is not valid JSON: {cause}, at column {}", error.column())).at(error.line() as u64)
    })?;
    let [places, transitions, inputs, outputs] = TABLES.map(|(name, _)| Table::new(&document, name));
    let tables = [places?, transitions?, inputs?, outputs?];
    check_extensions(&document, &tables, warnings)?;
    let [places, transitions, inputs, outputs] = tables;
    let mut net = Net::default();
    for (position, row) in places.rows.iter().enumerate() {
        let id = format!("p{}", position + 1);
        let initial = match cell(row, "concentration") {
            None => 0.0,
            Some(value) => amount(&plain(value)).ok_or_else(|| {
                places.complain(position, format!("the concentration {} is no amount", quoted(&plain(value))))
            })?,
        };
        net.places.push(Place { name: name(row, "sname", &id), id, initial, capacity: None });
    }
    for (position, row) in transitions.rows.iter().enumerate() {
        let id = format!("t{}", position + 1);
        let name = name(row, "tname", &id);
        let rate = cell(row, "rate").map_or(Rate::Missing, |rate| Rate::parse(&plain(rate)));
        let is_silent = Transition::is_silent_name(&name);
        net.transitions.push(Transition { id, name, is_silent, rate, ..Transition::default() });
    }
    for (arcs, transition, place) in [(&inputs, "it", "is"), (&outputs, "ot", "os")] {
        for position in 0..arcs.rows.len() {
            let transition = &mut net.transitions[arcs.reference(position, transition, &transitions)?];
            let side = if arcs.name == "I" { &mut transition.inputs } else { &mut transition.outputs };
            side.push(Arc { place: arcs.reference(position, place, &places)?, weight: 1 });
        }
    }
    Ok(net)
}

/// A further table, or a further column of arcs, makes another kind of net. One of nodes only describes them.
fn check_extensions(document: &Row, tables: &[Table], warnings: &mut Vec<Problem>) -> Result<(), Problem> {
    let is_known = |name: &str| TABLES.iter().any(|(table, _)| *table == name) || ATTRIBUTE_TABLES.contains(&name);
    let has_rows = |table: &Value| table.as_array().is_some_and(|rows| rows.iter().any(Value::is_object));
    if let Some((name, _)) = document.iter().find(|(name, table)| !is_known(name) && has_rows(table)) {
        return Err(Problem::new(format!("the table {} is not supported: a net has only S, T, I and O", quoted(name))));
    }
    for (table, (name, known)) in tables.iter().zip(TABLES) {
        let cells = table.rows.iter().flat_map(|row| row.iter()).filter(|(_, value)| !value.is_null());
        let mut others: Vec<&str> = cells.map(|(column, _)| column.as_str()).collect();
        others.retain(|column| *column != "_id" && !known.contains(column));
        others.sort_unstable();
        others.dedup();
        let restricts = |column: &&&str| {
            matches!(name, "I" | "O") || ["capacity", "priority", "guard"].iter().any(|word| column.contains(word))
        };
        if let Some(column) = others.iter().find(restricts) {
            return Err(Problem::new(format!("the column {} of table `{name}` is not supported", quoted(column))));
        } else if !others.is_empty() {
            warnings.push(Problem::new(format!("table `{name}` has columns that are not read: {}", listed(others))));
        }
    }
    Ok(())
}

impl<'j> Table<'j> {
    fn new(document: &'j Row, name: &'static str) -> Result<Table<'j>, Problem> {
        let Some(Value::Array(rows)) = document.get(name) else {
            let help = match document.contains_key("model") {
                true => "this looks like an ASKEM model representation, which is not supported".to_owned(),
                false => {
                    format!("it needs the arrays S, T, I and O, and has {}", listed(document.keys().map(|it| &**it)))
                }
            };
            return Err(Problem::new(format!("this is no ACSet of a Petri net: it has no table `{name}`")).help(help));
        };
        let mut table = Table { name, rows: Vec::new(), positions: HashMap::default() };
        for (position, row) in rows.iter().enumerate() {
            let row = row.as_object().ok_or_else(|| table.complain(position, "expected an object".to_owned()))?;
            let number = row.get("_id").map_or(Some(position as u64 + 1), whole_number);
            if number.is_none_or(|number| table.positions.insert(number, position).is_some()) {
                return Err(table.complain(position, "its `_id` is repeated, or no number".to_owned()));
            }
            table.rows.push(row);
        }
        Ok(table)
    }

    fn complain(&self, position: usize, cause: String) -> Problem {
        Problem::new(format!("row {} of table `{}`: {cause}", position + 1, self.name))
    }

    /// The position in `target` that a cell refers to.
    fn reference(&self, position: usize, column: &str, target: &Table) -> Result<usize, Problem> {
        let Some(value) = self.rows[position].get(column) else {
            return Err(self.complain(position, format!("`{column}` is missing")));
        };
        whole_number(value).and_then(|number| target.positions.get(&number).copied()).ok_or_else(|| {
            let cause = format!("`{column}` is {}, which is no row of `{}`", quoted(&plain(value)), target.name);
            self.complain(position, cause).help(format!("rows count from 1, and it has {}", target.rows.len()))
        })
    }
}

fn whole_number(value: &Value) -> Option<u64> {
    let other = || plain(value).parse().ok().filter(|number: &f64| number.fract() == 0.0 && *number >= 0.0);
    value.as_u64().or_else(|| other().map(|number| number as u64))
}

/// A cell, unless it is empty or one of Catlab's variables.
fn cell<'j>(row: &'j Row, column: &str) -> Option<&'j Value> {
    row.get(column).filter(|value| !value.is_null() && value.get("tag").is_none_or(|tag| tag != "AttrVar"))
}

fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), |text| text.trim().to_owned())
}

fn name(row: &Row, column: &str, otherwise: &str) -> String {
    fn joined(value: &Value) -> String {
        value.as_array().map_or_else(|| plain(value), |parts| parts.iter().map(joined).collect::<Vec<_>>().join("_"))
    }
    cell(row, column).map(joined).filter(|name| !name.is_empty()).unwrap_or_else(|| otherwise.to_owned())
}

pub(super) fn write(net: &Net, warnings: &mut Vec<Problem>) -> Result<String, Problem> {
    check_losses(net, warnings)?;
    let has_rates = net.transitions.iter().any(|transition| transition.rate != Rate::Missing);
    let has_amounts = has_rates || net.places.iter().any(|place| place.initial != 0.0);
    let places = net.places.iter().map(|Place { name, initial, .. }| match has_amounts {
        false => json!({"sname": name}),
        true if initial.fract() == 0.0 && *initial <= MOST_TOKENS as f64 => {
            json!({"sname": name, "concentration": *initial as u64})
        }
        true => json!({"sname": name, "concentration": initial}),
    });
    let transitions = net.transitions.iter().map(|transition| {
        let name = format!("{}{}", if needs_prefix(transition) { "tau_" } else { "" }, transition.name);
        match &transition.rate {
            Rate::Missing if has_rates => json!({"tname": name, "rate": null}),
            Rate::Missing => json!({"tname": name}),
            Rate::Constant(rate) => json!({"tname": name, "rate": rate}),
            Rate::Unusable(text) => json!({"tname": name, "rate": text}),
        }
    });
    let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
    for (transition, number) in net.transitions.iter().zip(1..) {
        for (arcs, rows, side) in [(&transition.inputs, &mut inputs, 'i'), (&transition.outputs, &mut outputs, 'o')] {
            for arc in arcs {
                let row = format!(r#"{{"{side}t":{number},"{side}s":{}}}"#, arc.place + 1);
                rows.extend(std::iter::repeat_n(row, arc.weight as usize));
            }
        }
    }
    let table = |(name, rows): (&str, Vec<String>)| match rows.is_empty() {
        true => format!("  \"{name}\": []"),
        false => format!("  \"{name}\": [\n    {}\n  ]", rows.join(",\n    ")),
    };
    let places = places.map(|row| row.to_string()).collect();
    let transitions = transitions.map(|row| row.to_string()).collect();
    let tables = [("T", transitions), ("S", places), ("I", inputs), ("O", outputs)].map(table);
    Ok(inert_json(format!("{{\n{}\n}}\n", tables.join(",\n"))))
}

fn needs_prefix(transition: &Transition) -> bool {
    transition.is_silent && !Transition::is_silent_name(&transition.name)
}

fn check_losses(net: &Net, warnings: &mut Vec<Problem>) -> Result<(), Problem> {
    let arcs = net.transitions.iter().flat_map(|transition| transition.inputs.iter().chain(&transition.outputs));
    if let Some(place) = net.places.iter().find(|place| place.capacity.is_some()) {
        let message = format!("ACSet JSON cannot hold the capacity of place {}", quoted(&place.name));
        return Err(Problem::new(message).help("PNML can"));
    } else if arcs.map(|arc| arc.weight).sum::<u64>() > MOST_ARC_ROWS {
        let message = format!("ACSet JSON takes a row for each unit of weight, here more than {MOST_ARC_ROWS}");
        return Err(Problem::new(message).help("PNML holds weights as numbers"));
    }
    let renamed: Vec<&str> = net.transitions.iter().filter(|it| needs_prefix(it)).map(|it| &*it.name).collect();
    if !renamed.is_empty() {
        let names = listed(renamed);
        warnings.push(Problem::new(format!("to stay silent in ACSet JSON, these get the prefix `tau_`: {names}")));
    }
    if net.accepted_markings() != (Net { final_markings: Vec::new(), ..net.clone() }).accepted_markings() {
        let warning = Problem::new("ACSet JSON cannot hold the final marking, so it is left out");
        warnings.push(warning.help("`replay --final PLACE=N` gives it again"));
    }
    Ok(())
}
