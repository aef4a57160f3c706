//! Inferring the type of an expression.

use std::rc::Rc;

use tessla_ir::format::Specifier;
use tessla_ir::{Type, Value};

use super::calls::{Argument, Callee};
use super::definitions::Origin;
use super::finish::Instance;
use super::lookup::VALUES;
use super::scopes::{Entity, Level, ScopeId};
use super::ty::Signature;
use super::written::wrong_type_argument_count;
use super::{Checker, Ty, Typed, Vertex};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::ast::{self, ExprKind as Syntax, Name, StringPart};
use crate::time::{Ticks, UNIT_NAMES, Unit};
use crate::typed::{BindingId, ExprKind, Lambda, LambdaId};

/// A member of a value whose type was not yet known.
pub(super) struct OpenMember {
    pub(super) record: Typed,
    pub(super) name: Name,
    pub(super) placeholder: Typed,
}

impl<'a> Checker<'a> {
    pub(super) fn check(&mut self, id: ast::ExprId, scope: ScopeId, expected: &Ty) -> Typed {
        let found = self.infer(id, scope, Some(expected));
        self.coerce(found, expected)
    }

    /// The hint guides inference, and is not enforced.
    pub(super) fn infer(&mut self, id: ast::ExprId, scope: ScopeId, hint: Option<&Ty>) -> Typed {
        let hint = hint.map(|hint| self.head(hint));
        tessla_ir::with_stack(|| self.infer_here(id, scope, hint.as_ref()))
    }

    fn infer_here(&mut self, id: ast::ExprId, scope: ScopeId, hint: Option<&Ty>) -> Typed {
        let ast::Expr { kind, span } = &self.tree[id];
        let span = *span;
        match kind {
            Syntax::Number(value @ Value::Float(_)) => self.add(ExprKind::Constant(value.clone()), Ty::Float, span),
            Syntax::Number(value) => self.add(ExprKind::Constant(value.clone()), Ty::Int, span),
            Syntax::Time(amount, unit) => self.time(amount, unit, span),
            Syntax::String(parts) => self.string(parts, span, scope),
            Syntax::Name(_) | Syntax::Root(_) | Syntax::Member(..) | Syntax::Instance(..) => self.path(id, scope, hint),
            Syntax::Call(callee, arguments) => self.written_call(*callee, arguments, span, scope, hint),
            Syntax::Operator(name, operands) => {
                let callee = Callee { function: self.library_function("Operators", name, span), operator: Some(name) };
                self.call(callee, operands.iter().copied().map(Argument::Written).collect(), span, scope, hint)
            }
            Syntax::Lambda(parameters, body) => self.lambda(parameters, *body, span, scope, hint),
            Syntax::Record(members) => {
                let members = members.iter().map(|(name, value)| (name, self.record_member(name, *value, scope, hint)));
                let members = members.collect();
                self.record(members, span)
            }
            Syntax::Block(statements, result) => {
                let scope = self.inner_scope(scope);
                self.declare(statements, scope, Level::Block);
                self.infer(*result, scope, hint)
            }
        }
    }

    /// The entity and the written type arguments in `a.b.c[T]`.
    pub(super) fn instance_path(
        &mut self,
        id: ast::ExprId,
        scope: ScopeId,
    ) -> Option<(Entity, Option<&'a [ast::TypeId]>)> {
        match &self.tree[id].kind {
            Syntax::Instance(path, arguments) => Some((self.entity(*path, scope)?, Some(arguments))),
            _ => Some((self.entity(id, scope)?, None)),
        }
    }

    fn path(&mut self, id: ast::ExprId, scope: ScopeId, hint: Option<&Ty>) -> Typed {
        let span = self.tree[id].span;
        match (self.instance_path(id, scope), &self.tree[id].kind) {
            (Some((Entity::Binding(binding), arguments)), _) => {
                let arguments = arguments.map(|arguments| self.written_types(arguments, scope));
                let variable = self.variable(binding, arguments, span);
                let wants_function = hint.and_then(Ty::signature).is_some_and(|wanted| wanted.parameters.is_empty());
                if wants_function && self.declarations[binding.index()].has_empty_parentheses() {
                    return self.synthetic_function(Vec::new(), span, |_, _| variable);
                }
                variable
            }
            (Some((module, None)), _) => self.mention(module, span),
            (_, Syntax::Name(name) | Syntax::Root(name)) => {
                self.fail(span, self.not_found("name", name, scope, VALUES))
            }
            (_, Syntax::Member(..)) => self.members(id, scope),
            (_, Syntax::Instance(inner, _)) if self.infer(*inner, scope, None).ty == Ty::Invalid => self.invalid(span),
            _ => self.fail(span, Diagnostic::error(span, "only a generic definition takes type arguments")),
        }
    }

