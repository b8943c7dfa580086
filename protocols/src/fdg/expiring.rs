//! A table whose entries expire, and which searches for outdated ones only when there may be some.

use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};

use meshproof_model::Time;

use crate::unordered::Unordered;

/// A value with an expiry time.
pub(super) trait Expires {
    fn until(&self) -> Time;
}

impl Expires for Time {
    fn until(&self) -> Time {
        *self
    }
}

/// Two tables are equal if their entries are, whenever each was last swept.
#[derive(Clone)]
pub(super) struct Expiring<K, V> {
    entries: Unordered<K, V>,
    /// No entry expires before this. Renewing an entry does not raise it; a sweep does.
    earliest: Time,
}

impl<K: Copy + Ord + Hash, V: Expires> Expiring<K, V> {
    /// Every entry, including the expired ones that are yet to be removed.
    #[inline]
    pub fn all(&self) -> &Unordered<K, V> {
        &self.entries
    }

    #[inline]
    pub fn insert(&mut self, key: K, value: V) {
        self.earliest = self.earliest.min(value.until());
        // Most insertions renew an entry, for which a lookup is cheaper.
        match self.entries.get_mut(key) {
            Some(known) => *known = value,
            None => self.entries.insert(key, value),
        }
    }

    pub fn remove(&mut self, key: K) {
        self.entries.remove(key);
    }

    /// Removes the entries whose expiry time is before `time`.
    #[inline]
    pub fn remove_before(&mut self, time: Time) {
        if self.earliest < time {
            self.sweep(time);
        }
    }

    fn sweep(&mut self, time: Time) {
        self.entries.retain(|value| time <= value.until());
        self.earliest = self.entries.least(V::until).unwrap_or(Time::NEVER);
    }
}

impl<K, V> Default for Expiring<K, V> {
    fn default() -> Self {
        Self { entries: Unordered::default(), earliest: Time::NEVER }
    }
}

impl<K: Eq + Hash, V: PartialEq> PartialEq for Expiring<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.entries == other.entries
    }
}

impl<K: Eq + Hash, V: Eq> Eq for Expiring<K, V> {}

impl<K: Hash, V: Hash> Hash for Expiring<K, V> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.entries.hash(hasher);
    }
}

impl<K: Copy + Ord + Hash + Debug, V: Debug> Debug for Expiring<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.entries.fmt(f)
    }
}
