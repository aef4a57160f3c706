//! `tessla-rs doc [FILES] -o DIR`

use std::path::PathBuf;

use tessla_compiler::{FileSystem, Options};
use tessla_driver::Console;
use tessla_reference::{Document, Format, Reference};

use crate::specification::Language;
use crate::{Status, documents};

#[derive(clap::Args)]
#[command(
    after_help = "Exit status:\n  0  done\n  1  done, but an example fails\n  2  wrong usage, or a file does not load"
)]
pub(crate) struct Arguments {
    /// Specifications, or folders with some [default: this folder, unless --include-stdlib is given]
    files: Vec<PathBuf>,
    /// Describe the standard library and the bundled ones
    #[arg(long)]
    include_stdlib: bool,
    /// The folder for the pages
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// What the pages are written in
    #[arg(long, value_enum, default_value = "html")]
    format: Form,
    #[command(flatten)]
    language: Language,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Form {
    Html,
    Markdown,
}

pub(crate) fn run(arguments: &Arguments) -> Result<(), Status> {
    let (console, mut outcome) = (Console::new(false), Ok(()));
    let mut reference = Reference::new(if let Form::Html = arguments.format { Format::Html } else { Format::Markdown });
    for document in load(arguments, console)? {
        let options = if document.is_library { Options::default() } else { arguments.language.options() };
        reference.add(&document, |entry, example| {
            let run = example.run(&document, &options);
            let complaint = match &run {
                Ok(run) if run.expected == run.actual => None,
                Ok(run) => Some(documents::difference(&run.expected, &run.actual)),
                Err(message) => Some(message.clone()),
            };
            if let Some(complaint) = complaint {
                let title = format!("the example at {} fails", documents::title(&document, entry, example));
                outcome = Err(console.fail(Status::Violation, &title, None));
                console.show_rendered(|_| complaint);
            }
            run.ok()
        });
    }
    for (name, text) in reference.files() {
        let path = arguments.output.join(name);
        let written = path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(&path, text));
        written.map_err(|error| {
            console.fail(Status::Unusable, &format!("cannot write {}: {error}", path.display()), None)
        })?;
    }
    outcome
}

fn load(
    Arguments { files, include_stdlib, language, .. }: &Arguments,
    console: Console,
) -> Result<Vec<Document>, Status> {
    let options = Options { assumes_nanoseconds: true, ..language.options() };
    let (here, mut all) = ((files.is_empty() && !include_stdlib).then(|| PathBuf::from(".")), Vec::new());
    for path in files
        .iter()
        .chain(&here)
        .map(|path| documents::specifications_in(path, console))
        .collect::<Result<Vec<_>, _>>()?
        .concat()
    {
        let compilation = tessla_compiler::compile(&path, &options, &FileSystem);
        for diagnostic in compilation.diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).take(20) {
            console.show_rendered(|in_colour| diagnostic.render(&compilation.sources, in_colour));
        }
        all.push(compilation.graph.and_then(|_| Document::of_file(&path, &options)).ok_or(Status::Unusable)?);
    }
    all.extend(include_stdlib.then(Document::of_library).unwrap_or_default());
    if all.is_empty() {
        return Err(console.fail(Status::Unusable, "there is no `.tessla` file to describe", None));
    }
    Ok(all)
}
