//! The usual sink: events as text, on standard output or in a file.

use std::ops::ControlFlow;

use tessla_engine::{Detail, Notice, Outputs};
use tessla_formats::Printer;
use tessla_ir::ConfigError;

use crate::destination::Destination;
use crate::{Cursor, RunInfo, Sink, SinkError, SinkSettings};

/// Turns outputs into text.
pub trait Encoder: Send {
    /// As [`Sink::detail`].
    fn detail(&self) -> Detail {
        Detail::default()
    }

    /// As [`Sink::begin`].
    fn begin(&mut self, _run: &RunInfo) -> Result<(), ConfigError> {
        Ok(())
    }

    /// The text before the first event.
    fn heading(&self, _has_keys: bool) -> &'static str {
        ""
    }

    /// Puts the text at the start of `buffer`, which grows as needed, and gives its length.
    fn encode(&mut self, outputs: &Outputs, buffer: &mut Vec<u8>) -> usize;
}

/// Writes what an encoder makes of the outputs.
pub struct TextSink {
    encoder: Box<dyn Encoder>,
    destination: Destination,
    has_keys: bool,
    /// What is still to be written before the first event.
    heading: &'static str,
    buffer: Vec<u8>,
}

impl TextSink {
    /// It touches no file until it is opened.
    pub fn new(settings: SinkSettings, encoder: Box<dyn Encoder>, has_keys: bool) -> TextSink {
        TextSink { encoder, destination: Destination::new(settings), has_keys, heading: "", buffer: Vec::new() }
    }
}

impl Sink for TextSink {
    fn detail(&self) -> Detail {
        self.encoder.detail()
    }

    fn name(&self) -> Option<String> {
        Some("output".to_owned())
    }

    fn open(&mut self, cursor: Option<&Cursor>) -> Result<Option<Notice>, ConfigError> {
        let notice = self.destination.open(cursor)?;
        if self.destination.length().map_or(cursor.is_none(), |length| length == 0) {
            self.heading = self.encoder.heading(self.has_keys);
        }
        Ok(notice)
    }

    fn begin(&mut self, run: &RunInfo) -> Result<(), ConfigError> {
        self.encoder.begin(run)
    }

    fn write(&mut self, outputs: &Outputs) -> Result<ControlFlow<()>, SinkError> {
        self.destination.write(std::mem::take(&mut self.heading).as_bytes())?;
        let length = self.encoder.encode(outputs, &mut self.buffer);
        self.destination.write(&self.buffer[..length])?;
        Ok(ControlFlow::Continue(()))
    }

    fn checkpoint(&mut self) -> Result<Cursor, SinkError> {
        Ok(self.destination.checkpoint()?)
    }

    fn can_take_back(&self) -> bool {
        self.destination.can_take_back()
    }
}

impl Encoder for Printer {
    fn heading(&self, has_keys: bool) -> &'static str {
        Printer::heading(self, has_keys)
    }

    fn encode(&mut self, Outputs { batch, keys, timescale, .. }: &Outputs, buffer: &mut Vec<u8>) -> usize {
        self.print(tessla_formats::Outputs { batch, keys, timescale: *timescale }, buffer)
    }
}
