//! Asks a running monitor to return, so that its outputs can be written.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};

use tessla_ir::word::FIRST_ERROR;

/// A handle by which any thread can make a monitor pause after its current timestamp.
#[derive(Clone, Default)]
pub struct Pause(Arc<Flags>);

#[derive(Default)]
struct Flags {
    is_requested: AtomicBool,
    /// Machine code returns before it moves on to this time or a later one. It compares times with this anyway, so
    /// setting it to 0 stops the code without a further test in its loop.
    horizon: AtomicI64,
}

impl Pause {
    /// Makes the monitor pause after each timestamp, until the request is taken. A request that comes just as
    /// machine code starts may be missed, so repeat it.
    pub fn request(&self) {
        self.0.is_requested.store(true, Relaxed);
        self.stop_code();
    }

    /// Whether a request is open.
    #[inline]
    pub fn is_requested(&self) -> bool {
        self.0.is_requested.load(Relaxed)
    }

    /// Lets the monitor go on, and says whether a request was open.
    pub fn take_request(&self) -> bool {
        self.0.is_requested.swap(false, Relaxed)
    }

    #[inline]
    pub(crate) fn horizon(&self) -> &AtomicI64 {
        &self.0.horizon
    }

    /// Lets machine code run through all times that are plain words, unless a request is open.
    #[inline]
    pub(crate) fn release_code(&self) {
        self.0.horizon.store(if self.is_requested() { 0 } else { FIRST_ERROR }, Relaxed);
    }

    /// Makes machine code return after its current timestamp.
    #[inline]
    pub(crate) fn stop_code(&self) {
        self.0.horizon.store(0, Relaxed);
    }
}
