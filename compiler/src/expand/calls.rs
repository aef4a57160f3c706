//! Calling a function: by evaluating its body, or by a term that calls it at run time.

use std::rc::Rc;

use super::environment::{Callable, Code, Context, Environment, Frame, Identity, Known, Lazy, Thunk};
use super::{Expanded, Expander};
use crate::typed::{Builtin, ExprId, Lambda, LambdaId};
use crate::types::{Signature, Ty};

/// A function that took more steps than this to inline is called from then on.
const MOST_INLINE_STEPS: u64 = 400;

pub(super) enum Next {
    Done(Known),
    Evaluate(ExprId, Environment),
}

impl Expander<'_> {
    /// `ty` gives the callee's type, which only a closure does not know itself.
    pub(super) fn call(
        &mut self,
        callee: &Known,
        arguments: Vec<Lazy>,
        ty: &dyn Fn(&Self) -> Expanded<Ty>,
        context: Context,
    ) -> Expanded<Next> {
        self.check_limits(&context)?;
        match callee {
            Known::Function(callable) => match &callable.code {
                Code::Builtin(builtin) => self.call_builtin(*builtin, &callable.signature, arguments, &context),
                Code::Lambda(..) if context.owner.is_some() => {
                    self.call_at_run_time(callable, arguments, context).map(Next::Done)
                }
                Code::Lambda(..) => self.enter(callable, arguments, context),
            },
            Known::Term(closure) => self.apply_closure(*closure, &arguments, &ty(self)?, &context).map(Next::Done),
            error => Ok(Next::Done(error.clone())),
        }
    }

    /// Whether the call will evaluate this argument in any case.
    pub(super) fn needs_argument(&self, callee: &Known, position: usize, context: &Context) -> bool {
        let Known::Function(callable) = callee else { return false };
        match callable.code {
            Code::Builtin(Builtin::If) => position == 0,
            Code::Builtin(Builtin::Primitive(_)) => callable.signature.parameters[position].is_data(),
            Code::Builtin(_) => false,
            Code::Lambda(..) => context.owner.is_none() && self.is_strict(callable, position),
        }
    }

    /// Plain values are evaluated before the body, so that a loop piles up no thunks. Streams must stay lazy, for
    /// they may lead back to the caller through `last`.
    fn is_strict(&self, lambda: &Callable, position: usize) -> bool {
        !self.lambda_of(lambda).1.lazy[position] && lambda.signature.parameters[position].is_data()
    }

    /// Continues with an argument that nothing else can need, without a thunk around it.
    pub(super) fn tail(&mut self, lazy: Lazy) -> Expanded<Next> {
        if let Lazy::Shared(thunk) = &lazy
            && Rc::strong_count(thunk) == 1
            && let Thunk::Pending(id, environment) = &*thunk.borrow()
        {
            return Ok(Next::Evaluate(*id, environment.clone()));
        }
        self.force(&lazy).map(Next::Done)
    }

    pub(super) fn lambda_of<'c>(&self, callable: &'c Callable) -> (LambdaId, &Lambda, &'c Environment) {
        match &callable.code {
            Code::Lambda(id, environment) => (*id, &self.program.lambdas[id.index()], environment),
            Code::Builtin(_) => unreachable!("built-ins have no body"),
        }
    }

    /// Starts the body of a lambda.
    pub(super) fn enter(
        &mut self,
        callable: &Callable,
        mut arguments: Vec<Lazy>,
        mut context: Context,
    ) -> Expanded<Next> {
        for (position, argument) in arguments.iter_mut().enumerate() {
            if matches!(argument, Lazy::Shared(_)) && self.is_strict(callable, position) {
                *argument = Lazy::Ready(self.force(argument)?);
            }
        }
        let Signature { parameters, result, .. } = &*callable.signature;
        context.stream_calls += u32::from(result.is_stream() || parameters.iter().any(Ty::is_stream));
        let (_, lambda, environment) = self.lambda_of(callable);
        let frame = Frame::new(self.program, lambda.frame, Some(environment), arguments, Some(context));
        Ok(Next::Evaluate(lambda.body, Rc::new(frame)))
    }

    #[inline(never)]
    fn call_at_run_time(
        &mut self,
        callable: &Rc<Callable>,
        arguments: Vec<Lazy>,
        mut context: Context,
    ) -> Expanded<Known> {
        let identity = Identity(Known::Function(callable.clone()));
        let (id, lambda, _) = self.lambda_of(callable);
        let signature = &callable.signature;
        let is_first_order =
            signature.parameters.iter().chain([&signature.result]).all(Ty::is_data) && !lambda.lazy.contains(&true);
        let is_large = is_first_order && self.inline_costs[id.index()].is_some_and(|steps| steps > MOST_INLINE_STEPS);
        if lambda.is_recursive || is_large || context.inlining.count(&identity) > 0 {
            return self.call_compiled(callable, arguments, &context);
        }
        context.inlining = context.inlining.with(identity);
        let body = self.enter(callable, arguments, context)?;
        let steps_before = self.steps;
        let result = self.finish(body)?;
        self.inline_costs[id.index()].get_or_insert(self.steps - steps_before);
        Ok(result)
    }
}
