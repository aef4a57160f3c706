//! What a run is to do: each option, or else its annotation, or else its default.

use std::fmt::Display;
use std::fs::File;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::ValueEnum;
use tessla_ir::Type;
use tessla_ir::graph::{Annotation, Graph};
use tessla_traces::pipeline::Role;
use tessla_traces::records::{DecimalMark, Format, Readers, Reading, RecordReader, TimeSource};
use tessla_traces::time::{Span, TimeFormat, Zone};
use tessla_traces::{Escaping, OutputFormat};

use crate::input::{Input, Origin, Recognised, subscribes};
use crate::options::{InputFormat, Mark, OnError, OutputForm, Ties};
use crate::{Misfit, Options, refusal};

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
    pub fn new(graph: &Graph, options: &Options, readers: Readers) -> Result<Settings, Misfit> {
        Settings::for_input(graph, options, readers, Recognised::default(), false)
    }

    pub(crate) fn for_input(
        graph: &Graph,
        options: &Options,
        readers: Readers,
        Recognised { origin, pipe }: Recognised,
        is_viewed: bool,
    ) -> Result<Settings, Misfit> {
        let input = options.input_path().map(Path::to_owned);
        let reading = match origin {
            Origin::Text => reading(graph, options, input.as_deref())?,
            _ => reading_of_ros(graph, options, origin)?,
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
            on_error: options.on_error,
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
            return Err(refusal("a state file keeps no history to explain or plot", Some("leave out `--state`")));
        } else if !settings.is_keyed() && (options.key_ttl.is_some() || options.max_keys.is_some()) {
            return Err(refusal("there are no keys to drop", Some("name their field with `--key` or `@@Key`")));
        } else if !settings.is_plain() && !origin.is_supplied() {
            settings.reader = Some(RecordReader::new(&graph.inputs, &settings.reading, readers)?);
        }
        Ok(settings)
    }

    /// Checks the annotations of a specification whose input is not known, and says whether that
    /// could have calendar times.
    pub fn check(graph: &Graph) -> Result<bool, Misfit> {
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
    pub fn counts_ticks(&self) -> bool {
        self.reading.format == Format::Trace
            && self.reading.time_format.is_none()
            && self.reading.time == TimeSource::Usual
    }

    /// How the input is read.
    pub fn format(&self) -> Format {
        self.reading.format
    }

    /// Whether this file is one that the run writes.
    pub fn writes(&self, path: &Path) -> bool {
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

pub(crate) fn is_same_file(a: &Path, b: &Path) -> bool {
    match (a.canonicalize(), b.canonicalize()) {
        (Ok(a), Ok(b)) => a == b && a.is_file(),
        _ => a == b,
    }
}

fn has_regexes(graph: &Graph) -> bool {
    graph.inputs.iter().any(|input| input.is_marked("Match"))
}

fn names_fields(graph: &Graph) -> bool {
    graph.inputs.iter().any(|input| input.is_marked("Field"))
        || graph.annotations.iter().any(|annotation| ["Key", "Time", "TimeZone"].contains(&&*annotation.name))
}

fn reading(graph: &Graph, options: &Options, input: Option<&Path>) -> Result<Reading, Misfit> {
    let text = |text: &str| Ok::<_, String>(text.to_owned());
    let by_name = input.and_then(format_of_name);
    let usual =
        if has_regexes(graph) && by_name != Some(InputFormat::Trace) { Some(InputFormat::Log) } else { by_name };
    let format = match choose(graph, "Format", &options.format, one_of)?.or(usual) {
        _ if options.csv => Format::TraceCsv,
        None | Some(InputFormat::Trace) => Format::Trace,
        Some(InputFormat::Csv) => Format::Csv,
        Some(InputFormat::Jsonl) => Format::JsonLines,
        Some(InputFormat::Log) => Format::Log,
    };
    let time = match choose(graph, "Time", &options.time, text)? {
        Some(source) if source == "arrival" => TimeSource::Arrival,
        Some(_) if format == Format::Trace => {
            let help = "say what the input is with `--format` or `@@Format`: csv, jsonl or log";
            return Err(refusal("a trace has its time at the start of each line", Some(help)));
        }
        source => source.filter(|source| !source.is_empty()).map_or(TimeSource::Usual, TimeSource::Named),
    };
    Ok(Reading {
        format,
        time,
        time_format: choose(graph, "TimeFormat", &options.time_format, str::parse)?,
        key: choose(graph, "Key", &options.key, text)?.filter(|key| !key.is_empty()),
        decimal_mark: options
            .decimal_mark
            .map(|mark| if mark == Mark::Comma { DecimalMark::Comma } else { DecimalMark::Point }),
        rejects_undeclared: options.reject_undeclared_inputs,
    })
}

/// What the annotations say of formats and times is for other inputs of the same specification.
fn reading_of_ros(graph: &Graph, options: &Options, origin: Origin) -> Result<Reading, Misfit> {
    let what = if origin == Origin::Node { "a node" } else { "a bag" };
    let key =
        choose(graph, "Key", &options.key, |text| Ok::<_, String>(text.to_owned()))?.filter(|key| !key.is_empty());
    if let Some(option) = options.first_misplaced(origin == Origin::Node).filter(|_| origin.is_supplied()) {
        return Err(refusal(format!("`{option}` does not work with {what}"), None));
    } else if key.is_some() && origin.is_supplied() {
        return Err(refusal(format!("`@@Key` does not work with {what}"), Some("`--key \"\"` turns keys off")));
    }
    let is_by_arrival = origin == Origin::Node || options.time.as_deref() == Some("arrival");
    Ok(Reading {
        format: Format::Trace,
        time: if is_by_arrival { TimeSource::Arrival } else { TimeSource::Usual },
        time_format: options.time_format.clone().or(Some(TimeFormat::Auto)),
        key,
        decimal_mark: None,
        rejects_undeclared: options.reject_undeclared_inputs,
    })
}

/// The last extension that says something, so that `a.csv.1.gz` is CSV.
fn format_of_name(path: &Path) -> Option<InputFormat> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let is_noise = |part: &&str| *part == "gz" || part.starts_with(|first: char| first.is_ascii_digit());
    match name.split_once('.')?.1.rsplit(['.', '-']).find(|part| !is_noise(part))? {
        "trace" => Some(InputFormat::Trace),
        "csv" | "tsv" => Some(InputFormat::Csv),
        "jsonl" | "ndjson" | "json" => Some(InputFormat::Jsonl),
        _ => None,
    }
}

/// The option, or else what the global annotation says. That is checked in either case.
fn choose<T: Clone, E: Display>(
    graph: &Graph,
    name: &str,
    option: &Option<T>,
    parse: impl Fn(&str) -> Result<T, E>,
) -> Result<Option<T>, Misfit> {
    let mut arguments = graph.annotations.iter().filter_map(|annotation| match &annotation.arguments[..] {
        [(_, ty, value)] if annotation.name == name => Some((annotation, value.text(ty))),
        _ => None,
    });
    let wrong =
        |annotation: &Annotation, message: String| Misfit { message, site: Some(annotation.site.clone()), help: None };
    let Some((annotation, text)) = arguments.next() else { return Ok(option.clone()) };
    if let Some((second, _)) = arguments.find(|(_, other)| *other != text) {
        return Err(wrong(second, format!("`@@{name}` is already `{text}`")));
    }
    let declared =
        parse(&text).map_err(|error| wrong(annotation, format!("`{text}` does not fit `@@{name}`: {error}")))?;
    Ok(Some(option.clone().unwrap_or(declared)))
}

fn one_of<T: ValueEnum>(text: &str) -> Result<T, String> {
    T::from_str(text, true).map_err(|_| {
        let names =
            T::value_variants().iter().filter_map(|value| Some(value.to_possible_value()?.get_name().to_owned()));
        format!("expected one of `{}`", names.collect::<Vec<_>>().join("`, `"))
    })
}
