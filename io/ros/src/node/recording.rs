//! Writes a node's inputs as a trace. Lines without an event say when it started, and how far its timers have come.

use std::fmt::{Display, Write as _};
use std::fs::File;
use std::io::Write as _;
use std::path::{Path, PathBuf};

use tessla_connect::{RECORDING_TITLE, SinkError};
use tessla_ir::ConfigError;
use tessla_ir::Value;
use tessla_ir::batch::{Batch, Event};
use tessla_ir::graph::Stream;

pub(super) struct Recording {
    path: PathBuf,
    file: File,
    /// Whole lines, so that the file is a trace whenever the node is killed.
    unwritten: String,
}

impl Recording {
    pub(super) fn create(path: &Path) -> Result<Recording, ConfigError> {
        let created = File::create(path).and_then(|mut file| writeln!(file, "{RECORDING_TITLE}").map(|()| file));
        let file =
            created.map_err(|error| ConfigError::new(format!("cannot write {}: {error}", path.display()), None))?;
        Ok(Recording { path: path.to_owned(), file, unwritten: String::new() })
    }

    pub(super) fn add(&mut self, time: impl Display, events: &[Event], batch: &Batch, inputs: &[Stream]) {
        // Writing to a `String` cannot fail.
        if events.is_empty() {
            let _ = writeln!(self.unwritten, "{time}:");
        }
        for event in events {
            let Stream { name, ty, .. } = &inputs[event.stream as usize];
            let value = match batch.value(event.payload, ty) {
                Value::String(text) => quoted(&text),
                value => value.text(ty),
            };
            let _ = writeln!(self.unwritten, "{time}: {name} = {value}");
        }
    }

    pub(super) fn flush(&mut self) -> Result<(), SinkError> {
        let outcome = self.file.write_all(self.unwritten.as_bytes());
        self.unwritten.clear();
        outcome.map_err(|error| SinkError { path: Some(self.path.clone()), error })
    }
}

fn quoted(text: &str) -> String {
    let mut literal = String::from('"');
    for letter in text.chars() {
        match letter {
            '\n' => literal += "\\n",
            '\r' => literal += "\\r",
            '\t' => literal += "\\t",
            '\x07' => literal += "\\a",
            '\\' | '"' | '$' => literal.extend(['\\', letter]),
            _ => literal.push(letter),
        }
    }
    literal + "\""
}
