//! The type checker for graphs.
//!
//! The engines trust a graph: machine code takes a word for a closure because a type says so. The compiler makes only
//! graphs that deserve this trust, but one that was read from bytes has to pass [`Graph::check`] before it runs.
//!
//! Each node and term carries its type, so most rules compare a type with those of the operands. The exception is
//! [`Type::Function`], which has no signature; `closures` infers those.

mod closures;
mod primitives;
mod terms;
mod unify;
mod values;

use std::fmt;

use values::check_type;
pub(crate) use values::check_value;

use super::{Graph, Node, NodeId, Operator, Stream};
use crate::function::{FunctionId, TermId};
use crate::{SiteId, Type};

/// Enough to walk a type or a value of the greatest depth that is allowed.
const STACK_BYTES: usize = 4 << 20;

/// Why a graph, or a snapshot for it, must not be run.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct CheckError {
    pub(crate) place: Place,
    pub(crate) cause: &'static str,
}

/// The part of a graph that breaks a rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Place {
    Input(usize),
    Output(usize),
    Node(NodeId),
    Function(FunctionId),
    Term(FunctionId, TermId),
}

/// An error is the rule that is broken.
pub(crate) type Checked<T = ()> = Result<T, &'static str>;

pub(crate) fn require(holds: bool, cause: &'static str) -> Checked {
    if holds { Ok(()) } else { Err(cause) }
}

impl Place {
    pub(crate) fn blame<T>(self, outcome: Checked<T>) -> Result<T, CheckError> {
        outcome.map_err(|cause| CheckError { place: self, cause })
    }
}

impl Graph {
    /// Checks that the graph is well formed and well typed, so that every engine can run it. Annotations and labels
    /// are left out, for no engine reads them.
    pub fn check(&self) -> Result<(), CheckError> {
        stacker::maybe_grow(STACK_BYTES, STACK_BYTES, || {
            // The sizes come first, since all other rules recurse over types.
            let size = self.check_types()?;
            self.check_streams()?;
            for (index, function) in self.functions.iter().enumerate() {
                terms::check_function(self, FunctionId::new(index), function)?;
            }
            for (id, node) in self.nodes() {
                Place::Node(id).blame(self.check_node(id, node))?;
            }
            closures::check(self, size)
        })
    }

    /// Checks each type by itself, and gives the size of the functions: the parts of the types that they use.
    fn check_types(&self) -> Result<usize, CheckError> {
        for (id, node) in self.nodes() {
            Place::Node(id).blame(check_type(&node.ty))?;
        }
        let mut size = 0;
        for (index, function) in self.functions.iter().enumerate() {
            let term_types = function.terms.iter().map(|term| &term.ty);
            for ty in function.parameters.iter().chain(term_types) {
                size += Place::Function(FunctionId::new(index)).blame(check_type(ty))?;
            }
            size += function.terms.iter().map(|term| term.operands.len()).sum::<usize>();
        }
        Ok(size)
    }

    fn check_streams(&self) -> Result<(), CheckError> {
        for (position, input) in self.inputs.iter().enumerate() {
            let place = Place::Input(position);
            let node = place.blame(self.node_of_stream(input))?;
            place.blame(require(node.operator == Operator::Input(position), "its node is not this input"))?;
        }
        for (position, output) in self.outputs.iter().enumerate() {
            Place::Output(position).blame(self.node_of_stream(output))?;
        }
        Ok(())
    }

    fn node_of_stream(&self, stream: &Stream) -> Checked<&Node> {
        let node = self.nodes.get(stream.node.index()).ok_or("its node does not exist")?;
        require(node.ty == stream.ty, "its node has another type")?;
        Ok(node)
    }

    fn check_node(&self, id: NodeId, Node { operator, ty }: &Node) -> Checked {
        require(!ty.has_function(), "an event cannot carry a function")?;
        require(operator.operands().all(|operand| operand.index() < self.nodes.len()), "an operand does not exist")?;
        require(operator.present_operands().iter().all(|operand| *operand < id), "an operand comes after its user")?;
        let type_of = |node: &NodeId| &self.node(*node).ty;
        let fits = match operator {
            Operator::Nil => true,
            Operator::Input(position) => {
                let is_declared = self.inputs.get(*position).is_some_and(|input| input.node == id);
                return require(is_declared, "it is not the node of its input");
            }
            Operator::Default(stream, constant) => {
                check_value(self, &constant.0, ty)?;
                type_of(stream) == ty
            }
            Operator::DefaultFrom(a, b) | Operator::Merge(a, b) => type_of(a) == ty && type_of(b) == ty,
            Operator::Time(_) => *ty == Type::Int,
            Operator::Last { value, .. } => type_of(value) == ty,
            Operator::Delay { amount, site, .. } => {
                self.check_site(*site)?;
                *type_of(amount) == Type::Int && *ty == Type::Unit
            }
            Operator::Lift(streams, function) => {
                let option = |content: &Type| Type::Option(content.clone().into());
                let arguments: Vec<Type> = streams.iter().map(type_of).map(option).collect();
                self.is_lift_of(*function, &arguments, &option(ty))?
            }
            Operator::SignalLift(streams, function) => {
                let arguments: Vec<Type> = streams.iter().map(type_of).cloned().collect();
                self.is_lift_of(*function, &arguments, ty)?
            }
        };
        require(fits, "its type does not fit its operands")
    }

    fn is_lift_of(&self, function: FunctionId, arguments: &[Type], result: &Type) -> Checked<bool> {
        require(!arguments.is_empty(), "a lift needs a stream")?;
        let (parameters, given) = terms::signature(self, function)?;
        Ok(parameters == arguments && given == result)
    }

    fn check_site(&self, site: SiteId) -> Checked {
        require(site.index() < self.sites.len(), "it names an expression that does not exist")
    }
}

impl fmt::Display for CheckError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.place {
            Place::Input(position) => write!(f, "input {position}"),
            Place::Output(position) => write!(f, "output {position}"),
            Place::Node(node) => write!(f, "node {}", node.index()),
            Place::Function(function) => write!(f, "function {}", function.index()),
            Place::Term(function, term) => write!(f, "term {} of function {}", term.index(), function.index()),
        }?;
        write!(f, ": {}", self.cause)
    }
}

impl std::error::Error for CheckError {}
