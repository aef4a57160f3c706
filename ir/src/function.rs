//! Functions on values: what `lift` and `slift` run for each event.
//!
//! A function is monomorphic and has no free variables. Its body is a graph of terms, not a tree:
//! there is no `let`, and a term is evaluated when it is first needed and at most once a call.

use std::hash::{Hash, Hasher};

use crate::{Primitive, SiteId, Type, Value};

crate::id!(
    /// A position in [`crate::graph::Graph::functions`].
    pub FunctionId
);
crate::id!(
    /// A position in [`Function::terms`].
    pub TermId
);

/// A function on values.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Function {
    /// The types of the parameters.
    pub parameters: Vec<Type>,
    /// Each term comes after its operands, and the last one is the result.
    pub terms: Vec<Term>,
}

/// One operation in a function.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub struct Term {
    pub op: Op,
    pub operands: Vec<TermId>,
    pub ty: Type,
}

/// What a term does. All but `If` need all their operands.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The argument at this position.
    Parameter(usize),
    /// A value without closures.
    Constant(Constant),
    /// A primitive, and the expression that its own errors name.
    Primitive(Primitive, SiteId),
    /// Condition, then and else. An error as the condition is the result.
    If,
    /// The record of the operands.
    Record,
    /// The member at this position.
    Member(usize),
    /// The function's result for the operands. The site is named if the calls exceed a limit.
    Call(FunctionId, SiteId),
    /// A closure over the function, whose first arguments are the operands.
    Closure(FunctionId),
    /// The result of the first operand, a closure, for the others. Without others it is computed
    /// once for each closure, which makes a lazy value.
    Apply(SiteId),
}

/// A value that equals another only if it can stand for it, which the sign of a zero prevents.
#[derive(Clone, Debug)]
pub struct Constant(pub Value);

impl PartialEq for Constant {
    fn eq(&self, other: &Constant) -> bool {
        self.0.is_identical(&other.0)
    }
}

impl Eq for Constant {}

impl Hash for Constant {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match &self.0 {
            Value::List(list) => list.len().hash(state),
            Value::Set(set) => set.len().hash(state),
            Value::Map(map) => map.len().hash(state),
            other => other.hash(state),
        }
    }
}

impl Function {
    /// Replaces each function that this one calls or makes a closure of.
    pub fn map_callees(&mut self, replacement: impl Fn(FunctionId) -> FunctionId) {
        for term in &mut self.terms {
            if let Op::Call(callee, _) | Op::Closure(callee) = &mut term.op {
                *callee = replacement(*callee);
            }
        }
    }

    /// The term that gives the result.
    pub fn result(&self) -> TermId {
        TermId::new(self.terms.len() - 1)
    }

    /// The term with this id.
    pub fn term(&self, id: TermId) -> &Term {
        &self.terms[id.index()]
    }
}

impl Op {
    /// Whether this runs another function, and so may never end.
    pub fn is_call(&self) -> bool {
        matches!(self, Op::Call(..) | Op::Apply(_))
    }

    /// Whether this may change a collection or string that it is given.
    pub fn may_update(&self) -> bool {
        self.is_call() || matches!(self, Op::Primitive(primitive, _) if primitive.updated_argument().is_some())
    }
}
