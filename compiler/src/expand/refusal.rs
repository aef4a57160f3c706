//! The errors that a library raises about a name that it was given.

use std::sync::Arc;

use tessla_ir::Value;

use super::environment::Lazy;
use super::{Expanded, Expander};
use crate::diagnostic::{Diagnostic, suggestion};
use crate::source::Span;
use crate::typed::ExprKind;
use crate::types::Signature;

impl Expander<'_> {
    /// The error stands where the name is written, for a library may find the fault long after that call.
    #[cold]
    pub(super) fn refusal(
        &mut self,
        signature: &Signature,
        arguments: &[Lazy],
        site: Span,
    ) -> Expanded<Box<Diagnostic>> {
        let values = arguments.iter().zip(&signature.parameters).map(|(value, ty)| self.known_value(value, ty, site));
        let values = values.collect::<Expanded<Vec<_>>>()?;
        let [Value::String(message), Value::String(name), Value::List(known)] = &values[..] else {
            let failure = values.iter().find_map(Value::first_error).expect("only an error is not of its type");
            return Ok(self.failure_error(failure));
        };
        let error = match self.literal_of(name) {
            Some(literal) if site.contains(literal) => Diagnostic::error(literal, &**message),
            Some(literal) => Diagnostic::error(literal, &**message).also(site, "found in this call"),
            None => Diagnostic::error(site, &**message),
        };
        let known =
            known.iter().filter_map(|other| if let Value::String(other) = other { Some(&**other) } else { None });
        Ok(error.maybe_help(suggestion(name, known)).into())
    }

    /// A string that is only passed on stays the very allocation that its literal made.
    fn literal_of(&self, text: &Arc<str>) -> Option<Span> {
        let literal = self.program.expressions.iter().find(
            |expression| matches!(&expression.kind, ExprKind::Constant(Value::String(own)) if Arc::ptr_eq(own, text)),
        )?;
        (!self.sources.is_library(literal.span)).then_some(literal.span)
    }
}
