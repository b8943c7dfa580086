//! A hash table that a protocol's state may hold.

use std::collections::BTreeMap;
use std::fmt::{self, Debug};
use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashMap};

/// A map with lookups in constant time, whose order never shows: equal maps hash, print and list
/// alike, however they were filled.
#[derive(Clone)]
pub(crate) struct Unordered<K, V>(FxHashMap<K, V>);

impl<K: Copy + Ord + Hash, V> Unordered<K, V> {
    #[inline]
    pub fn get(&self, key: K) -> Option<&V> {
        self.0.get(&key)
    }

    #[inline]
    pub fn get_mut(&mut self, key: K) -> Option<&mut V> {
        self.0.get_mut(&key)
    }

    #[inline]
    pub fn get_or_insert_with(&mut self, key: K, value: impl FnOnce() -> V) -> &mut V {
        self.0.entry(key).or_insert_with(value)
    }

    #[inline]
    pub fn insert(&mut self, key: K, value: V) {
        self.0.insert(key, value);
    }

    pub fn remove(&mut self, key: K) {
        self.0.remove(&key);
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// `keep` is an `Fn`, so it cannot carry anything from one value to the next.
    pub fn retain(&mut self, keep: impl Fn(&mut V) -> bool) {
        self.0.retain(|_, value| keep(value));
    }

    /// The least result of `measure` over its values, if it has any.
    pub fn least<T: Ord>(&self, measure: impl Fn(&V) -> T) -> Option<T> {
        self.0.values().map(measure).min()
    }

    /// Its entries, by key.
    pub fn sorted(&self) -> BTreeMap<K, &V> {
        self.0.iter().map(|(&key, value)| (key, value)).collect()
    }

    /// The entries that are `wanted`, by key.
    pub fn sorted_mut(&mut self, wanted: impl Fn(&V) -> bool) -> BTreeMap<K, &mut V> {
        self.0.iter_mut().filter(|(_, value)| wanted(value)).map(|(&key, it)| (key, it)).collect()
    }
}

impl<K, V> Default for Unordered<K, V> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<K: Eq + Hash, V: PartialEq> PartialEq for Unordered<K, V> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl<K: Eq + Hash, V: Eq> Eq for Unordered<K, V> {}

impl<K: Hash, V: Hash> Hash for Unordered<K, V> {
    /// A sum has no order. Squaring keeps two entries' differences from cancelling.
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let each = self.0.iter().map(|entry| FxBuildHasher.hash_one(entry));
        hasher.write_u64(each.fold(0, |sum, hash| hash.wrapping_mul(hash | 1).wrapping_add(sum)));
    }
}

impl<K: Copy + Ord + Hash + Debug, V: Debug> Debug for Unordered<K, V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.sorted().fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_maps_past_leaves_no_trace() {
        let (mut small, mut grown) = (Unordered::default(), Unordered::default());
        (0..20).for_each(|key| small.insert(key, key));
        (0..500).rev().for_each(|key| grown.insert(key, key));
        let hash = |map: &Unordered<u32, u32>| FxBuildHasher.hash_one(map);
        assert!(small != grown && hash(&small) != hash(&grown));

        grown.retain(|value| *value < 20);
        assert!(!small.0.keys().eq(grown.0.keys()), "the test needs two orders");
        assert_eq!((&small, hash(&small)), (&grown, hash(&grown)));
        assert_eq!(format!("{small:?}"), format!("{grown:?}"));
    }
}
