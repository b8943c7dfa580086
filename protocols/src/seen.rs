//! Things that a node remembers for a while, such as the floods that it has seen.

use meshproof_model::Time;

/// A set whose members expire. It is sorted, so the order of arrival leaves no trace in a state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Seen<T> {
    members: Vec<(T, Time)>,
}

impl<T> Default for Seen<T> {
    fn default() -> Self {
        Self { members: Vec::new() }
    }
}

impl<T: Copy + Ord> Seen<T> {
    /// Remembers `member` for `hold`, unless it is still remembered. Returns whether it was new.
    pub fn insert(&mut self, member: T, now: Time, hold: Time) -> bool {
        if self.contains(member, now) {
            return false;
        }
        self.forget(now);
        let place = self.members.partition_point(|&(known, _)| known < member);
        self.members.insert(place, (member, now + hold));
        true
    }

    pub fn contains(&self, member: T, now: Time) -> bool {
        let place = self.members.binary_search_by_key(&member, |&(known, _)| known);
        place.is_ok_and(|place| now < self.members[place].1)
    }

    /// Frees what has expired.
    pub fn forget(&mut self, now: Time) {
        self.members.retain(|&(_, until)| now < until);
    }
}
