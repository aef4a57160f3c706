//! A message and an exit status, in place of an abort, when the system has no more memory.

#![allow(unsafe_code, reason = "an allocator cannot do without")]

use std::alloc::{GlobalAlloc, Layout};
use std::io::Write;

use crate::Status;

/// A program's allocator, which ends it with [`Status::RunFailed`] if the inner one has no more memory.
pub struct Allocator<A>(pub A);

// SAFETY: Each call goes on to the inner allocator as it is, under the same contract.
unsafe impl<A: GlobalAlloc> GlobalAlloc for Allocator<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: As above.
        granted(unsafe { self.0.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: As above.
        granted(unsafe { self.0.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: As above.
        granted(unsafe { self.0.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: As above.
        unsafe { self.0.dealloc(block, layout) }
    }
}

#[inline]
fn granted(block: *mut u8) -> *mut u8 {
    if block.is_null() { give_up() } else { block }
}

/// Allocates nothing.
#[cold]
fn give_up() -> ! {
    const MESSAGE: &str = "error: the system's limit on memory is reached, and the newest results may not have been written\n  \
         = help: for a monitor, `tessla-rs check` lists the streams that can grow, and `--max-keys` bounds the keys\n";
    _ = std::io::stderr().write_all(MESSAGE.as_bytes());
    std::process::exit(Status::RunFailed as i32)
}
