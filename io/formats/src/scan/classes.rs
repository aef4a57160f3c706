//! Finds the bytes of a class in a block.

/// What regexes need of a processor beside [`super::Scanner`].
pub(crate) trait ClassScanner: Copy {}

impl ClassScanner for super::Portable {}

#[cfg(target_arch = "x86_64")]
impl ClassScanner for super::avx2::Avx2 {}