    /// `a.b.c`, where the whole is no entity, though its start may be.
    fn members(&mut self, id: ast::ExprId, scope: ScopeId) -> Typed {
        let (mut base, mut steps) = (id, Vec::new());
        while let Syntax::Member(outer, name) = &self.tree[base].kind {
            steps.push((base, name));
            base = *outer;
        }
        while let Some((longer, _)) = steps.pop_if(|(longer, _)| self.entity(*longer, scope).is_some()) {
            base = longer;
        }
        if let (Some(Entity::Module(module)), Some((whole, name))) = (self.entity(base, scope), steps.last()) {
            return self.fail(self.tree[*whole].span, self.missing_from_module(module, base, name));
        }
        let start = self.infer(base, scope, None);
        steps.into_iter().rfold(start, |record, (whole, name)| self.member(record, name, self.tree[whole].span))
    }

    /// An entity as a value. A module is the record of its members.
    pub(super) fn mention(&mut self, entity: Entity, span: Span) -> Typed {
        let module = match self.follow_alias(entity) {
            Entity::Binding(binding) => return self.variable(binding, None, span),
            Entity::Module(module) => module,
        };
        let mut members = Vec::new();
        for (text, (member, _)) in self.scope(module).own.values.clone() {
            match self.follow_alias(member) {
                Entity::Binding(id) if !self.declarations[id.index()].is_generic() => {
                    members.push((Name { text, span }, id))
                }
                _ => {
                    return self.fail(
                        span,
                        Diagnostic::error(span, "this is a module, not a value").help("name one of its members"),
                    );
                }
            }
        }
        members.sort_by_key(|(_, id)| *id);
        let members = members.iter().map(|(name, id)| (name, self.variable(*id, None, span))).collect();
        self.record(members, span)
    }

    pub(super) fn variable(&mut self, id: BindingId, written: Option<Vec<Ty>>, span: Span) -> Typed {
        self.note_use(Vertex::Binding(id));
        let ty = tessla_ir::with_stack(|| self.type_of(id, span));
        let binding = &self.program.bindings[id.index()];
        let (name, parameters) =
            (binding.name.text.clone(), binding.generics.clone().map(|it| it.0).unwrap_or_default());
        let arguments = written.unwrap_or_else(|| parameters.iter().map(|_| self.program.solutions.fresh()).collect());
        if arguments.len() != parameters.len() {
            return self.fail(span, wrong_type_argument_count(&name, parameters.len(), arguments.len(), span));
        } else if parameters.is_empty() {
            return self.add(ExprKind::Variable(id, arguments), ty, span);
        }
        let ty = self.instantiate(&ty, &parameters, &arguments, span);
        self.instances.push(Instance { binding: id, arguments: arguments.clone(), ty: ty.clone(), span });
        self.add(ExprKind::Variable(id, arguments), ty, span)
    }

    fn library_function(&mut self, module: &str, name: &str, span: Span) -> Typed {
        match self.member_of_library(module).and_then(|module| self.member_of_module(module, name)) {
            Some(entity) => self.mention(entity, span),
            None => self.fail(span, Diagnostic::error(span, format!("the library lacks `{module}.{name}`"))),
        }
    }

