//! Compiling a specification, and making its monitors.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use tessla_compiler::{BaseTime, FileSystem, Loader, Sources};
use tessla_driver::SavedMonitor;
use tessla_ir::graph::{Graph, Stream};
use tessla_runtime::{Blueprint, Lower};

use crate::{Error, Monitor, Timestamp};

/// The name in messages of a specification that is given as text.
const TEXT_NAME: &str = "<specification>";

/// How to compile.
#[derive(Clone, Debug, Default)]
pub struct Options {
    base_time: Option<String>,
    interprets: bool,
}

/// A compiled specification. Its clones and its monitors share its machine code, on any thread.
#[derive(Clone)]
pub struct Specification(pub(super) Arc<Compiled>);

pub(super) struct Compiled {
    pub(super) blueprint: Blueprint,
    pub(super) sources: Sources,
    pub(super) input_positions: HashMap<String, u32>,
    pub(super) output_names: Vec<Arc<str>>,
    base_time: Option<BaseTime>,
    lower: Option<Lower>,
    warnings: Vec<String>,
}

/// A specification as text. What it includes is read from the current folder.
struct Text<'t>(&'t str);

impl Loader for Text<'_> {
    fn read(&self, path: &Path) -> io::Result<Vec<u8>> {
        if path == Path::new(TEXT_NAME) { Ok(self.0.into()) } else { FileSystem.read(path) }
    }

    fn identity(&self, path: &Path) -> PathBuf {
        FileSystem.identity(path)
    }
}

impl Options {
    /// The length of one tick, such as `"1ms"`, in place of `@@BaseTime`. Time units need one of the two.
    pub fn base_time(self, tick: &str) -> Options {
        Options { base_time: Some(tick.to_owned()), ..self }
    }

    /// Uses the interpreter, which is slower but makes no machine code.
    pub fn interpreted(self) -> Options {
        Options { interprets: true, ..self }
    }

    /// Compiles a specification's text.
    ///
    /// ```
    /// let specification = tessla_rs::Options::default().base_time("1ms").compile("out period(2s) as tick")?;
    /// assert_eq!(specification.monitor().advance(5000)?.len(), 3);
    /// # Ok::<(), tessla_rs::Error>(())
    /// ```
    pub fn compile(&self, text: &str) -> Result<Specification, Error> {
        self.load(Path::new(TEXT_NAME), &Text(text))
    }

    /// Compiles the specification in a file.
    pub fn compile_file(&self, path: impl AsRef<Path>) -> Result<Specification, Error> {
        self.load(path.as_ref(), &FileSystem)
    }

    fn load(&self, path: &Path, loader: &dyn Loader) -> Result<Specification, Error> {
        let base_time = self.base_time.as_deref().map(str::parse).transpose();
        let base_time =
            base_time.map_err(|reason| Error::Compilation(format!("error: the base time is wrong: {reason}")))?;
        let tessla_compiler::Compilation { graph, base_time, diagnostics, sources, .. } =
            tessla_compiler::compile(path, &tessla_compiler::Options { base_time, ..Default::default() }, loader);
        let messages: Vec<String> = diagnostics.iter().map(|diagnostic| diagnostic.render(&sources, false)).collect();
        let graph = graph.ok_or_else(|| Error::Compilation(messages.join("\n")))?;
        let lower = (!self.interprets).then_some(tessla_compiler::lower as Lower);
        Ok(Specification(Arc::new(Compiled {
            input_positions: graph.inputs.iter().map(|input| input.name.clone()).zip(0..).collect(),
            output_names: graph.outputs.iter().map(|output| output.name.as_str().into()).collect(),
            blueprint: Blueprint::new(Arc::new(graph), lower),
            sources,
            base_time,
            lower,
            warnings: messages,
        })))
    }
}

impl Specification {
    /// Compiles a specification's text with the default [`Options`].
    pub fn compile(text: &str) -> Result<Specification, Error> {
        Options::default().compile(text)
    }

    /// The compiler's warnings, each with its source lines.
    pub fn warnings(&self) -> &[String] {
        &self.0.warnings
    }

    /// The name of each input, and its type as a specification writes it.
    pub fn inputs(&self) -> impl Iterator<Item = (&str, String)> {
        described(&self.graph().inputs)
    }

    /// The same for the outputs.
    pub fn outputs(&self) -> impl Iterator<Item = (&str, String)> {
        described(&self.graph().outputs)
    }

    /// A monitor that starts at time 0.
    pub fn monitor(&self) -> Monitor {
        Monitor::new(self.clone(), &self.0.blueprint, 0, None)
    }

    /// A monitor whose "time 0", at which defaults have their events and periods begin, is `start`.
    pub fn monitor_from(&self, start: Timestamp) -> Result<Monitor, Error> {
        if start < 0 {
            Err(Error::TooEarly(start))
        } else {
            Ok(Monitor::new(self.clone(), &self.0.blueprint, start, None))
        }
    }

    /// The monitor that [`Monitor::snapshot`] saved, in this release or an earlier one, on either engine.
    pub fn restore(&self, snapshot: &[u8]) -> Result<Monitor, Error> {
        let SavedMonitor { graph, time, snapshot } =
            SavedMonitor::from_bytes(snapshot, &self.for_saving()).map_err(Error::Snapshot)?;
        // An earlier release may have made another graph of the same text.
        let own = (!Arc::ptr_eq(&graph, self.graph())).then(|| Blueprint::new(graph, self.0.lower));
        Ok(Monitor::new(self.clone(), own.as_ref().unwrap_or(&self.0.blueprint), time, snapshot))
    }

    fn graph(&self) -> &Arc<Graph> {
        self.0.blueprint.graph()
    }

    pub(super) fn for_saving(&self) -> tessla_driver::Specification<'_> {
        tessla_driver::Specification {
            graph: self.graph().clone(),
            lower: self.0.lower,
            files: self.0.sources.user_files().collect(),
            tick: self.0.base_time.map(BaseTime::femtoseconds),
            needs_calendar: false,
        }
    }
}

impl fmt::Debug for Specification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [inputs, outputs]: [Vec<_>; 2] = [self.inputs().collect(), self.outputs().collect()];
        f.debug_struct("Specification").field("inputs", &inputs).field("outputs", &outputs).finish()
    }
}

fn described(streams: &[Stream]) -> impl Iterator<Item = (&str, String)> {
    streams.iter().map(|stream| (stream.name.as_str(), stream.ty.to_string()))
}
