//! An example in a doc comment: a specification, and a trace that has its inputs and its outputs.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tessla_compiler::{Diagnostic, FileSystem, Loader, Options, Sources};
use tessla_ir::batch::{Batch, Event, Progress};
use tessla_ir::graph::{Graph, Stream};
use tessla_ir::{Timestamp, Value};
use tessla_plot::{Lane, Timeline};
use tessla_runtime::{Backend, Monitor, RunError};
use tessla_traces::time::Timescale;
use tessla_traces::{Chunk, Parser, inert};

use crate::Document;
use crate::comment::Line;

const MOST_OUTPUTS: usize = 10_000;

/// A `tessla` block and a `trace` block.
pub struct Example {
    /// With each line and column as in the file.
    code: String,
    /// Each line with its number in the file.
    trace: Vec<(usize, String)>,
    /// The lines between the trace's fences, from 0.
    pub trace_lines: Range<usize>,
    /// What stands before each of them.
    pub mark: String,
}

/// What an example does.
pub struct Run {
    /// The trace with the outputs that it has.
    pub expected: String,
    /// The same with those that the monitor gives.
    pub actual: String,
    pub(crate) timeline: Timeline,
}

/// Has the example's code beside the files on the disk.
struct WithExample<'e>(PathBuf, &'e str);

impl Loader for WithExample<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        if path == self.0 { Ok(self.1.into()) } else { FileSystem.read(path) }
    }

    fn identity(&self, path: &Path) -> PathBuf {
        FileSystem.identity(path)
    }
}

/// A time, the position of a stream, and a value.
type Events = Vec<(Timestamp, usize, Value)>;

impl Example {
    pub(crate) fn new(code: &[Line], fence: &Line, trace: &[Line]) -> Example {
        let mut text = String::new();
        let mut number = 0;
        for line in code {
            text += &"\n".repeat(line.number - std::mem::replace(&mut number, line.number));
            text += &format!("{:1$}{2}", "", line.mark.chars().count(), line.text);
        }
        Example {
            code: text,
            trace: trace.iter().map(|line| (line.number, line.text.trim().to_owned())).collect(),
            trace_lines: fence.number + 1..trace.last().unwrap_or(fence).number + 1,
            mark: fence.mark.to_owned(),
        }
    }

    /// Runs it on the interpreter, up to the last time in its trace. An error is a whole message.
    pub fn run(&self, document: &Document, options: &Options) -> Result<Run, String> {
        let (graph, sources) = self.compile(document, options)?;
        let is_input = |name: &str| name.is_empty() || graph.inputs.iter().any(|input| input.name == name);
        let lines = self.trace.iter().map(|(number, line)| (*number, &**line, time_and_name(line)));
        let (given, expected): (Vec<_>, Vec<_>) =
            lines.partition(|(.., parts)| parts.is_none_or(|(_, name)| is_input(name)));
        let end = given.iter().chain(&expected).filter_map(|(.., parts)| Some(parts.as_ref()?.0)).max().unwrap_or(0);

        let (mut text, mut batch) =
            (given.iter().map(|(_, line, _)| format!("{line}\n")).collect::<String>(), Batch::default());
        text.extend(
            given.iter().all(|(.., parts)| parts.is_none_or(|(time, _)| time < end)).then(|| format!("{end}:\n")),
        );
        let place = |index: u64| {
            format!("{}:{}", document.path.display(), given.get(index as usize).map_or(0, |line| line.0) + 1)
        };
        if let Some(bad) = Parser::new(&graph.inputs, true).parse(&Chunk::of(text.as_bytes()), &mut batch).bad_line {
            return Err(format!("error: {}\n --> {}", inert(&bad.message), place(bad.index)));
        }
        let is_output = |line: &str| graph.outputs.iter().any(|output| line.contains(&format!(": {} =", output.name)));
        if let Some((number, line, _)) = expected.iter().find(|(_, line, _)| !is_output(line)) {
            let place = format!("{}:{}", document.path.display(), number + 1);
            return Err(format!(
                "error: `{}` is no event of an input, nor of an output as it is printed\n --> {place}",
                inert(line)
            ));
        }
        let outputs = monitor(&graph, &batch).map_err(|error| match error {
            None => format!("error: the example has more than the limit of {MOST_OUTPUTS} outputs"),
            Some(RunError { fault, time, line }) => match fault.explain(&graph) {
                Some((site, title, _)) => {
                    Diagnostic::at_site(site, format!("{title} at time {time}")).render(&sources, false)
                }
                None => {
                    format!("error: this event is out of order, or repeats another\n --> {}", place(line.unwrap_or(0)))
                }
            },
        })?;

        let mut time = 0;
        let given: Vec<_> = given
            .iter()
            .map(|(_, line, parts)| {
                time = parts.map_or(time, |(time, _)| time);
                (time, line.to_string())
            })
            .collect();
        let line = |(time, stream, value): &(Timestamp, usize, Value)| {
            let Stream { name, ty, .. } = &graph.outputs[*stream];
            (*time, inert(format!("{time}: {name} = {}", value.text(ty)).trim_end()).into_owned())
        };
        let actual: Vec<_> = outputs.iter().map(line).collect();
        let mut expected: Vec<_> =
            expected.iter().map(|(_, line, parts)| (parts.unwrap_or_default().0, line.to_string())).collect();
        // The order within a timestamp is free.
        expected.sort_by_key(|line| (line.0, actual.iter().position(|known| known == line).unwrap_or(usize::MAX)));
        // An update must not make the run shorter.
        let has_end = given.iter().chain(&actual).any(|(time, _)| *time == end);
        let actual = actual.into_iter().chain((!has_end && end > 0).then(|| (end, format!("{end}:")))).collect();
        let [expected, actual] = [expected, actual].map(|outputs| merged(&given, outputs));
        Ok(Run { expected, actual, timeline: timeline(&graph, &events(&batch, &graph.inputs), &outputs, end) })
    }

