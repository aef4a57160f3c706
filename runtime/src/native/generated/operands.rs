//! The forms that a leaf takes in generated code, and the ways between them.

use tessla_ir::word::{self as words, FIRST_ERROR};
use tessla_ir::{Cause, SiteId};

use crate::native::word::{Borrowed, Word};

/// A word that is no reference: a value that stands for itself, or an error.
pub type Plain = i64;

/// The number of the expression that an error names.
#[derive(Clone, Copy)]
pub struct Site(pub u32);

/// A [`Word`], a reference to one, a [`Plain`] or a `bool`.
///
/// ```
/// use tessla_runtime::generated::{Operand, holds, word};
///
/// fn is_set(flag: impl Operand) -> bool {
///     holds(flag)
/// }
/// assert!(is_set(true) && is_set(1) && is_set(&word(true)) && is_set(word(true)));
/// ```
///
/// The engine relies on what these types do, so no other can be one:
///
/// ```compile_fail,E0277
/// struct Forged;
/// impl tessla_runtime::generated::Operand for Forged {}
/// ```
pub trait Operand: sealed::Forms {}

impl Operand for bool {}
impl Operand for Plain {}
impl Operand for Word {}
impl Operand for &Word {}

mod sealed {
    use super::{Borrowed, Word};

    /// Other crates cannot name this trait, and so cannot implement it.
    pub trait Forms: Sized {
        /// Its 64 bits.
        fn bits(&self) -> i64;

        /// It as a word of its own.
        #[inline(always)]
        fn into_word(self) -> Word {
            Word::plain(self.bits())
        }

        /// It as a word that a helper only looks at.
        #[inline(always)]
        fn lent(&self) -> Borrowed<'_> {
            Borrowed::plain(self.bits())
        }
    }
}

impl sealed::Forms for bool {
    #[inline(always)]
    fn bits(&self) -> i64 {
        i64::from(*self)
    }
}

impl sealed::Forms for Plain {
    #[inline(always)]
    fn bits(&self) -> i64 {
        *self
    }
}

impl sealed::Forms for Word {
    #[inline(always)]
    fn bits(&self) -> i64 {
        Word::bits(self)
    }

    #[inline(always)]
    fn into_word(self) -> Word {
        self
    }

    #[inline(always)]
    fn lent(&self) -> Borrowed<'_> {
        Word::lent(self)
    }
}

impl sealed::Forms for &Word {
    #[inline(always)]
    fn bits(&self) -> i64 {
        Word::bits(self)
    }

    #[inline(always)]
    fn into_word(self) -> Word {
        self.clone()
    }

    #[inline(always)]
    fn lent(&self) -> Borrowed<'_> {
        Word::lent(self)
    }
}

impl Site {
    #[inline(always)]
    pub(super) fn id(self) -> SiteId {
        SiteId::new(self.0 as usize)
    }
}

/// The operand as a word of its own.
#[inline(always)]
pub fn word(operand: impl Operand) -> Word {
    operand.into_word()
}

/// An operand that is known to be no reference.
#[inline(always)]
pub fn plain(operand: impl Operand) -> Plain {
    operand.bits()
}

/// A flag that is known to be no error.
#[inline(always)]
pub fn holds(flag: impl Operand) -> bool {
    flag.bits() != 0
}

/// The opposite of a flag. An error stays as it is.
#[inline(always)]
pub fn not(flag: impl Operand) -> Plain {
    flag.bits() ^ i64::from(flag.bits() as u64 <= 1)
}

/// Whether the operand is an error.
#[inline(always)]
pub fn is_error(operand: impl Operand) -> bool {
    operand.bits() >> 48 == FIRST_ERROR >> 48
}

/// The first of these that is an error, or else 0.
#[inline(always)]
pub fn first_error<const N: usize>(operands: [Plain; N]) -> Plain {
    operands.into_iter().find(|operand| is_error(*operand)).unwrap_or(0)
}

/// An error value.
#[inline(always)]
pub fn error(cause: Cause, site: Site) -> Plain {
    words::from_failure(cause.at(site.id()))
}

/// A float that is not NaN.
pub const fn bits(float: f64) -> Plain {
    float.to_bits() as i64
}

/// A string that fits in a word.
#[inline(always)]
pub fn text(short: &str) -> Plain {
    words::from_short_string(short.as_bytes()).expect("a longer string is a constant in a slot")
}
