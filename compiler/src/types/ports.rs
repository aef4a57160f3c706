//! The statements that only the top level has: inputs, outputs and global annotations.

use foldhash::HashMap;

use super::definitions::Origin;
use super::scopes::{Entity, ScopeId};
use super::{Checker, Ty, Typed};
use crate::diagnostic::{Diagnostic, suggestion};
use crate::source::Span;
use crate::syntax::ast::{Name, Statement, StatementKind};
use crate::typed::{Annotation, BindingId, Port, TOP_FRAME};

impl Checker<'_> {
    pub(super) fn check_ports(&mut self, statements: &[Statement], top: ScopeId) {
        let mut first_outputs = HashMap::default();
        for statement in statements {
            match &statement.kind {
                StatementKind::Input { annotations, name, .. } => {
                    let annotations = self.annotations(annotations, false, top);
                    self.input(name, annotations, top);
                }
                StatementKind::Output { annotations, value: None, .. } => {
                    let annotations = self.annotations(annotations, false, top);
                    self.output_all(&annotations, statement.span);
                }
                StatementKind::Output { annotations, value: Some(value), name } => {
                    let (annotations, span) = (self.annotations(annotations, false, top), self.tree[*value].span);
                    let name = name.clone().unwrap_or_else(|| Name { text: self.sources.text(span).into(), span });
                    if let Some(first) = first_outputs.insert(name.text.clone(), name.span) {
                        let warning = Diagnostic::warning(name.span, format!("two outputs are named `{}`", name.text));
                        self.report(warning.also(first, "the other one").help("rename one with `as`"));
                    }
                    let value = self.infer(*value, top, None);
                    self.output(name, value, &annotations);
                }
                StatementKind::GlobalAnnotation(annotation) => {
                    let annotations = self.annotations(std::slice::from_ref(annotation), true, top);
                    self.program.annotations.extend(annotations);
                }
                StatementKind::AnnotationDefinition { parameters, .. } => {
                    _ = self.annotation_signature(parameters, top)
                }
                _ => {}
            }
        }
    }

    fn input(&mut self, name: &Name, annotations: Vec<Annotation>, top: ScopeId) {
        if let Some(&(Entity::Binding(id), declared_at)) = self.scope(top).own.values.get(&name.text)
            && declared_at == name.span
        {
            let stream = self.connect_input(id, self.program.inputs.len(), name.span).id;
            self.program.inputs.push(Port { name: name.clone(), stream, annotations });
        }
    }

    fn output(&mut self, name: Name, value: Typed, annotations: &[Annotation]) {
        let span = self.span(&value);
        let ty = self.instantiate(&value.ty, &[], &[], span);
        if let (Ty::Record(members), false) = (&ty, ty.is_data()) {
            for (text, _) in members.iter() {
                let member = self.member(value.clone(), &Name { text: text.clone(), span }, span);
                self.output(
                    Name { text: format!("{}.{text}", name.text).into(), span: name.span },
                    member,
                    annotations,
                );
            }
        } else if ty.is_stream() || ty.is_data() {
            let stream = self.coerce(value, &if ty.is_stream() { ty } else { Ty::events(ty) }).id;
            self.program.outputs.push(Port { name, stream, annotations: annotations.to_vec() });
        } else {
            let error = Diagnostic::error(span, "an output must be a stream or a plain value").label(ty.to_string());
            self.report(error.maybe_help(ty.signature().map(|_| "this is a function; call it".to_owned())));
        }
    }

    fn output_all(&mut self, annotations: &[Annotation], span: Span) {
        for (name, stream) in self.named_streams(span) {
            self.output(name, stream, annotations);
        }
    }

    /// Has the program expand its named streams even if no output needs them.
    pub(super) fn keep_unused_streams(&mut self) {
        let Some(span) = self.program.bindings.last().map(|binding| binding.name.span) else { return };
        self.program.unused_streams =
            self.named_streams(span).into_iter().map(|(name, stream)| (name, stream.id)).collect();
    }

    /// Has the program expand the stream of this name or path, unless an input or output has that name.
    pub(super) fn keep_stream(&mut self, name: &str, top: ScopeId) {
        let ports = || self.program.inputs.iter().chain(&self.program.outputs);
        let is_port = ports().any(|port| &*port.name.text == name);
        let Some(span) = self.program.bindings.last().map(|binding| binding.name.span).filter(|_| !is_port) else {
            return;
        };
        let named = self.named_streams(span);
        let stream = match self.entity_at_path(name.split('.'), top) {
            Some(Entity::Binding(id)) if self.is_value(id) => Some(self.variable(id, None, span)),
            _ => named.iter().find(|(known, _)| &*known.text == name).map(|(_, stream)| stream.clone()),
        };
        match stream.filter(|stream| self.head(&stream.ty).is_stream()) {
            Some(stream) => self.program.unused_streams.push((Name { text: name.into(), span }, stream.id)),
            None => {
                let help = suggestion(name, named.iter().map(|(known, _)| &*known.text));
                let help = help.unwrap_or("it must be defined outside functions".to_owned());
                self.report(Diagnostic::unplaced(format!("the specification has no stream `{name}`")).help(help));
            }
        }
        self.check_declared();
    }

    /// The user's inputs and streams outside functions, in the order of the source.
    fn named_streams(&mut self, span: Span) -> Vec<(Name, Typed)> {
        let is_named = |id: &BindingId| {
            let (binding, declaration) = (&self.program.bindings[id.index()], &self.declarations[id.index()]);
            let is_plain = !declaration.is_generic() && !matches!(declaration.origin, Origin::Member(_));
            is_plain && binding.frame == TOP_FRAME && !self.sources.is_library(binding.name.span)
        };
        let mut named: Vec<_> = (0..self.declarations.len()).map(BindingId::new).filter(is_named).collect();
        named.sort_by_key(|id| self.program.bindings[id.index()].name.span);
        let stream = |id: BindingId| {
            let variable = self.is_value(id).then(|| self.variable(id, None, span))?;
            self.head(&variable.ty).is_stream().then(|| (self.program.bindings[id.index()].name.clone(), variable))
        };
        named.into_iter().filter_map(stream).collect()
    }
}
