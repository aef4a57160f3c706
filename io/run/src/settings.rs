//! What a run is to do: each option, or else its annotation, or else its default.

mod annotations;
mod reading;

use std::fs::File;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use annotations::{choose, has_regexes, names_fields, one_of};
use tessla_engine::time::Span;
use tessla_formats::pipeline::Role;
use tessla_formats::records::{Format, Readers, Reading, RecordReader, TimeSource};
use tessla_formats::time::Zone;
use tessla_formats::{Escaping, OutputFormat};
use tessla_ir::Type;
use tessla_ir::graph::Graph;

use crate::input::{Input, Origin, Recognised, subscribes};
use crate::options::{InputFormat, OnError, OutputForm, Ties};
use crate::paths::is_same_file;
use crate::{ConfigError, Options};

/// Evaluating is serial, so more workers than this only wait.
const MOST_USEFUL_THREADS: usize = 4;

/// The monitors of a small specification then fit in 1 GiB, whatever keys a log makes up.
const USUAL_MOST_KEYS: usize = 1_500_000;

/// The options of a run and the annotations of its specification, joined and checked.
pub struct Settings {
    /// Without one, standard input.
    pub(crate) input: Option<PathBuf>,
    pub(crate) origin: Origin,
    /// The input and its first bytes, if that is a pipe and has been looked at.
    pub(crate) pipe: Option<(File, Vec<u8>)>,
    pub(crate) follows: bool,
    pub(crate) reading: Reading,
    pub(crate) reader: Option<RecordReader>,
    pub(crate) on_error: Option<OnError>,
    pub(crate) zone: Zone,
    pub(crate) year: Option<i16>,
    pub(crate) ties: Option<Ties>,
    pub(crate) lateness: Option<Span>,
    pub(crate) until: Option<String>,
    /// Unless it is said, the input decides.
    pub(crate) is_live: Option<bool>,
    pub(crate) state: Option<PathBuf>,
    pub(crate) key_ttl: Option<Span>,
    pub(crate) max_keys: usize,
    pub(crate) output: Option<PathBuf>,
    pub(crate) output_format: OutputFormat,
    pub(crate) roles: Vec<Role>,
    pub(crate) most_events: Option<u64>,
    threads: Option<NonZeroUsize>,
    /// Whether a viewer takes the place of the printer.
    is_viewed: bool,
}

impl Settings {
    /// The settings for running `graph`.
    pub fn new(graph: &Graph, options: &Options, readers: Readers) -> Result<Settings, ConfigError> {
        Settings::for_input(graph, options, readers, Recognised::default(), false)
    }

