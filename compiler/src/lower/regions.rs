//! Decides where in a function's branches each term is evaluated.
//!
//! The body is a region, and so is each case of an `if`. A term's home is the innermost region that
//! contains all its uses. If every way through the home needs the term, it is evaluated there. If
//! not, it is *lazy*: it gets a region of its own, which each use runs unless a flag says that it has
//! run. A lazy term that is harmless to evaluate is evaluated at home all the same.

use foldhash::HashSet;
use tessla_ir::function::{Function, Op, TermId};

pub(super) type RegionId = usize;

pub(super) const BODY: RegionId = 0;

pub(super) struct Regions {
    regions: Vec<Region>,
    placements: Vec<Placement>,
}

struct Region {
    parent: RegionId,
    depth: usize,
    /// The other case of the same `if`.
    sibling: Option<RegionId>,
    terms: Vec<TermId>,
}

#[derive(Clone, Default)]
pub(super) struct Placement {
    home: RegionId,
    /// The region that evaluates a term which its home does not always need.
    pub(super) own: Option<RegionId>,
    pub(super) is_harmless: bool,
    /// The regions of the two cases of an `if`.
    pub(super) cases: [RegionId; 2],
    /// How many updates must come before it. Readers go first, so that updates find no old user.
    stage: usize,
}

impl Regions {
    pub(super) fn of(function: &Function) -> Regions {
        let body = Region { parent: BODY, depth: 0, sibling: None, terms: Vec::new() };
        let mut plan = Regions { regions: vec![body], placements: vec![Placement::default(); function.terms.len()] };
        plan.place(function);
        plan.classify(function);
        for region in &mut plan.regions {
            region.terms.sort_by_key(|id| (plan.placements[id.index()].stage, *id));
        }
        plan
    }

    /// The terms whose home this is, in the order of evaluation.
    pub(super) fn terms(&self, region: RegionId) -> &[TermId] {
        &self.regions[region].terms
    }

    pub(super) fn placement(&self, term: TermId) -> &Placement {
        &self.placements[term.index()]
    }

    fn add_region(&mut self, parent: RegionId, sibling: Option<RegionId>) -> RegionId {
        self.regions.push(Region { parent, depth: self.regions[parent].depth + 1, sibling, terms: Vec::new() });
        self.regions.len() - 1
    }

    fn place(&mut self, function: &Function) {
        let mut uses = vec![Vec::new(); function.terms.len()];
        uses[function.result().index()].push(BODY);
        for (index, term) in function.terms.iter().enumerate().rev() {
            let uses_of_term = std::mem::take(&mut uses[index]);
            if matches!(term.op, Op::Parameter(_) | Op::Constant(_)) {
                continue;
            }
            let Some(home) = uses_of_term.iter().copied().reduce(|a, b| self.enclosing(a, b)) else { continue };
            let own = (!self.is_always_reached(&uses_of_term, home)).then(|| self.add_region(home, None));
            let inner = own.unwrap_or(home);
            let mut cases = [inner; 2];
            if term.op == Op::If {
                let first = self.regions.len();
                cases = [self.add_region(inner, Some(first + 1)), self.add_region(inner, Some(first))];
            }
            for (position, operand) in term.operands.iter().enumerate() {
                uses[operand.index()].push(if term.op == Op::If && position > 0 { cases[position - 1] } else { inner });
            }
            self.regions[home].terms.push(TermId::new(index));
            self.placements[index] = Placement { home, own, cases, ..Placement::default() };
        }
    }

    fn enclosing(&self, mut a: RegionId, mut b: RegionId) -> RegionId {
        while a != b {
            let deeper = if self.regions[a].depth > self.regions[b].depth { &mut a } else { &mut b };
            *deeper = self.regions[*deeper].parent;
        }
        a
    }

    /// A use in both cases of an `if` is as good as one beside it.
    fn is_always_reached(&self, uses: &[RegionId], home: RegionId) -> bool {
        let mut covered = HashSet::default();
        uses.contains(&home)
            || uses.iter().copied().any(|mut region| {
                while covered.insert(region)
                    && self.regions[region].sibling.is_some_and(|other| covered.contains(&other))
                {
                    region = self.regions[region].parent;
                }
                covered.contains(&home)
            })
    }

    fn classify(&mut self, function: &Function) {
        // For each term, the depth of the deepest home among the calls and updates that it needs.
        // One that is lazy itself counts as infinitely deep, since no region is sure to run it.
        let mut risk: Vec<Option<usize>> = Vec::with_capacity(function.terms.len());
        for (index, term) in function.terms.iter().enumerate() {
            let operands = term.operands.iter().map(|operand| operand.index());
            let stage = operands.clone().map(|operand| self.placements[operand].stage).max().unwrap_or(0);
            let inherited = operands.map(|operand| risk[operand]).max().flatten();
            let placement = &mut self.placements[index];
            let depth = self.regions[placement.home].depth;
            placement.stage = stage + usize::from(term.op.may_update());
            placement.is_harmless = !term.op.may_update() && inherited.is_none_or(|deepest| deepest <= depth);
            risk.push(match placement {
                Placement { is_harmless: true, .. } => inherited,
                Placement { own: None, .. } => Some(depth),
                Placement { own: Some(_), .. } => Some(usize::MAX),
            });
        }
    }
}