    pub(super) fn member(&mut self, record: Typed, name: &Name, span: Span) -> Typed {
        let outer = self.head(&record.ty);
        let members = match self.head(outer.event_type().unwrap_or(&outer)) {
            Ty::Record(members) => members,
            Ty::Invalid => return self.invalid(span),
            Ty::Unknown(_) => {
                let unknown = self.program.solutions.fresh();
                let placeholder =
                    self.add(ExprKind::Invalid, if outer.is_stream() { Ty::events(unknown) } else { unknown }, span);
                self.open_members.push(OpenMember { record, name: name.clone(), placeholder: placeholder.clone() });
                return placeholder;
            }
            _ => Rc::new([]),
        };
        match members.iter().position(|(known, _)| *known == name.text) {
            Some(at) if outer.is_stream() => {
                self.add(ExprKind::StreamMember(record.id, at), Ty::events(members[at].1.clone()), span)
            }
            Some(at) => self.add(ExprKind::Member(record.id, at), members[at].1.clone(), span),
            None => self.fail(span, self.missing_member(&record.ty, &members, name)),
        }
    }

    fn record_member(&mut self, name: &Name, value: ast::ExprId, scope: ScopeId, record_hint: Option<&Ty>) -> Typed {
        let hint = match record_hint {
            Some(Ty::Record(members)) => {
                members.iter().find(|(known, _)| *known == name.text).map(|(_, ty)| self.head(ty))
            }
            _ => None,
        };
        match hint {
            Some(stream) if stream.is_stream() => self.check(value, scope, &stream),
            _ => self.infer(value, scope, hint.as_ref()),
        }
    }

    pub(super) fn record(&mut self, members: Vec<(&Name, Typed)>, span: Span) -> Typed {
        let members = self.distinct_members(members);
        let kind = match members.as_slice() {
            [] => ExprKind::Constant(Value::Unit),
            _ => ExprKind::Record(members.iter().map(|(_, member)| member.id).collect()),
        };
        self.add(kind, Ty::Record(members.into_iter().map(|(name, member)| (name, member.ty)).collect()), span)
    }

    fn lambda(
        &mut self,
        parameters: &'a [ast::Parameter],
        body: ast::ExprId,
        span: Span,
        scope: ScopeId,
        hint: Option<&Ty>,
    ) -> Typed {
        let expected = hint.and_then(Ty::signature).filter(|expected| expected.parameters.len() == parameters.len());
        let types = parameters.iter().enumerate().map(|(index, parameter)| match (parameter.ty, expected, hint) {
            (None, Some(expected), _) => expected.parameters[index].clone(),
            (None, None, Some(_)) => self.program.solutions.fresh(),
            _ => self.parameter_type(parameter, scope),
        });
        let types: Vec<Ty> = types.collect();
        // Where the parameters do not fit, the whole function is reported, and not its result.
        let agrees = |checker: &mut Self, expected: &Signature| {
            types.iter().zip(&expected.parameters).all(|(own, wanted)| checker.unify(own, wanted, span))
        };
        let result = match expected {
            Some(expected) if agrees(self, expected) => expected.result.clone(),
            _ => self.program.solutions.fresh(),
        };
        let names = parameters.iter().map(|parameter| parameter.name.text.clone()).collect();
        let ty = Ty::Function(Rc::new(Signature { parameters: types, result, names, is_liftable: false }));
        self.function(parameters, body, ty, span, scope)
    }

    /// A function of type `ty` with these parameters and this body.
    pub(super) fn function(
        &mut self,
        parameters: &'a [ast::Parameter],
        body: ast::ExprId,
        ty: Ty,
        span: Span,
        outer: ScopeId,
    ) -> Typed {
        let Some(signature) = ty.signature().cloned() else { return self.invalid(span) };
        let scope = self.scope_with_frame(outer);
        for (parameter, ty) in parameters.iter().zip(&signature.parameters) {
            let binding = self.new_binding(parameter.name.clone(), scope, Origin::Parameter(ty.clone()));
            // Several parameters may be called `_`.
            if &*parameter.name.text != "_" || !self.scope(scope).own.values.contains_key("_") {
                self.enter_value(&parameter.name, scope, Entity::Binding(binding));
            }
            self.program.has_lazy_parameters |= parameter.is_lazy && !self.sources.is_library(span);
        }
        let lazy = parameters.iter().map(|parameter| parameter.is_lazy).collect();
        self.add_lambda(scope, ty, lazy, span, |checker| checker.check(body, scope, &signature.result))
    }