    pub(crate) fn for_input(
        graph: &Graph,
        options: &Options,
        readers: Readers,
        Recognised { origin, pipe }: Recognised,
        is_viewed: bool,
    ) -> Result<Settings, ConfigError> {
        let input = options.input_path().map(Path::to_owned);
        let reading = match origin {
            Origin::Text => reading::of_text(graph, options)?,
            _ => reading::of_ros(graph, options, origin)?,
        };
        let is_own_text = origin == Origin::Text && matches!(reading.format, Format::Trace | Format::TraceCsv);
        let escaping = if is_own_text { Escaping::Codes } else { Escaping::All };
        let roles = graph.outputs.iter().map(|output| Role {
            is_violation: output.is_marked("Violation") || options.fail_on.contains(&output.name) && !output.is_probe(),
            is_boolean: output.ty == Type::Bool,
            stops_run: options.stop_on.contains(&output.name) && !output.is_probe(),
        });
        let count = |text: &str| text.parse().map_err(|_| "expected a number above 0");
        let mut settings = Settings {
            input,
            origin,
            pipe,
            follows: options.follow.is_some(),
            reading,
            reader: None,
            on_error: choose(graph, "OnError", &options.on_error, one_of)?,
            zone: choose(graph, "TimeZone", &options.time_zone, str::parse)?.unwrap_or_default(),
            year: options.year,
            ties: choose(graph, "Ties", &options.ties, one_of)?,
            lateness: choose(graph, "Lateness", &options.lateness, str::parse)?,
            until: options.until.clone(),
            is_live: (options.live || options.no_live || options.follow.is_some()).then_some(!options.no_live),
            state: options.state.clone(),
            key_ttl: choose(graph, "KeyTtl", &options.key_ttl, str::parse)?,
            max_keys: choose(graph, "MaxKeys", &options.max_keys, count)?.map_or(USUAL_MOST_KEYS, NonZeroUsize::get),
            output: options.output.clone(),
            output_format: match options.output_format {
                OutputForm::Trace => OutputFormat::Trace(escaping),
                OutputForm::Jsonl => OutputFormat::JsonLines,
                OutputForm::Csv => OutputFormat::Csv,
            },
            roles: roles.collect(),
            most_events: options.abort_at,
            threads: options.threads,
            is_viewed,
        };
        // Each of a node's messages has a time of its own, and those lines of its recording that share one are a message.
        if origin == Origin::Node {
            (settings.ties, settings.lateness, settings.is_live) = (Some(Ties::Spread), None, Some(true));
        } else if origin == Origin::Recording {
            (settings.ties, settings.lateness) = (options.ties.or(Some(Ties::Together)), options.lateness.clone());
        }
        if is_viewed && settings.state.is_some() {
            return Err(ConfigError::new(
                "a state file keeps no history to explain or plot",
                Some("leave out `--state`"),
            ));
        } else if !settings.is_keyed() && (options.key_ttl.is_some() || options.max_keys.is_some()) {
            return Err(ConfigError::new(
                "there are no keys to drop",
                Some("name their field with `--key` or `@@Key`"),
            ));
        } else if !settings.is_plain() && !origin.is_supplied() {
            settings.reader = Some(RecordReader::new(&graph.inputs, &settings.reading, readers)?);
        }
        Ok(settings)
    }

    /// Checks the annotations of a specification whose input is not known, and says whether that
    /// could have calendar times.
    pub fn check(graph: &Graph) -> Result<bool, ConfigError> {
        let options = Options { input: names_fields(graph).then(|| "any.csv".into()), ..Options::default() };
        let is_for_ros = subscribes(graph) || graph.outputs.iter().any(|output| output.is_marked("RosPublisher"));
        Ok(!Settings::new(graph, &options, Readers::ALL)?.counts_ticks() || is_for_ros)
    }

    /// The formats that a specification's annotations call for.
    pub fn formats(graph: &Graph) -> Vec<InputFormat> {
        match choose(graph, "Format", &None, one_of) {
            Ok(Some(format)) => vec![format],
            _ if has_regexes(graph) => vec![InputFormat::Log],
            _ if names_fields(graph) => vec![InputFormat::Csv, InputFormat::Jsonl],
            _ => Vec::new(),
        }
    }

    /// Whether the input is known to count ticks before any of it is read.
    pub(crate) fn counts_ticks(&self) -> bool {
        self.reading.format == Format::Trace
            && self.reading.time_format.is_none()
            && self.reading.time == TimeSource::Usual
    }

    /// Whether the inputs have regexes that their format has no use for.
    pub(crate) fn ignores_regexes(&self, graph: &Graph) -> bool {
        !matches!(self.reading.format, Format::Log | Format::Trace) && has_regexes(graph)
    }

    /// Whether this file is one that the run writes.
    pub(crate) fn writes(&self, path: &Path) -> bool {
        self.output.iter().chain(&self.state).any(|written| is_same_file(written, path))
    }

    /// To count the cores and start a thread would be a good part of the time that a short file takes.
    pub(crate) fn threads(&self, input: &Input) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from).min(MOST_USEFUL_THREADS);
        self.threads.map_or_else(|| if input.is_short { 1 } else { cores() }, usize::from)
    }

    pub(crate) fn is_keyed(&self) -> bool {
        self.reading.key.is_some()
    }

    /// Whether events can go to one monitor just as they are read.
    pub(crate) fn is_plain(&self) -> bool {
        self.counts_ticks()
            && !self.is_keyed()
            && !self.follows
            && !self.is_viewed
            && self.is_live != Some(true)
            && self.on_error != Some(OnError::Skip)
            && self.ties.is_none_or(|ties| ties == Ties::Error)
            && (&self.lateness, &self.until, &self.state) == (&None, &None, &None)
    }
}
