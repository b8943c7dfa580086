//! Things that a node remembers for a while, such as the floods that it has seen.

use std::hash::Hash;

use meshproof_model::Time;

use crate::unordered::Unordered;

/// A smaller set is swept at each insertion, so that what has expired adds no states to a search.
const SMALL: usize = 32;

/// A set whose members expire.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Seen<T: Copy + Ord + Hash> {
    until: Unordered<T, Time>,
    /// The size at which a large set is next swept: twice what the last sweep left.
    room: usize,
}

impl<T: Copy + Ord + Hash> Default for Seen<T> {
    fn default() -> Self {
        Self { until: Unordered::default(), room: 0 }
    }
}

impl<T: Copy + Ord + Hash> Seen<T> {
    /// Remembers `member` for `hold`, unless it is still remembered. Returns whether it was new.
    pub fn insert(&mut self, member: T, now: Time, hold: Time) -> bool {
        if self.contains(member, now) {
            return false;
        }
        if self.until.len() >= self.room {
            self.forget(now);
        }
        self.until.insert(member, now + hold);
        true
    }

    pub fn contains(&self, member: T, now: Time) -> bool {
        self.until.get(member).is_some_and(|&until| now < until)
    }

    /// Frees what has expired.
    pub fn forget(&mut self, now: Time) {
        self.until.retain(|until| now < *until);
        self.room = if self.until.len() < SMALL { 0 } else { 2 * self.until.len() };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_large_set_holds_its_members_for_their_time_and_stays_bounded() {
        let (mut seen, hold) = (Seen::default(), Time::millis(100));
        for member in 0..1000 {
            let now = Time::millis(member);
            assert!(
                seen.insert(member, now, hold)
                    && !seen.insert(member.saturating_sub(99), now, hold)
            );
            assert!(member < 100 || !seen.contains(member - 100, now));
            assert!((member.min(100) as usize..=200).contains(&seen.until.len()));
        }
    }
}