    fn compile(&self, document: &Document, options: &Options) -> Result<(Arc<Graph>, Sources), String> {
        let loader = WithExample(format!("{} (example)", document.path.display()).into(), &self.code);
        let surroundings = (!document.is_library).then(|| document.path.clone());
        let compilation = tessla_compiler::compile(&loader.0, &Options { surroundings, ..options.clone() }, &loader);
        let errors = compilation.diagnostics.iter().filter(|diagnostic| diagnostic.is_error());
        let errors: Vec<_> = errors.map(|error| error.render(&compilation.sources, false)).collect();
        let mut graph = compilation.graph.ok_or(errors.join("\n"))?;
        let namesake =
            |output: &Stream| graph.inputs.iter().find(|input| input.name == output.name).map(|input| input.node);
        if let Some(output) =
            graph.outputs.iter().find(|output| namesake(output).is_some_and(|node| node != output.node))
        {
            return Err(format!(
                "error: the trace cannot tell the output `{}` from the input of that name",
                output.name
            ));
        }
        graph.outputs = graph.outputs.iter().filter(|output| namesake(output).is_none()).cloned().collect();
        Ok((graph.into(), compilation.sources))
    }
}

/// Of a line like `12: x = 5`. The name is empty in `12:`.
fn time_and_name(line: &str) -> Option<(Timestamp, &str)> {
    let (time, rest) = line.split_once(':')?;
    Some((time.trim().parse().ok()?, rest.split(['=', '#']).next()?.trim()))
}

fn events(batch: &Batch, streams: &[Stream]) -> Events {
    let event = |event: &Event| {
        let stream = event.stream as usize;
        Some((event.time, stream, batch.value(event.payload, &streams.get(stream)?.ty)))
    };
    batch.events.iter().filter_map(event).collect()
}

/// Without an error if there are too many outputs.
fn monitor(graph: &Arc<Graph>, inputs: &Batch) -> Result<Events, Option<RunError>> {
    let (mut monitor, mut batch) = (Monitor::new(graph.clone(), &Backend::Interpreter), Batch::default());
    let (mut outputs, mut next) = (Vec::new(), Some(0));
    while let Some(start) = next.take().filter(|_| outputs.len() <= MOST_OUTPUTS) {
        match monitor.feed(inputs, start, 0, &mut batch)? {
            Progress::PausedAt(position) => next = Some(position),
            Progress::Done => monitor.finish(&mut batch)?,
        }
        outputs.extend(events(&batch, &graph.outputs));
        batch.clear();
    }
    if outputs.len() <= MOST_OUTPUTS { Ok(outputs) } else { Err(None) }
}

/// At one time, the inputs come first.
fn merged(inputs: &[(Timestamp, String)], outputs: Vec<(Timestamp, String)>) -> String {
    let mut lines = [inputs.to_vec(), outputs].concat();
    lines.sort_by_key(|(time, _)| *time);
    lines.into_iter().map(|(_, line)| line + "\n").collect()
}

/// An input of the file that the example neither feeds nor needs is left out.
fn timeline(graph: &Graph, inputs: &Events, outputs: &Events, end: Timestamp) -> Timeline {
    let lane = |stream: &Stream, position: usize, events: &Events, is_input: bool| {
        let own = events.iter().filter(|event| event.1 == position).map(|(time, _, value)| (*time, value.clone()));
        Lane::of_example(stream, is_input, own)
    };
    let is_used = |(position, input): &(usize, &Stream)| {
        inputs.iter().any(|event| event.1 == *position)
            || graph.outputs.iter().any(|output| graph.upstream(output.node)[input.node.index()])
    };
    let above =
        graph.inputs.iter().enumerate().filter(is_used).map(|(position, input)| lane(input, position, inputs, true));
    let below = graph.outputs.iter().enumerate().map(|(position, output)| lane(output, position, outputs, false));
    Timeline {
        title: String::new(),
        lanes: above.chain(below).collect(),
        range: [0, end.max(1)],
        timescale: Timescale::Ticks,
    }
}
