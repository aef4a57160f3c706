//! What goes to the user's terminal.

use std::io::{self, ErrorKind, IsTerminal, Write};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use tessla_compiler::{Diagnostic, Sources};
use tessla_driver::Notice;
use tessla_traces::{BadLine, inert};

use crate::Status;

/// Shows errors and warnings on standard error.
#[derive(Clone, Copy)]
pub(crate) struct Console {
    is_silent: bool,
    in_colour: bool,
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

    pub(crate) fn notice(self, Notice { title, help, line }: &Notice) {
        let help = help.as_deref().map(inert);
        match line {
            Some((file, line)) => self.show_line(Level::WARNING, title, file, line, help.as_deref()),
            None => self.warn(&inert(title), help.as_deref()),
        }
    }

    pub(crate) fn bad_line(self, file: &str, line: &BadLine) {
        self.show_line(Level::ERROR, &line.message, file, line, None);
    }

    fn show_line(self, level: Level, title: &str, file: &str, line: &BadLine, help: Option<&str>) {
        const MOST_BYTES: usize = 4096;
        let (text, title) = (&line.text[..line.text.floor_char_boundary(MOST_BYTES)], inert(title));
        let part = |start: usize, end: usize| inert(&text[start.min(text.len())..end.min(text.len())]);
        let (before, marked) = (part(0, line.place.start), part(line.place.start, line.place.end));
        let shown = format!("{before}{marked}{}", part(line.place.end, usize::MAX));
        let mark = AnnotationKind::Primary.span(before.len()..before.len() + marked.len());
        let (group, number) = (Group::with_title(level.primary_title(&*title)), line.index as usize + 1);
        let group = match shown.is_empty() {
            true => group.element(Origin::path(file).line(number)),
            false => group.element(Snippet::source(&shown).line_start(number).path(file).annotation(mark)),
        };
        self.show_group(group.elements(help.map(|help| Level::HELP.message(help))));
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
