//! Infers the signatures of closures, to check that each is applied to what its function takes.
//!
//! Each [`Type::Function`] in a term's type gets a variable, so `(Function, List[Function])` has two. Where a value
//! flows from one term to another, their variables are unified. Making a closure and applying one each give a variable
//! a signature, and two different signatures for one variable are an error.
//!
//! The compiler shares terms and functions that look alike, so one `None`, or one function that picks from a list, may
//! serve closures of several signatures. As in ML, each therefore has a *scheme*, and each use gets a fresh copy of it.
//! Only a function's own parameters have the same signatures throughout its body.
//!
//! A function's scheme starts as the most general one. Whenever its body shows that it is narrower, the functions that
//! use it are checked again. A forged graph could make that go on for ever, so the steps are bounded by its size.

use std::collections::VecDeque;

use foldhash::HashMap;

use super::unify::{Parameters, Scheme, Signature, Solver, TypesId, Variable};
use super::{CheckError, Checked, Place, primitives};
use crate::function::{Function, FunctionId, Op, Term, TermId};
use crate::graph::Graph;
use crate::{Primitive, Type};

const STEPS_FOR_ANY_GRAPH: usize = 1 << 21;
const STEPS_PER_PART: usize = 64;

struct Inference<'g> {
    graph: &'g Graph,
    solver: Solver,
    /// For each function, the variables of its parameters and then those of its result.
    schemes: Vec<Scheme>,
    type_lists: HashMap<Vec<&'g Type>, TypesId>,
    /// The types of the closures over a function with so many captures.
    closure_types: HashMap<(FunctionId, usize), TypesId>,
}

/// All other rules must hold already. `size` is about the number of parts in the functions' types.
pub(super) fn check(graph: &Graph, size: usize) -> Result<(), CheckError> {
    let most_general = |function: &Function| Scheme::unknown(signature_types(function).map(count_closures).sum());
    let mut inference = Inference {
        graph,
        solver: Solver::new(STEPS_FOR_ANY_GRAPH + STEPS_PER_PART * size),
        schemes: graph.functions.iter().map(most_general).collect(),
        type_lists: HashMap::default(),
        closure_types: HashMap::default(),
    };
    let users = users(graph);
    // The compiler makes a function after its first user, so backwards most schemes are final when they are used.
    let mut queue: VecDeque<_> = (0..graph.functions.len()).rev().map(FunctionId::new).collect();
    let mut is_queued = vec![true; graph.functions.len()];
    while let Some(id) = queue.pop_front() {
        is_queued[id.index()] = false;
        let scheme = inference.function(id)?;
        if scheme == inference.schemes[id.index()] {
            continue;
        }
        inference.schemes[id.index()] = scheme;
        Place::Function(id).blame(inference.solver.spend(users[id.index()].len()))?;
        for &user in &users[id.index()] {
            if !std::mem::replace(&mut is_queued[user.index()], true) {
                queue.push_back(user);
            }
        }
    }
    Ok(())
}

/// For each function, those that call it or make a closure of it.
fn users(graph: &Graph) -> Vec<Vec<FunctionId>> {
    let mut users = vec![Vec::new(); graph.functions.len()];
    for (index, function) in graph.functions.iter().enumerate() {
        for term in &function.terms {
            if let Op::Call(callee, _) | Op::Closure(callee) = term.op {
                users[callee.index()].push(FunctionId::new(index));
            }
        }
    }
    users
}

fn signature_types(function: &Function) -> impl Iterator<Item = &Type> {
    function.parameters.iter().chain([&function.term(function.result()).ty])
}

fn count_closures(ty: &Type) -> usize {
    if *ty == Type::Function { 1 } else { ty.parts().map(count_closures).sum() }
}

impl<'g> Inference<'g> {
    fn function(&mut self, id: FunctionId) -> Result<Scheme, CheckError> {
        let function = self.graph.function(id);
        let place = Place::Function(id);
        place.blame(self.solver.spend(function.parameters.len()))?;
        self.solver.forget_variables();
        let mut parameters = Vec::new();
        for ty in &function.parameters {
            parameters.push(place.blame(self.unknown(ty))?);
        }
        self.solver.mark_as_parameter(parameters.concat());

        let mut terms = Vec::with_capacity(function.terms.len());
        for (index, term) in function.terms.iter().enumerate() {
            let place = Place::Term(id, TermId::new(index));
            let variables = place.blame(self.term(function, term, &parameters, &terms))?;
            terms.push(place.blame(self.solver.generalise(&variables, Parameters::Shared))?);
        }
        parameters.push(place.blame(self.solver.instantiate(&terms[function.result().index()]))?);
        place.blame(self.solver.generalise(&parameters.concat(), Parameters::Copied))
    }

