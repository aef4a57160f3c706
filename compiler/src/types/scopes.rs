//! Scopes, and entering the names that statements declare.

use std::sync::Arc;

use foldhash::HashMap;

use super::definitions::Origin;
use super::{Checker, Ty};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::Loaded;
use crate::syntax::ast::{self, Name, Statement, StatementKind};
use crate::typed::{BindingId, FrameId, TOP_FRAME};

tessla_ir::id!(pub(super) ScopeId);

/// Each name's meaning, and where it is declared.
pub(super) type Namespace<T> = HashMap<Arc<str>, (T, Span)>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Entity {
    Binding(BindingId),
    Module(ScopeId),
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum TypeEntity {
    /// A position in [`Checker::aliases`].
    Alias(usize),
    Parameter(Ty),
}

#[derive(Clone, Default)]
pub(super) struct Members {
    pub(super) values: Namespace<Entity>,
    pub(super) types: Namespace<TypeEntity>,
}

pub(super) struct Scope<'a> {
    pub(super) parent: Option<ScopeId>,
    /// The scope that `__root__` means here.
    pub(super) root: ScopeId,
    pub(super) frame: FrameId,
    /// The number of frames around its own.
    pub(super) depth: usize,
    pub(super) own: Members,
    pub(super) imported: Members,
    /// What imports bring of [`tessla_stdlib::ADDITIONS`].
    pub(super) additions: Members,
    pub(super) unresolved_imports: Vec<&'a [Name]>,
    /// Declared annotations, and declared global ones.
    pub(super) annotations: [Namespace<&'a [ast::Parameter]>; 2],
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Level {
    Library,
    Specification,
    Module,
    Block,
}

impl<'a> Checker<'a> {
    /// Declares the libraries and the specification, and gives the scope of the latter.
    pub(super) fn declare_program(&mut self, loaded: &'a Loaded) -> ScopeId {
        let mut around = self.outermost_scope(None);
        self.declare(&loaded.standard_library, around, Level::Library);
        self.declare(&loaded.bundled_libraries, around, Level::Library);
        if let Some(statements) = &loaded.custom_library {
            let basics = self.outermost_scope(None);
            self.scopes[basics.index()].own =
                self.member_of_library("Types").map(|types| self.scope(types).own.clone()).unwrap_or_default();
            for statement in &loaded.bundled_libraries {
                if let StatementKind::Module(name, _) = &statement.kind {
                    let module = self.scope(around).own.values[&name.text];
                    self.scopes[basics.index()].own.values.insert(name.text.clone(), module);
                } else if let StatementKind::AnnotationDefinition { .. } = &statement.kind {
                    self.declare(std::slice::from_ref(statement), basics, Level::Library);
                }
            }
            around = self.outermost_scope(Some(basics));
            self.declare(statements, around, Level::Library);
        }
        let top = self.outermost_scope(Some(around));
        self.specification = Some(top);
        self.declare(&loaded.specification, top, Level::Specification);
        top
    }

    pub(super) fn scope(&self, id: ScopeId) -> &Scope<'a> {
        &self.scopes[id.index()]
    }

    fn outermost_scope(&mut self, parent: Option<ScopeId>) -> ScopeId {
        self.push_scope(parent, ScopeId::new(self.scopes.len()), TOP_FRAME)
    }

    /// A scope whose definitions share the frame of `parent`.
    pub(super) fn inner_scope(&mut self, parent: ScopeId) -> ScopeId {
        self.push_scope(Some(parent), self.scope(parent).root, self.scope(parent).frame)
    }

    pub(super) fn scope_with_frame(&mut self, parent: ScopeId) -> ScopeId {
        self.program.frame_sizes.push(0);
        self.push_scope(Some(parent), self.scope(parent).root, FrameId::new(self.program.frame_sizes.len() - 1))
    }

    fn push_scope(&mut self, parent: Option<ScopeId>, root: ScopeId, frame: FrameId) -> ScopeId {
        let (own, imported, additions, unresolved_imports, annotations) = Default::default();
        let depth = parent.map(|id| self.scope(id)).map_or(0, |outer| outer.depth + usize::from(outer.frame != frame));
        self.scopes.push(Scope {
            parent,
            root,
            frame,
            depth,
            own,
            imported,
            additions,
            unresolved_imports,
            annotations,
        });
        ScopeId::new(self.scopes.len() - 1)
    }

    pub(super) fn declare(&mut self, statements: &'a [Statement], scope: ScopeId, level: Level) {
        for statement in statements {
            if let Some(complaint) = misplaced(&statement.kind, level) {
                self.report(Diagnostic::error(statement.span, complaint));
                continue;
            }
            match &statement.kind {
                StatementKind::Definition(definition) => {
                    self.declare_binding(&definition.name, scope, Origin::Definition(definition));
                }
                StatementKind::Input { name, ty, .. } => _ = self.declare_binding(name, scope, Origin::Input(*ty)),
                StatementKind::Type(definition) => self.declare_alias(definition, scope),
                StatementKind::Module(name, members) => {
                    let module = self.declare_module(name, scope, level);
                    self.note_scope(statement.span, module);
                    self.declare(members, module, Level::Module);
                }
                StatementKind::Import(path) => self.scopes[scope.index()].unresolved_imports.push(path),
                StatementKind::AnnotationDefinition { name, parameters, is_global } => {
                    let annotations = &mut self.scopes[scope.index()].annotations[usize::from(*is_global)];
                    self.diagnostics.extend(enter(annotations, name, parameters));
                }
                _ => {}
            }
        }
    }

    fn declare_module(&mut self, name: &Name, scope: ScopeId, level: Level) -> ScopeId {
        // The standard library spreads its largest module over several files.
        if let Some((Entity::Module(open), _)) = self.scope(scope).own.values.get(&name.text)
            && level == Level::Library
        {
            return *open;
        }
        let module = self.inner_scope(scope);
        self.enter_value(name, scope, Entity::Module(module));
        module
    }

    pub(super) fn enter_value(&mut self, name: &Name, scope: ScopeId, entity: Entity) {
        self.diagnostics.extend(enter(&mut self.scopes[scope.index()].own.values, name, entity));
    }

    pub(super) fn enter_type(&mut self, name: &Name, scope: ScopeId, entity: TypeEntity) {
        self.diagnostics.extend(enter(&mut self.scopes[scope.index()].own.types, name, entity));
    }
}

/// Adds a name, or gives the error for a second one.
pub(super) fn enter<T>(namespace: &mut Namespace<T>, name: &Name, meaning: T) -> Option<Diagnostic> {
    if let Some((_, first)) = namespace.get(&name.text) {
        let error = Diagnostic::error(name.span, format!("`{}` is defined twice", name.text));
        return Some(error.also(*first, "the first definition"));
    }
    namespace.insert(name.text.clone(), (meaning, name.span));
    None
}

fn misplaced(statement: &StatementKind, level: Level) -> Option<&'static str> {
    use StatementKind as S;
    match statement {
        S::Input { .. } | S::Output { .. } | S::GlobalAnnotation(_) if level != Level::Specification => {
            Some("inputs, outputs and global annotations must stand at the top level of the specification")
        }
        S::AnnotationDefinition { .. } if matches!(level, Level::Module | Level::Block) => {
            Some("an annotation must be declared at the top level")
        }
        S::Module(..) if level == Level::Block => Some("a module cannot stand in a block"),
        S::Include { .. } => Some("includes must stand at the top of a file"),
        S::Expression(_) if level == Level::Block => Some("only the last statement of a block can be an expression"),
        S::Expression(_) => Some("an expression cannot stand alone: print it with `out`, or name it with `def`"),
        _ => None,
    }
}
