//! Prints outputs as `12: name = value`.

use std::fmt;

use tessla_ir::batch::{Batch, Payload};
use tessla_ir::graph::Stream;
use tessla_ir::{Type, float_text, word, write_value};

/// Turns the events of a specification's outputs into text.
#[derive(Clone, Debug)]
pub struct Printer {
    outputs: Vec<Output>,
}

#[derive(Clone, Debug)]
struct Output {
    /// `: name = `, or `None` for an output that prints only its values.
    label: Option<Vec<u8>>,
    ty: Type,
}

impl Printer {
    /// A printer for these outputs.
    pub fn new(outputs: &[Stream]) -> Printer {
        let label = |output: &Stream| (!output.is_marked("raw")).then(|| format!(": {} = ", output.name).into_bytes());
        Printer {
            outputs: outputs.iter().map(|output| Output { label: label(output), ty: output.ty.clone() }).collect(),
        }
    }

    /// Appends a line for each event.
    pub fn print(&self, batch: &Batch, text: &mut Vec<u8>) {
        let mut digits = itoa::Buffer::new();
        for event in &batch.events {
            let Output { label, ty } = &self.outputs[event.stream as usize];
            if let Some(label) = label {
                text.extend_from_slice(digits.format(event.time).as_bytes());
                text.extend_from_slice(label);
            }
            match (batch.payload(event.payload), ty) {
                (Payload::Plain(value), Type::Int) => text.extend_from_slice(digits.format(value).as_bytes()),
                (Payload::Plain(value), Type::Bool) => {
                    text.extend_from_slice(if value == 0 { b"false" } else { b"true" })
                }
                (Payload::Plain(_), Type::Unit) => text.extend_from_slice(b"()"),
                (Payload::Plain(bits), Type::Float) => {
                    float_text(word::to_float(bits), |float| text.extend_from_slice(float.as_bytes()))
                }
                (Payload::Plain(short), Type::String) => {
                    text.extend_from_slice(word::to_short_string(&short.to_le_bytes()))
                }
                (Payload::Text(long), _) => text.extend_from_slice(long),
                // Appending cannot fail.
                _ => _ = write_value(&mut Appender(text), &batch.value(event.payload, ty), ty),
            }
            text.push(b'\n');
        }
    }
}

struct Appender<'t>(&'t mut Vec<u8>);

impl fmt::Write for Appender<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.extend_from_slice(text.as_bytes());
        Ok(())
    }
}
