//! Variables that stand for the signatures of closures, and their unification.

use foldhash::HashMap;

use super::{Checked, require};

crate::id!(
    /// Stands for the signature of the closures in one place.
    pub(super) Variable
);

/// Stands for a list of types: those of a closure's parameters, and then that of its result.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct TypesId(pub(super) usize);

/// What a closure takes and gives.
#[derive(Clone, PartialEq)]
pub(super) struct Signature {
    pub(super) types: TypesId,
    /// One for each [`crate::Type::Function`] in those types, from left to right.
    pub(super) inner: Vec<Variable>,
}

/// A copy of some variables and of all that is known about them. Each use of it gets variables of its own.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Scheme {
    /// The variables here and in the signatures are positions in `entries`.
    roots: Vec<Variable>,
    entries: Vec<Entry>,
}

#[derive(Clone, PartialEq)]
enum Entry {
    Generic(Option<Signature>),
    /// A variable that all uses share.
    Shared(Variable),
}

/// Whether the uses of a scheme share what belongs to the parameters of the function at hand.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Parameters {
    Shared,
    Copied,
}

/// A node of a union-find forest. Only the roots' other fields count.
struct State {
    parent: Variable,
    signature: Option<Signature>,
    /// Whether it is part of the signature of a parameter.
    is_in_parameter: bool,
}

/// The variables of one function at a time.
pub(super) struct Solver {
    states: Vec<State>,
    steps_left: usize,
}

impl Scheme {
    /// So many variables, of which nothing is known.
    pub(super) fn unknown(count: usize) -> Scheme {
        Scheme { roots: (0..count).map(Variable::new).collect(), entries: vec![Entry::Generic(None); count] }
    }
}

impl Solver {
    /// A solver that gives up after so many steps.
    pub(super) fn new(steps: usize) -> Solver {
        Solver { states: Vec::new(), steps_left: steps }
    }

    pub(super) fn forget_variables(&mut self) {
        self.states.clear();
    }

    pub(super) fn spend(&mut self, steps: usize) -> Checked {
        self.steps_left = self.steps_left.checked_sub(steps).ok_or("the signatures of its closures grow too large")?;
        Ok(())
    }

    pub(super) fn variable(&mut self, signature: Option<Signature>) -> Variable {
        let variable = Variable::new(self.states.len());
        self.states.push(State { parent: variable, signature, is_in_parameter: false });
        variable
    }

    /// Marks the variables, and all in their signatures, as belonging to a parameter.
    pub(super) fn mark_as_parameter(&mut self, mut open: Vec<Variable>) {
        while let Some(variable) = open.pop() {
            let root = self.root(variable);
            let state = &mut self.states[root.index()];
            if !std::mem::replace(&mut state.is_in_parameter, true) {
                open.extend(state.signature.iter().flat_map(|signature| &signature.inner));
            }
        }
    }

    /// Makes each variable of `left` stand for the same signature as its partner in `right`.
    pub(super) fn unify(&mut self, left: &[Variable], right: &[Variable]) -> Checked {
        let mut open: Vec<_> = left.iter().copied().zip(right.iter().copied()).collect();
        while let Some((a, b)) = open.pop() {
            let [a, b] = [a, b].map(|variable| self.root(variable));
            if a == b {
                continue;
            }
            if self.states[a.index()].is_in_parameter || self.states[b.index()].is_in_parameter {
                self.mark_as_parameter(vec![a, b]);
            }
            // Joining them first ends the walk even if a signature contains itself.
            self.states[a.index()].parent = b;
            let Some(moved) = self.states[a.index()].signature.take() else { continue };
            match &mut self.states[b.index()].signature {
                Some(kept) => {
                    require(kept.types == moved.types, "a closure does not have the signature that its use needs")?;
                    open.extend(moved.inner.into_iter().zip(kept.inner.iter().copied()));
                }
                unknown => *unknown = Some(moved),
            }
        }
        Ok(())
    }

    /// The scheme for `variables`. Its entries are numbered as they are met, so that like schemes are equal.
    pub(super) fn generalise(&mut self, variables: &[Variable], parameters: Parameters) -> Checked<Scheme> {
        let mut numbering = Numbering::default();
        let roots = variables.iter().map(|variable| numbering.number(self.root(*variable))).collect();
        let mut entries = Vec::new();
        while let Some(&variable) = numbering.met.get(entries.len()) {
            let state = &self.states[variable.index()];
            if state.is_in_parameter && parameters == Parameters::Shared {
                entries.push(Entry::Shared(variable));
                continue;
            }
            let mut signature = state.signature.clone();
            for inner in signature.iter_mut().flat_map(|signature| &mut signature.inner) {
                self.spend(1)?;
                *inner = numbering.number(self.root(*inner));
            }
            entries.push(Entry::Generic(signature));
        }
        Ok(Scheme { roots, entries })
    }

    /// The variables for one use of the scheme.
    pub(super) fn instantiate(&mut self, scheme: &Scheme) -> Checked<Vec<Variable>> {
        self.spend(scheme.roots.len() + scheme.entries.len())?;
        let first = self.states.len();
        let renamed = |variable: &Variable| Variable::new(first + variable.index());
        for entry in &scheme.entries {
            let own = self.variable(None);
            match entry {
                Entry::Generic(None) => {}
                Entry::Generic(Some(Signature { types, inner })) => {
                    self.spend(inner.len())?;
                    let inner = inner.iter().map(renamed).collect();
                    self.states[own.index()].signature = Some(Signature { types: *types, inner });
                }
                Entry::Shared(variable) => self.states[own.index()].parent = *variable,
            }
        }
        Ok(scheme.roots.iter().map(renamed).collect())
    }

    /// Halves the path on its way, which keeps later searches short.
    fn root(&mut self, mut variable: Variable) -> Variable {
        loop {
            let parent = self.states[variable.index()].parent;
            if parent == variable {
                return variable;
            }
            let grandparent = self.states[parent.index()].parent;
            self.states[variable.index()].parent = grandparent;
            variable = grandparent;
        }
    }
}

/// Numbers variables in the order in which they are met.
#[derive(Default)]
struct Numbering {
    met: Vec<Variable>,
    numbers: HashMap<Variable, Variable>,
}

impl Numbering {
    fn number(&mut self, variable: Variable) -> Variable {
        *self.numbers.entry(variable).or_insert_with(|| {
            self.met.push(variable);
            Variable::new(self.met.len() - 1)
        })
    }
}
