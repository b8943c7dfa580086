//! Gives each distinct value a small number.

use std::hash::{BuildHasher, Hash};
use std::ops::Index;
use std::sync::{Mutex, MutexGuard};

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxBuildHasher;

/// A value's number. Values are compared in full, so two never share one.
pub(super) type Id = u32;

/// The id of nothing.
pub(super) const NONE: Id = Id::MAX;

/// Locks something that a search's threads share. If one of them has panicked, so does this one.
pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().expect("another thread of the search has panicked")
}

/// Values, each with some facts worked out once. Reading takes no lock.
pub(super) struct Interner<T, Facts = ()> {
    values: boxcar::Vec<(T, Facts)>,
    ids: Mutex<HashTable<(u64, Id)>>,
}

impl<T, Facts> Default for Interner<T, Facts> {
    fn default() -> Self {
        Self { values: boxcar::Vec::new(), ids: Mutex::default() }
    }
}

impl<T: Eq + Hash, Facts> Interner<T, Facts> {
    pub fn intern_with(&self, value: T, facts: impl FnOnce(&T) -> Facts) -> Id {
        let hash = FxBuildHasher.hash_one(&value);
        let mut ids = lock(&self.ids);
        match ids.entry(
            hash,
            |&(known, id)| known == hash && self[id].0 == value,
            |&(hash, _)| hash,
        ) {
            Entry::Occupied(known) => known.get().1,
            Entry::Vacant(place) => {
                let facts = facts(&value);
                let id = Id::try_from(self.values.push((value, facts)))
                    .expect("memory runs out before ids do");
                place.insert((hash, id));
                id
            }
        }
    }
}

impl<T: Eq + Hash, Facts: Default> Interner<T, Facts> {
    pub fn intern(&self, value: T) -> Id {
        self.intern_with(value, |_| Facts::default())
    }
}

impl<T, Facts> Interner<T, Facts> {
    pub fn len(&self) -> usize {
        self.values.count()
    }
}

impl<T, Facts> Index<Id> for Interner<T, Facts> {
    type Output = (T, Facts);

    #[inline]
    fn index(&self, id: Id) -> &(T, Facts) {
        &self.values[id as usize]
    }
}
