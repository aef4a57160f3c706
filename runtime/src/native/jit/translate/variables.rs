//! The current value of each variable.
//!
//! Cranelift's own variables keep a table over all blocks for each one, which takes gigabytes for a
//! function with thousands of cases. Structured code needs only a log of assignments to undo.

use std::collections::BTreeMap;

use cranelift_codegen::ir::Value;
use tessla_ir::step::VariableId;

#[derive(Default)]
pub(super) struct Variables {
    values: Vec<Option<Value>>,
    /// Each assignment, with the value that it replaced.
    log: Vec<(VariableId, Option<Value>)>,
}

impl Variables {
    pub(super) fn new(count: usize) -> Variables {
        Variables { values: vec![None; count], log: Vec::new() }
    }

    pub(super) fn get(&self, id: VariableId) -> Option<Value> {
        self.values[id.index()]
    }

    pub(super) fn set(&mut self, id: VariableId, value: Value) {
        self.log.push((id, self.values[id.index()].replace(value)));
    }

    pub(super) fn mark(&self) -> usize {
        self.log.len()
    }

    /// Takes back the assignments since `mark`, and gives the last one of each variable.
    pub(super) fn undo(&mut self, mark: usize) -> BTreeMap<VariableId, Value> {
        let mut assigned = BTreeMap::new();
        for (id, before) in self.log.drain(mark..).rev() {
            if let Some(value) = std::mem::replace(&mut self.values[id.index()], before) {
                assigned.entry(id).or_insert(value);
            }
        }
        assigned
    }
}