    /// A function that the user did not write. `body` gets its parameters.
    pub(super) fn synthetic_function(
        &mut self,
        types: Vec<Ty>,
        span: Span,
        body: impl FnOnce(&mut Self, Vec<Typed>) -> Typed,
    ) -> Typed {
        let scope = self.scope_with_frame(self.library);
        let declare = |ty: &Ty| {
            let binding = self.new_binding(Name { text: "_".into(), span }, scope, Origin::Parameter(ty.clone()));
            self.variable(binding, None, span)
        };
        let parameters = types.iter().map(declare).collect();
        let body = body(self, parameters);
        let lazy = vec![false; types.len()];
        self.add_lambda(scope, Ty::function(types, body.ty.clone()), lazy, span, |_| body)
    }

    fn add_lambda(
        &mut self,
        scope: ScopeId,
        ty: Ty,
        lazy: Vec<bool>,
        span: Span,
        body: impl FnOnce(&mut Self) -> Typed,
    ) -> Typed {
        let id = LambdaId::new(self.program.lambdas.len());
        let typed = self.add(ExprKind::Lambda(id), ty.clone(), span);
        self.program.lambdas.push(Lambda {
            frame: self.scope(scope).frame,
            ty,
            lazy,
            body: typed.id,
            is_recursive: false,
        });
        self.note_use(Vertex::Lambda(id));
        let outer = self.user.replace(Vertex::Lambda(id));
        self.program.lambdas[id.index()].body = body(self).id;
        self.user = outer;
        typed
    }

    fn string(&mut self, parts: &[StringPart], span: Span, scope: ScopeId) -> Typed {
        let mut whole = None;
        for part in parts {
            let text = match part {
                StringPart::Text(text) => self.text(text, span),
                StringPart::Value { value, format } => self.interpolated(*value, format.as_deref(), scope),
            };
            whole = Some(match whole {
                Some(before) => {
                    let arguments = vec![Argument::Checked(before), Argument::Checked(text)];
                    self.library_call("String", "concat", arguments, span, scope)
                }
                None => text,
            });
        }
        whole.unwrap_or_else(|| self.text("", span))
    }

    fn text(&mut self, text: &str, span: Span) -> Typed {
        self.add(ExprKind::Constant(text.into()), Ty::String, span)
    }

    fn interpolated(&mut self, value: ast::ExprId, format: Option<&str>, scope: ScopeId) -> Typed {
        let (span, value) = (self.tree[value].span, Argument::Written(value));
        let Some(format) = format else {
            return self.library_call("PrimitiveFunctions", "toString", vec![value], span, scope);
        };
        let name = match Specifier::parse(&format[1..]).ok().and_then(|(specifier, _)| specifier.argument_type()) {
            Some(Type::Int) => "formatInt",
            Some(_) => "formatFloat",
            None => "format",
        };
        let format = Argument::Checked(self.text(format, span));
        self.library_call("String", name, vec![format, value], span, scope)
    }

    fn library_call(
        &mut self,
        module: &str,
        name: &str,
        arguments: Vec<Argument>,
        span: Span,
        scope: ScopeId,
    ) -> Typed {
        let callee = Callee { function: self.library_function(module, name, span), operator: None };
        self.call(callee, arguments, span, scope, None)
    }

    fn time(&mut self, amount: &Value, unit: &Name, span: Span) -> Typed {
        let (Some(amount), Some(known)) = (amount.to_big(), Unit::named(&unit.text)) else {
            let error = Diagnostic::error(unit.span, format!("`{}` is not a time unit", unit.text));
            return self.fail(span, error.help(format!("the units are {UNIT_NAMES}")));
        };
        let Some(base) = self.base_time else {
            let error = Diagnostic::error(span, "a time unit needs a base time");
            return self.fail(span, error.help("say how long one tick of the trace is, like `--base-time 1ms`"));
        };
        let title = || format!("this is not a whole number of ticks of {base}");
        let ticks = match base.ticks(&amount, known) {
            Ticks::Exact(ticks) => ticks,
            Ticks::Nearly(ticks) => {
                self.report(Diagnostic::warning(span, title()).label(format!("taken as {ticks}")));
                ticks
            }
            Ticks::Fraction => {
                return self.fail(span, Diagnostic::error(span, title()).help("change the time, or `--base-time`"));
            }
        };
        self.add(ExprKind::Constant(ticks.into()), Ty::Int, span)
    }
}
