//! Strings, collections, tuples and closures, by way of the helpers that Cranelift's code calls.

use std::cell::OnceCell;

use tessla_ir::word::FIRST_REFERENCE;
use tessla_ir::{Cause, List, Map, Set};

use super::{Operand, Plain, Site, error, first_error};
use crate::native::helpers::{self, collections, strings};
use crate::native::word::{Closure, Content, Word};

/// Defines functions that pass their operands to a helper: each `taken` or `lent`, and then what a site is needed for.
macro_rules! helpers {
    ($($name:ident($($operand:ident: $how:ident),* $(; $site:ident => $last:expr)?) $helper:expr,)*) => {$(
        #[doc = concat!("The primitive `", stringify!($name), "`.")]
        #[inline(always)]
        pub fn $name($($operand: impl Operand),* $(, $site: Site)?) -> Word {
            $helper($(helpers!(@$how $operand)),* $(, $last)?)
        }
    )*};
    (@taken $operand:ident) => { $operand.into_word() };
    (@lent $operand:ident) => { $operand.lent() };
}

/// The primitives on strings.
pub mod string {
    use super::*;

    helpers! {
        concat(left: taken, right: lent; site => site.0 as usize) helpers::concat,
        of_int(number: lent; site => site.0 as usize) helpers::int_to_string,
        length(text: lent) strings::length,
        contains(text: lent, part: lent) strings::contains,
        starts_with(text: lent, prefix: lent) strings::starts_with,
        ends_with(text: lent, suffix: lent) strings::ends_with,
        split(text: lent, separator: lent) strings::split,
        matches(text: lent, pattern: lent; site => site.0 as usize) strings::matches,
        is_int(text: lent) strings::is_int,
        is_float(text: lent) strings::is_float,
        to_int(text: lent; site => site.0 as usize) strings::to_int,
        to_float(text: lent; site => site.0 as usize) strings::to_float,
    }
}

/// The primitives on lists.
pub mod list {
    use super::*;

    helpers! {
        size(list: lent) collections::size::<List<Word>>,
        get(list: lent, index: lent; site => error(Cause::INDEX_OUT_OF_RANGE, site)) collections::list_get,
        set(list: taken, index: lent, item: taken; site => error(Cause::INDEX_OUT_OF_RANGE, site)) collections::list_set,
        head(list: lent; site => error(Cause::EMPTY_LIST, site)) collections::list_head,
        last(list: lent; site => error(Cause::EMPTY_LIST, site)) collections::list_last,
        tail(list: taken; site => error(Cause::EMPTY_LIST, site)) collections::list_tail,
        init(list: taken; site => error(Cause::EMPTY_LIST, site)) collections::list_init,
        append(list: taken, item: taken) collections::list_append,
        prepend(item: taken, list: taken) collections::list_prepend,
    }
}

/// The primitives on sets.
pub mod set {
    use super::*;

    helpers! {
        size(set: lent) collections::size::<Set<Word>>,
        contains(set: lent, item: lent) collections::contains::<()>,
        items(set: lent) collections::keys::<()>,
        add(set: taken, item: taken) collections::set_add,
        remove(set: taken, item: lent) collections::remove::<()>,
        union(set: taken, other: lent) collections::set_union,
        intersection(set: taken, other: lent) collections::set_intersection,
        minus(set: taken, other: lent) collections::set_minus,
    }
}

/// The primitives on maps.
pub mod map {
    use super::*;

    helpers! {
        size(map: lent) collections::size::<Map<Word, Word>>,
        contains(map: lent, key: lent) collections::contains::<Word>,
        keys(map: lent) collections::keys::<Word>,
        get(map: lent, key: lent; site => error(Cause::MISSING_KEY, site)) collections::map_get,
        add(map: taken, key: taken, value: taken) collections::map_add,
        remove(map: taken, key: lent) collections::remove::<Word>,
    }

    /// Whether the map has the key, and its value.
    #[inline(always)]
    pub fn find(map: impl Operand, key: impl Operand) -> [Word; 2] {
        collections::find(&map.lent(), &key.lent())
    }
}

/// `==` on flags, strings, tuples and collections without floats.
#[inline(always)]
pub fn equal(a: impl Operand, b: impl Operand) -> Plain {
    match first_error([a.bits(), b.bits()]) {
        0 if a.bits() == b.bits() || a.bits().min(b.bits()) < FIRST_REFERENCE => i64::from(a.bits() == b.bits()),
        _ => helpers::equal(a.lent(), b.lent()).bits(),
    }
}

/// A tuple as one word, or the first error among its leaves.
#[inline]
pub fn pack<const N: usize>(leaves: [Word; N]) -> Word {
    helpers::packed(leaves.into_iter().collect())
}

/// The leaves in a tuple or the captures of a closure; for 0 or an error, that word in each.
#[inline]
pub fn unpack<const N: usize>(packed: impl Operand) -> [Word; N] {
    let packed = packed.lent();
    let leaves = helpers::leaves_of(&packed);
    std::array::from_fn(|index| leaves.map_or(&*packed, |leaves| &leaves[index]).clone())
}

/// A closure over the function at this position among the [`super::Program::ENTRIES`].
pub fn closure<const N: usize>(entry: usize, captures: [Word; N]) -> Word {
    let captures = captures.into_iter().collect();
    Word::new(Content::Closure(Box::new(Closure { code: entry, captures, result: OnceCell::new() })))
}

/// Whether the closure has a remembered result, and the leaves of that.
pub fn recall<const N: usize>(closure: impl Operand) -> [Word; N] {
    let closure = closure.lent();
    let mut recalled = helpers::recalled(&closure);
    std::array::from_fn(|_| recalled.next().unwrap_or_default())
}

/// Makes the first word, a closure, remember the others as its result.
pub fn remember<const N: usize>(closure_and_result: [Word; N]) {
    helpers::remember_result(&closure_and_result);
}
