//! Tells the user how a run ended.

use tessla_compiler::{Diagnostic, Sources, suggestion};
use tessla_ir::graph::Graph;
use tessla_ir::{SiteId, limits};
use tessla_runtime::{EngineState, Fault, RunError};
use tessla_traces::Sightings;
use tessla_traces::pipeline::{Ending, Report};

use super::Driven;
use crate::Status;
use crate::console::{Console, Excerpt};

pub(super) struct Narrator<'n> {
    pub(super) graph: &'n Graph,
    pub(super) sources: &'n Sources,
    pub(super) console: Console,
    /// The trace's name.
    pub(super) trace: &'n str,
}

impl Narrator<'_> {
    pub(super) fn conclude(&self, report: &Report<Driven>) -> Result<(), Status> {
        if let EngineState::Fallback(reason) = report.monitor.0.engine() {
            self.console.warn(&format!("the interpreter was used, because there is no machine code: {reason}"), None);
        }
        match &report.ending {
            Ending::Complete => self.warn_of_silent_inputs(&report.sightings),
            Ending::Stopped => {}
            Ending::Unwritable(error) => self.console.unwritable(error)?,
            Ending::Unreadable(lines, error) => {
                return Err(self.console.fail(
                    Status::RunFailed,
                    &format!("cannot read line {} of {}: {error}", lines + 1, self.trace),
                    None,
                ));
            }
            Ending::BadLine(line) => {
                self.console.trace_error(
                    &line.message,
                    Excerpt { file: self.trace, index: line.index, text: &line.text, place: line.place.clone() },
                );
                return Err(Status::RunFailed);
            }
            Ending::Failed(error, text) => {
                self.run_error(error, text.as_deref().unwrap_or_default());
                return Err(Status::RunFailed);
            }
        }
        if report.violations > 0 { Err(Status::Violation) } else { Ok(()) }
    }

    fn run_error(&self, error: &RunError, text: &str) {
        let RunError { fault, time, line } = *error;
        let in_trace = |title: String| {
            self.console.trace_error(
                &title,
                Excerpt { file: self.trace, index: line.unwrap_or(0), text, place: 0..text.len() },
            );
        };
        let input = |position: usize| &self.graph.inputs[position].name;
        let endless = "check that the recursion ends".to_owned();
        let (site, title, note) = match fault {
            Fault::TimeWentBack(later) => {
                return in_trace(format!("timestamp {time} comes after {later}, but time cannot go back"));
            }
            Fault::SecondEvent(position) => {
                return in_trace(format!("`{}` has a second event at time {time}", input(position)));
            }
            Fault::TimeHasPassed(position) => {
                return in_trace(format!(
                    "`{}` has an event at time {time}, after a line said that time has passed it",
                    input(position)
                ));
            }
            Fault::Output(position, failure) => (
                failure.site,
                failure.cause.to_string(),
                format!("the error reached the output `{}`", self.graph.outputs[position].name),
            ),
            Fault::Delay(_, failure) => {
                (failure.site, failure.cause.to_string(), "a timer was to be set to this".to_owned())
            }
            Fault::CallDepth(site) => {
                (site, format!("the recursion is deeper than the limit of {} calls", limits::CALL_DEPTH), endless)
            }
            Fault::CallCount(site) => (
                site,
                format!("one timestamp takes more than the limit of {} calls", limits::CALLS_PER_TIMESTAMP),
                endless,
            ),
        };
        let mut diagnostic = self.at_site(site, format!("{title} at time {time}")).note(note);
        if let Some(line) = line {
            diagnostic = diagnostic.note(format!("the trace had reached {}:{}", self.trace, line + 1));
        }
        self.console.diagnostic(&diagnostic, self.sources);
    }

    fn at_site(&self, site: SiteId, title: String) -> Diagnostic {
        Diagnostic::at_site(&self.graph.sites[site.index()], title)
    }

    /// An input that never occurs while unknown streams do is likely misspelt.
    fn warn_of_silent_inputs(&self, Sightings { declared, undeclared }: &Sightings) {
        const MOST_NAMED: usize = 8;
        let silent = self
            .graph
            .inputs
            .iter()
            .zip(declared)
            .filter(|(_, has_occurred)| !**has_occurred && !undeclared.is_empty());
        let silent: Vec<&str> = silent.map(|(input, _)| input.name.as_str()).collect();
        let list = |names: Vec<&str>| {
            format!(
                "`{}`{}",
                names[..names.len().min(MOST_NAMED)].join("`, `"),
                if names.len() > MOST_NAMED { " and more" } else { "" }
            )
        };
        let others = || undeclared.iter().map(String::as_str);
        let title = match silent[..] {
            [] => return,
            [only] => format!("the input `{only}` never occurs in the trace"),
            _ => format!("the inputs {} never occur in the trace", list(silent.clone())),
        };
        let guess = silent
            .iter()
            .find_map(|name| suggestion(name, others()))
            .map_or(String::new(), |guess| format!("; {guess}"));
        self.console.warn(
            &title,
            Some(&format!(
                "the trace has {}, which the specification does not declare{guess}",
                list(others().collect())
            )),
        );
    }
}
