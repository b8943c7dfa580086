//! The rounds of each search that a node has not forwarded.

use std::fmt;
use std::hash::{Hash, Hasher};

use meshproof_model::{Flow, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A hash table, so that a decision takes constant time. Nothing shows its order: equal tables
/// hash and print alike, however they were filled.
#[derive(Clone, Default, PartialEq, Eq)]
pub(super) struct Declined(FxHashMap<Flow, Search>);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Search {
    rounds: u32,
    until: Time,
}

impl Declined {
    /// How many rounds of the search for `flow` it remembers.
    #[inline]
    pub fn rounds(&self, flow: Flow, now: Time) -> u32 {
        self.0.get(&flow).filter(|search| now < search.until).map_or(0, |search| search.rounds)
    }

    #[inline]
    pub fn remember(&mut self, flow: Flow, rounds: u32, until: Time) {
        self.0.insert(flow, Search { rounds, until });
    }

    /// Frees what has expired.
    pub fn forget(&mut self, now: Time) {
        self.0.retain(|_, search| now < search.until);
    }

    fn in_order(&self) -> SmallVec<[(&Flow, &Search); 4]> {
        let mut searches: SmallVec<_> = self.0.iter().collect();
        searches.sort_unstable_by_key(|&(flow, _)| flow);
        searches
    }
}

impl Hash for Declined {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.in_order().hash(hasher);
    }
}

impl fmt::Debug for Declined {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.in_order()).finish()
    }
}

#[cfg(test)]
mod tests {
    use std::hash::{BuildHasher, RandomState};

    use super::*;
    use crate::script::flow;

    #[test]
    fn a_tables_past_leaves_no_trace() {
        let (mut small, mut grown) = (Declined::default(), Declined::default());
        (0..20).for_each(|source| small.remember(flow(source, 0), 1, Time::NEVER));
        (20..500).for_each(|source| grown.remember(flow(source, 0), 1, Time::ZERO));
        (0..20).rev().for_each(|source| grown.remember(flow(source, 0), 1, Time::NEVER));
        grown.forget(Time::ZERO);
        assert!(!small.0.keys().eq(grown.0.keys()), "the test needs two orders");

        let hasher = RandomState::new();
        assert_eq!(small, grown);
        assert_eq!(hasher.hash_one(&small), hasher.hash_one(&grown));
        assert_eq!(format!("{small:?}"), format!("{grown:?}"));
    }
}
