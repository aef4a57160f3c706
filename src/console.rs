//! What goes to the user's terminal.

use std::io::{self, ErrorKind, IsTerminal, Write};
use std::ops::Range;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use tessla_compiler::{Diagnostic, Sources};

use crate::Status;

/// Shows errors and warnings on standard error.
#[derive(Clone, Copy)]
pub(crate) struct Console {
    is_silent: bool,
    in_colour: bool,
}

/// A line of a trace, with a part to point at.
pub(crate) struct Excerpt<'e> {
    pub(crate) file: &'e str,
    /// The number of lines before it.
    pub(crate) index: u64,
    pub(crate) text: &'e str,
    pub(crate) place: Range<usize>,
}

impl Console {
    pub(crate) fn new(is_silent: bool) -> Console {
        let wants_colour = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
        Console { is_silent, in_colour: wants_colour && io::stderr().is_terminal() }
    }

    fn show(self, text: &str) {
        // With standard error gone there is nobody left to tell.
        if !self.is_silent {
            let _ = writeln!(io::stderr(), "{text}");
        }
    }

    fn show_group(self, group: Group) {
        self.show(&if self.in_colour { Renderer::styled() } else { Renderer::plain() }.render(&[group]));
    }

    pub(crate) fn diagnostic(self, diagnostic: &Diagnostic, sources: &Sources) {
        self.show(&diagnostic.render(sources, self.in_colour));
    }

    /// Shows an error, and gives `status` back.
    pub(crate) fn fail(self, status: Status, title: &str, help: Option<&str>) -> Status {
        self.show_group(
            Group::with_title(Level::ERROR.primary_title(title)).elements(help.map(|help| Level::HELP.message(help))),
        );
        status
    }

    pub(crate) fn warn(self, title: &str, help: Option<&str>) {
        self.show_group(
            Group::with_title(Level::WARNING.primary_title(title)).elements(help.map(|help| Level::HELP.message(help))),
        );
    }

    pub(crate) fn trace_error(self, title: &str, Excerpt { file, index, text, place }: Excerpt) {
        const MOST_BYTES: usize = 4096;
        let text = &text[..text.floor_char_boundary(MOST_BYTES)];
        let mark = AnnotationKind::Primary.span(place.start.min(text.len())..place.end.min(text.len()));
        let snippet = Snippet::source(text).line_start(index as usize + 1).path(file).annotation(mark);
        self.show_group(Level::ERROR.primary_title(title).element(snippet));
    }

    /// Writes a result to standard output. A reader that has left is no error.
    pub(crate) fn print(self, text: &[u8]) -> Result<(), Status> {
        io::stdout().write_all(text).and_then(|()| io::stdout().flush()).or_else(|error| self.unwritable(&error))
    }

    pub(crate) fn unwritable(self, error: &io::Error) -> Result<(), Status> {
        match error.kind() {
            ErrorKind::BrokenPipe => Ok(()),
            _ => Err(self.fail(Status::RunFailed, &format!("cannot write the output: {error}"), None)),
        }
    }
}
