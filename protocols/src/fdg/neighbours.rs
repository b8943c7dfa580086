//! The neighbour discovery protocol's time-stamped list (the paper's Fig. 4).

use meshproof_model::{NodeId, Time};

/// The neighbours whose HELLOs have been heard, each believed in until some time.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Neighbours {
    /// Sorted by neighbour.
    entries: Vec<(NodeId, Time)>,
}

impl Neighbours {
    /// Lists `neighbour`, or renews its entry, for `hold` from `now`.
    pub fn refresh(&mut self, neighbour: NodeId, now: Time, hold: Time) {
        match self.entries.binary_search_by_key(&neighbour, |&(known, _)| known) {
            Ok(place) => self.entries[place].1 = now + hold,
            Err(place) => self.entries.insert(place, (neighbour, now + hold)),
        }
    }

    /// Removes the outdated entries, and counts the rest.
    pub fn count(&mut self, now: Time) -> usize {
        self.entries.retain(|&(_, until)| now <= until);
        self.entries.len()
    }

    /// The first instant after `now` at which an entry is outdated.
    pub(super) fn next_change(&self, now: Time) -> Time {
        let ends = self.entries.iter().map(|&(_, until)| until + Time::nanos(1));
        ends.filter(|&end| end > now).min().unwrap_or(Time::NEVER)
    }

    /// The neighbours that are not outdated, in order.
    pub fn iter(&self, now: Time) -> impl Iterator<Item = NodeId> {
        self.entries
            .iter()
            .filter(move |&&(_, until)| now <= until)
            .map(|&(neighbour, _)| neighbour)
    }
}
