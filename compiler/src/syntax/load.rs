//! Reads a specification, the files that it includes, and the library.

use std::io;
use std::path::{Path, PathBuf};

use foldhash::HashSet;

use super::ast::{Name, Statement, StatementKind, Tree};
use super::parse::parse;
use crate::diagnostic::Diagnostic;
use crate::limits;
use crate::source::{File, Loader, Sources, Span, decode};

/// The statements of each outermost scope, with every `include` replaced by what it names.
pub(crate) struct Loaded {
    pub(crate) tree: Tree,
    /// Operators and `extern` always refer to this.
    pub(crate) standard_library: Vec<Statement>,
    /// What the specification sees in place of the standard library.
    pub(crate) custom_library: Option<Vec<Statement>>,
    pub(crate) specification: Vec<Statement>,
}

struct Reader<'a> {
    loader: &'a dyn Loader,
    sources: &'a mut Sources,
    diagnostics: &'a mut Vec<Diagnostic>,
    tree: Tree,
    included: HashSet<PathBuf>,
    depth: usize,
}

pub(crate) fn load(
    path: &Path,
    custom_library: Option<&Path>,
    loader: &dyn Loader,
    sources: &mut Sources,
    diagnostics: &mut Vec<Diagnostic>,
) -> Loaded {
    let mut reader =
        Reader { loader, sources, diagnostics, tree: Tree::default(), included: HashSet::default(), depth: 0 };
    let standard_library = tessla_stdlib::STANDARD.iter().flat_map(|file| reader.embedded(file)).collect();
    let custom_library = custom_library.map(|path| reader.outermost(path));
    let specification = reader.outermost(path);
    Loaded { tree: reader.tree, standard_library, custom_library, specification }
}

impl Reader<'_> {
    fn outermost(&mut self, path: &Path) -> Vec<Statement> {
        self.file(path).unwrap_or_else(|error| {
            self.diagnostics.push(Diagnostic::unplaced(format!("cannot read {}: {error}", path.display())));
            Vec::new()
        })
    }

    fn embedded(&mut self, file: &tessla_stdlib::File) -> Vec<Statement> {
        if !self.included.insert(Path::new("\0").join(file.name)) {
            return Vec::new();
        }
        let id = self.sources.add(File { name: file.name.to_owned(), text: file.text.into(), is_library: true });
        let statements = parse(id, file.text, &mut self.tree, self.diagnostics);
        self.with_includes(statements, Path::new(""))
    }

    fn file(&mut self, path: &Path) -> io::Result<Vec<Statement>> {
        let bytes = self.loader.read(path)?;
        if bytes.len() > limits::MOST_FILE_BYTES {
            return Err(io::Error::other(format!("it exceeds the limit of {} bytes", limits::MOST_FILE_BYTES)));
        } else if !self.included.insert(self.loader.identity(path)) {
            return Ok(Vec::new());
        }
        let (text, is_latin) = decode(&bytes);
        let id = self.sources.add(File { name: path.display().to_string(), text: text.into(), is_library: false });
        let text = &self.sources.file(id).text;
        if let Some((offset, letter)) = is_latin.then(|| foreign_letter_outside_comments(text)).flatten() {
            let warning = Diagnostic::warning(Span::new(id, offset, offset + letter.len()), "this file is not UTF-8");
            self.diagnostics.push(warning.label("read as Latin-1").help("if that is wrong, save the file as UTF-8"));
        }
        let statements = parse(id, text, &mut self.tree, self.diagnostics);
        Ok(self.with_includes(statements, path.parent().unwrap_or(Path::new(""))))
    }

    fn with_includes(&mut self, statements: Vec<Statement>, folder: &Path) -> Vec<Statement> {
        let (mut all, mut first_other) = (Vec::new(), None);
        for statement in statements {
            let StatementKind::Include { path, is_bundled } = &statement.kind else {
                first_other = first_other.or(Some(statement.span));
                all.push(statement);
                continue;
            };
            let included = if let Some(other) = first_other {
                Err(Diagnostic::error(statement.span, "includes must come first").also(other, "move it above this"))
            } else if self.depth == limits::INCLUDE_DEPTH {
                Err(Diagnostic::error(
                    statement.span,
                    format!("includes are nested deeper than the limit of {}", self.depth),
                ))
            } else {
                self.depth += 1;
                let included = if *is_bundled { self.bundled(path) } else { self.relative(path, folder) };
                self.depth -= 1;
                included
            };
            match included {
                Ok(statements) => all.extend(statements),
                // An empty path has been reported by the parser.
                Err(_) if path.text.is_empty() => {}
                Err(error) => self.diagnostics.push(error),
            }
        }
        all
    }

    fn bundled(&mut self, name: &Name) -> Result<Vec<Statement>, Diagnostic> {
        match tessla_stdlib::BUNDLED.iter().find(|(known, _)| *known == &*name.text) {
            Some((_, file)) => Ok(self.embedded(file)),
            None => Err(Diagnostic::error(name.span, format!("no library `{}` is bundled", name.text))
                .help("libraries are never downloaded; save its source and `include` that file")),
        }
    }

    fn relative(&mut self, name: &Name, folder: &Path) -> Result<Vec<Statement>, Diagnostic> {
        let path = folder.join(&*name.text);
        let found = self
            .file(&path)
            .or_else(|error| self.file(&folder.join(format!("{}.tessla", name.text))).map_err(|_| error));
        found.map_err(|error| Diagnostic::error(name.span, format!("cannot read {}: {error}", path.display())))
    }
}

/// Bytes of an old code page do no harm in a comment.
fn foreign_letter_outside_comments(text: &str) -> Option<(usize, &str)> {
    text.match_indices(|letter: char| !letter.is_ascii()).take(1000).find(|(offset, _)| {
        let line = text[..*offset].rsplit('\n').next().unwrap_or_default();
        let after_strings = line.rsplit('"').next().unwrap_or_default();
        let is_comment = |part: &str| part.contains('#') || part.contains("--");
        let before_strings = line.split('"').next().unwrap_or_default();
        !(is_comment(before_strings) || line.matches('"').count().is_multiple_of(2) && is_comment(after_strings))
    })
}
