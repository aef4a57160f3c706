//! A value that may be made only when it is first used.

use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::{Arc, OnceLock};

/// Stands for a `T`, which most runs of a standalone monitor never need to decode.
#[derive(Clone)]
pub struct Deferred<T> {
    value: OnceLock<T>,
    /// There is one of these if there is no value.
    make: Option<Arc<dyn Fn() -> T + Send + Sync>>,
}

impl<T> Deferred<T> {
    /// What `make` gives.
    pub fn new(make: impl Fn() -> T + Send + Sync + 'static) -> Deferred<T> {
        Deferred { value: OnceLock::new(), make: Some(Arc::new(make)) }
    }

    #[inline]
    fn force(&self) -> &T {
        self.value.get_or_init(|| self.make.as_ref().expect("it has a value or a maker")())
    }
}

impl<T> Deref for Deferred<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.force()
    }
}

impl<T> DerefMut for Deferred<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.force();
        self.value.get_mut().expect("it has been made")
    }
}

impl<T> From<T> for Deferred<T> {
    fn from(value: T) -> Deferred<T> {
        Deferred { value: value.into(), make: None }
    }
}

impl<T: Default> Default for Deferred<T> {
    fn default() -> Deferred<T> {
        T::default().into()
    }
}

impl<T: fmt::Debug> fmt::Debug for Deferred<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.force().fmt(f)
    }
}
