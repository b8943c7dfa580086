//! The neighbour discovery protocol's time-stamped list (the paper's Fig. 4).

use meshproof_model::{NodeId, Time};

use super::expiring::Expiring;

/// The neighbours whose HELLOs have been heard, each believed in until some time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Neighbours {
    entries: Expiring<NodeId, Time>,
}

impl Neighbours {
    /// Lists `neighbour`, or renews its entry, for `hold` from `now`.
    #[inline]
    pub fn refresh(&mut self, neighbour: NodeId, now: Time, hold: Time) {
        self.entries.insert(neighbour, now + hold);
    }

    /// Removes the outdated entries, and counts the rest.
    ///
    /// It takes constant time, except that it sweeps the list about once for each round of HELLOs,
    /// and once for each neighbour that has left.
    #[inline]
    pub fn count(&mut self, now: Time) -> usize {
        self.entries.remove_before(now);
        self.entries.all().len()
    }

    /// The first instant after `now` at which an entry is outdated.
    pub(super) fn next_change(&self, now: Time) -> Time {
        let end = |&until: &Time| if now <= until { until + Time::nanos(1) } else { Time::NEVER };
        self.entries.all().least(end).unwrap_or(Time::NEVER)
    }

    /// The neighbours that are not outdated, in order.
    pub fn iter(&self, now: Time) -> impl Iterator<Item = NodeId> {
        let entries = self.entries.all().sorted().into_iter();
        entries.filter(move |&(_, &until)| now <= until).map(|(neighbour, _)| neighbour)
    }
}
