//! A lock that is handed on in the order of tickets.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

/// A turn often ends within microseconds, which is less than sleeping and waking take.
const SPINS: usize = 2000;

pub(super) struct Turns<T> {
    state: Mutex<T>,
    /// Changes only while `state` is locked.
    current: AtomicU64,
    has_moved: Condvar,
}

/// Hands on to the next ticket when it is dropped.
pub(super) struct Turn<'t, T> {
    state: MutexGuard<'t, T>,
    turns: &'t Turns<T>,
}

impl<T> Turns<T> {
    pub(super) fn new(state: T) -> Self {
        Turns { state: Mutex::new(state), current: AtomicU64::new(0), has_moved: Condvar::new() }
    }

    fn lock(&self) -> MutexGuard<'_, T> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn wait_for(&self, ticket: u64) -> Turn<'_, T> {
        let is_early = || self.current.load(Ordering::Acquire) != ticket;
        (0..SPINS).take_while(|_| is_early()).for_each(|_| std::hint::spin_loop());
        let state = self.has_moved.wait_while(self.lock(), |_| is_early()).unwrap_or_else(PoisonError::into_inner);
        Turn { state, turns: self }
    }
}

impl<T> Drop for Turn<'_, T> {
    fn drop(&mut self) {
        self.turns.has_moved.notify_all();
        self.turns.current.fetch_add(1, Ordering::Release);
    }
}

impl<T> Deref for Turn<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.state
    }
}

impl<T> DerefMut for Turn<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.state
    }
}
