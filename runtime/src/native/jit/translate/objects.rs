//! The instructions on strings, collections, tuples and closures, each a call of its helper.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use tessla_ir::step::Instruction;
use tessla_ir::{Cause, List, Map, Primitive, Set, SiteId, word};

use super::Translator;
use crate::native::helpers::{self, collections, strings};
use crate::native::state::Header;
use crate::native::word::Word;

impl<'a> Translator<'a> {
    /// The results, unless this is a primitive on numbers.
    pub(super) fn on_objects(&mut self, primitive: Primitive, site: SiteId, values: &[Value]) -> Option<Vec<Value>> {
        use Primitive as P;
        let failure = |cause: Cause| Some(word::from_failure(cause.at(site)));
        let own_site = Some(site.index() as i64);
        let (helper, last_argument): (*const (), _) = match primitive {
            P::Concat => (helpers::concat as _, own_site),
            P::ToString => (helpers::int_to_string as _, own_site),
            P::StringLength => (strings::length as _, None),
            P::StringContains => (strings::contains as _, None),
            P::StartsWith => (strings::starts_with as _, None),
            P::EndsWith => (strings::ends_with as _, None),
            P::Split => (strings::split as _, None),
            P::Matches => (strings::matches as _, own_site),
            P::IsInt => (strings::is_int as _, None),
            P::IsFloat => (strings::is_float as _, None),
            P::ToInt => (strings::to_int as _, own_site),
            P::ToFloat => (strings::to_float as _, own_site),
            P::ListSize => (collections::size::<List<Word>> as _, None),
            P::ListGet => (collections::list_get as _, failure(Cause::INDEX_OUT_OF_RANGE)),
            P::ListSet => (collections::list_set as _, failure(Cause::INDEX_OUT_OF_RANGE)),
            P::ListHead => (collections::list_head as _, failure(Cause::EMPTY_LIST)),
            P::ListLast => (collections::list_last as _, failure(Cause::EMPTY_LIST)),
            P::ListTail => (collections::list_tail as _, failure(Cause::EMPTY_LIST)),
            P::ListInit => (collections::list_init as _, failure(Cause::EMPTY_LIST)),
            P::ListAppend => (collections::list_append as _, None),
            P::ListPrepend => (collections::list_prepend as _, None),
            P::SetSize => (collections::size::<Set<Word>> as _, None),
            P::SetContains => (collections::contains::<()> as _, None),
            P::SetItems => (collections::keys::<()> as _, None),
            P::SetAdd => (collections::set_add as _, None),
            P::SetRemove => (collections::remove::<()> as _, None),
            P::SetUnion => (collections::set_union as _, None),
            P::SetIntersection => (collections::set_intersection as _, None),
            P::SetMinus => (collections::set_minus as _, None),
            P::MapSize => (collections::size::<Map<Word, Word>> as _, None),
            P::MapContains => (collections::contains::<Word> as _, None),
            P::MapKeys => (collections::keys::<Word> as _, None),
            P::MapGet => (collections::map_get as _, failure(Cause::MISSING_KEY)),
            P::MapAdd => (collections::map_add as _, None),
            P::MapRemove => (collections::remove::<Word> as _, None),
            P::MapFind => {
                let scratch = self.scratch();
                self.call_helper::<0>(collections::map_find as _, &[values[0], values[1], scratch]);
                return Some(self.read_scratch(0..2));
            }
            _ => return None,
        };
        let arguments: Vec<_> = values.iter().copied().chain(last_argument.map(|word| self.constant(word))).collect();
        Some(self.call_helper::<1>(helper, &arguments).to_vec())
    }

    pub(super) fn through_scratch(
        &mut self,
        instruction: &'a Instruction,
        values: &[Value],
        results: usize,
    ) -> Vec<Value> {
        let scratch = self.scratch();
        if let Instruction::Unpack | Instruction::Recall = instruction {
            let helper: *const () =
                if *instruction == Instruction::Unpack { helpers::unpack as _ } else { helpers::recall as _ };
            let count = self.constant(results as i64);
            self.call_helper::<0>(helper, &[values[0], scratch, count]);
            return self.read_scratch(0..results);
        }
        let count = self.write_scratch(values);
        match instruction {
            Instruction::Pack => self.call_helper::<1>(helpers::pack as _, &[scratch, count]).to_vec(),
            Instruction::Remember => self.call_helper::<0>(helpers::remember as _, &[scratch, count]).to_vec(),
            Instruction::Closure(entry) => {
                let entry = self.import(*entry);
                let code = self.builder.ins().func_addr(I64, entry);
                self.call_helper::<1>(helpers::new_closure as _, &[code, scratch, count]).to_vec()
            }
            _ => {
                // The program outlives its machine code, and does not change.
                let instruction = self.constant(std::ptr::from_ref(instruction).expose_provenance() as i64);
                let result_count = self.constant(results as i64);
                self.call_helper::<0>(helpers::on_values as _, &[instruction, scratch, count, result_count]);
                self.read_scratch(0..results)
            }
        }
    }

    pub(super) fn scratch(&mut self) -> Value {
        self.plus(self.state, Header::Scratch as i64 * 8)
    }

    /// Gives the number of words.
    pub(super) fn write_scratch(&mut self, values: &[Value]) -> Value {
        values.iter().zip(Header::Scratch as usize..).for_each(|(value, position)| self.store(position, *value));
        self.constant(values.len() as i64)
    }

    pub(super) fn read_scratch(&mut self, places: std::ops::Range<usize>) -> Vec<Value> {
        places.map(|place| self.load(Header::Scratch as usize + place)).collect()
    }
}