    /// The variables of a term, given those of the parameters and the schemes of the terms before it.
    fn term(
        &mut self,
        function: &'g Function,
        term: &'g Term,
        parameters: &[Vec<Variable>],
        earlier: &[Scheme],
    ) -> Checked<Vec<Variable>> {
        self.solver.spend(1 + term.operands.len())?;
        let types: Vec<&Type> = term.operands.iter().map(|operand| &function.term(*operand).ty).collect();
        let mut operands = Vec::new();
        for operand in &term.operands {
            operands.push(self.solver.instantiate(&earlier[operand.index()])?);
        }
        match term.op {
            Op::Parameter(position) => Ok(parameters[position].clone()),
            Op::Constant(_) => self.unknown(&term.ty),
            Op::Primitive(primitive, _) => self.primitive(primitive, &types, &operands, &term.ty),
            Op::If => {
                self.solver.unify(&operands[1], &operands[2])?;
                Ok(operands.swap_remove(1))
            }
            Op::Record => Ok(operands.concat()),
            Op::Member(position) => {
                let start = types[0].parts().take(position).map(count_closures).sum();
                Ok(operands[0][start..][..count_closures(&term.ty)].to_vec())
            }
            Op::Call(callee, _) => self.pass(callee, &operands.concat()),
            Op::Closure(callee) => {
                let inner = self.pass(callee, &operands.concat())?;
                let types = self.types_of_closure(callee, operands.len())?;
                Ok(vec![self.solver.variable(Some(Signature { types, inner }))])
            }
            Op::Apply(_) => {
                let result = self.unknown(&term.ty)?;
                let inner = [&operands[1..].concat()[..], &result].concat();
                let types = self.types_id(types[1..].iter().copied().chain([&term.ty]).collect());
                let needed = self.solver.variable(Some(Signature { types, inner }));
                self.solver.unify(&operands[0], &[needed])?;
                Ok(result)
            }
        }
    }

    /// Gives a function its first arguments. The result is the variables of its other parameters and of its result.
    fn pass(&mut self, callee: FunctionId, arguments: &[Variable]) -> Checked<Vec<Variable>> {
        let mut variables = self.solver.instantiate(&self.schemes[callee.index()])?;
        let rest = variables.split_off(arguments.len());
        self.solver.unify(&variables, arguments)?;
        Ok(rest)
    }

    /// Unifies the variables at all places where the primitive's signature has `A`, and likewise for `B`.
    fn primitive(
        &mut self,
        primitive: Primitive,
        types: &[&Type],
        operands: &[Vec<Variable>],
        result_type: &Type,
    ) -> Checked<Vec<Variable>> {
        let result = self.unknown(result_type)?;
        let values = types.iter().copied().zip(operands).chain([(result_type, &result)]);
        let mut first_places = [None, None];
        for (pattern, (ty, variables)) in primitives::signature(primitive).iter().zip(values) {
            let mut rest = &variables[..];
            for (first, part) in first_places.iter_mut().zip(pattern.variables(ty).unwrap_or_default()) {
                let Some(part) = part else { continue };
                let (own, later) = rest.split_at(count_closures(part));
                self.solver.unify(first.get_or_insert(own), own)?;
                rest = later;
            }
        }
        Ok(result)
    }

    fn unknown(&mut self, ty: &Type) -> Checked<Vec<Variable>> {
        self.solver.instantiate(&Scheme::unknown(count_closures(ty)))
    }

    fn types_of_closure(&mut self, callee: FunctionId, captures: usize) -> Checked<TypesId> {
        if let Some(known) = self.closure_types.get(&(callee, captures)) {
            return Ok(*known);
        }
        let types: Vec<&Type> = signature_types(self.graph.function(callee)).skip(captures).collect();
        self.solver.spend(types.len())?;
        let id = self.types_id(types);
        self.closure_types.insert((callee, captures), id);
        Ok(id)
    }

    fn types_id(&mut self, types: Vec<&'g Type>) -> TypesId {
        let next = TypesId(self.type_lists.len());
        *self.type_lists.entry(types).or_insert(next)
    }
}
