//! Compile-time values, and the frames that hold variables.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use foldhash::HashMap;
use tessla_ir::Value;
use tessla_ir::function::TermId;
use tessla_ir::graph::NodeId;

use crate::source::Span;
use crate::terms::Owner;
use crate::typed::{Builtin, ExprId, FrameId, LambdaId, Program, TOP_FRAME};
use crate::types::{Signature, Ty, TypeParameter};

/// What the compiler knows of a value.
#[derive(Clone)]
pub(super) enum Known {
    Constant(Value),
    /// It depends on an event.
    Term(TermId),
    Stream(NodeId),
    Record(Rc<[Lazy]>),
    Function(Rc<Callable>),
}

pub(super) struct Callable {
    pub(super) code: Code,
    /// Resolved.
    pub(super) signature: Rc<Signature>,
}

pub(super) enum Code {
    Lambda(LambdaId, Environment),
    Builtin(Builtin),
}

/// A stream, record or function, compared by which one it is.
#[derive(Clone)]
pub(super) struct Identity(pub(super) Known);

/// A value that is evaluated when first needed.
#[derive(Clone)]
pub(super) enum Lazy {
    Ready(Known),
    Shared(Rc<RefCell<Thunk>>),
}

pub(super) enum Thunk {
    Pending(ExprId, Environment),
    /// With the number of definitions that were in progress before.
    Evaluating(usize, Span),
    Done(Known),
}

pub(super) type Environment = Rc<Frame>;

pub(super) struct Frame {
    id: FrameId,
    parent: Option<Environment>,
    pub(super) slots: RefCell<Vec<Option<Lazy>>>,
    /// The instances of the generic definitions here, by slot and type arguments.
    pub(super) instances: RefCell<Option<Box<Instances>>>,
    pub(super) type_arguments: Vec<(TypeParameter, Ty)>,
    pub(super) context: Option<Context>,
}

type Instances = HashMap<(usize, Vec<Ty>), Lazy>;

/// What a call inherits from its caller.
#[derive(Clone)]
pub(super) struct Context {
    /// The function being built, or `None` at the top level.
    pub(super) owner: Owner,
    /// The nearest call that the user wrote.
    pub(super) site: Span,
    /// The calls in a row that involve streams.
    pub(super) stream_calls: u32,
    /// The functions being inlined into the owner.
    pub(super) inlining: Chain<Identity>,
    /// The lambdas whose compiled versions led to the owner.
    pub(super) specialising: Chain<LambdaId>,
}

/// A list that shares its tail.
#[derive(Clone)]
pub(super) struct Chain<T>(Option<Rc<(T, Chain<T>)>>);

impl<T: Clone + PartialEq> Chain<T> {
    pub(super) const EMPTY: Self = Chain(None);

    pub(super) fn with(&self, item: T) -> Self {
        Chain(Some(Rc::new((item, self.clone()))))
    }

    /// How often `item` is among the newest links; older ones would make long chains quadratic.
    pub(super) fn count(&self, item: &T) -> usize {
        const NEWEST: usize = 64;
        let links = std::iter::successors(self.0.as_deref(), |(_, rest)| rest.0.as_deref());
        links.take(NEWEST).filter(|(known, _)| known == item).count()
    }
}

impl<T> Drop for Chain<T> {
    fn drop(&mut self) {
        while let Some((_, mut rest)) = self.0.take().and_then(Rc::into_inner) {
            self.0 = rest.0.take();
        }
    }
}

impl Context {
    pub(super) fn top(site: Span) -> Context {
        Context { owner: None, site, stream_calls: 0, inlining: Chain::EMPTY, specialising: Chain::EMPTY }
    }
}

impl Lazy {
    pub(super) fn pending(expression: ExprId, environment: &Environment) -> Lazy {
        Lazy::Shared(Rc::new(RefCell::new(Thunk::Pending(expression, environment.clone()))))
    }
}

impl Frame {
    pub(super) fn top(program: &Program) -> Environment {
        Rc::new(Frame::new(program, TOP_FRAME, None, Vec::new(), None))
    }

    pub(super) fn new(
        program: &Program,
        id: FrameId,
        parent: Option<&Environment>,
        arguments: Vec<Lazy>,
        context: Option<Context>,
    ) -> Frame {
        let mut slots: Vec<_> = arguments.into_iter().map(Some).collect();
        slots.resize(program.frame_sizes[id.index()], None);
        Frame {
            id,
            parent: parent.cloned(),
            slots: slots.into(),
            instances: None.into(),
            type_arguments: Vec::new(),
            context,
        }
    }

    fn outward(self: &Rc<Frame>) -> impl Iterator<Item = &Environment> {
        std::iter::successors(Some(self), |frame| frame.parent.as_ref())
    }

    /// The frame around this one, or this one, in which a binding of `id` lives.
    pub(super) fn home(self: &Rc<Frame>, id: FrameId) -> &Environment {
        self.outward().find(|frame| frame.id == id).expect("a variable is used only inside its frame")
    }

    pub(super) fn type_argument(self: &Rc<Frame>, parameter: &TypeParameter) -> Option<Ty> {
        let mut known = self.outward().flat_map(|frame| &frame.type_arguments);
        known.find(|(known, _)| known.id == parameter.id).map(|(_, ty)| ty.clone())
    }

    pub(super) fn clear(&self) {
        // Frames chain through their values as deep as the recursion that made them.
        tessla_ir::with_stack(|| drop((self.slots.take(), self.instances.take())));
    }
}

impl Drop for Frame {
    fn drop(&mut self) {
        let is_flat = |slot: &Option<Lazy>| matches!(slot, None | Some(Lazy::Ready(Known::Constant(_))));
        if self.instances.get_mut().is_some() || !self.slots.get_mut().iter().all(is_flat) {
            self.clear();
        }
    }
}

impl Identity {
    pub(super) fn of(known: &Known) -> Option<Identity> {
        matches!(known, Known::Stream(_) | Known::Record(_) | Known::Function(_)).then(|| Identity(known.clone()))
    }

    fn number(&self) -> (bool, usize) {
        match &self.0 {
            Known::Record(members) => (true, Rc::as_ptr(members).addr()),
            Known::Function(callable) => (true, Rc::as_ptr(callable).addr()),
            Known::Stream(node) => (false, node.index()),
            Known::Constant(_) | Known::Term(_) => (true, 0),
        }
    }
}

impl PartialEq for Identity {
    fn eq(&self, other: &Identity) -> bool {
        self.number() == other.number()
    }
}

impl Eq for Identity {}

impl Hash for Identity {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.number().hash(state);
    }
}
