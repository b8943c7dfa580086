//! A value that follows from the rest of a node's state, worked out when someone needs it.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::{Arc, OnceLock};

/// A cached value. Comparing and hashing ignore it, so reading it does not make a new state.
#[derive(Clone, Default)]
pub struct Derived<T>(OnceLock<Arc<T>>);

impl<T> Derived<T> {
    pub fn get(&self, derive: impl FnOnce() -> T) -> &T {
        self.0.get_or_init(|| Arc::new(derive()))
    }

    /// Drops the value, because its inputs have changed.
    pub fn forget(&mut self) {
        self.0.take();
    }
}

impl<T> PartialEq for Derived<T> {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Eq for Derived<T> {}

impl<T> Hash for Derived<T> {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl<T> fmt::Debug for Derived<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("..")
    }
}
