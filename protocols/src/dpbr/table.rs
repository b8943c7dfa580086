//! The route table: one entry for each pair of source and destination (the paper's §3.1).

use meshproof_model::{Flow, NodeId, Time};

use super::{Hop, Hops, Terms};

/// One node's part in one flow's route.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Entry {
    /// The flow.
    pub flow: Flow,
    /// What is asked of the route.
    pub terms: Terms,
    /// The neighbour that the flow comes from. There is none at the source, nor at a node that
    /// only passed on the destination's flood.
    pub previous: Option<NodeId>,
    /// The way on as it was when the entry was made, from the next hop to the destination.
    pub ahead: Hops,
    pub(super) expires: Time,
}

impl Entry {
    /// The relays among [`Entry::ahead`].
    pub fn relays(&self) -> &[Hop] {
        &self.ahead[..self.ahead.len() - 1]
    }

    /// The neighbour that the flow goes to.
    pub fn next(&self) -> NodeId {
        self.ahead[0].node
    }
}

/// Oldest first, and not by flow, so that nothing depends on the order of ids.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Table(Vec<Entry>);

impl Table {
    pub fn iter(&self, now: Time) -> impl Iterator<Item = &Entry> {
        self.0.iter().filter(move |entry| entry.expires > now)
    }

    pub fn iter_mut(&mut self, now: Time) -> impl Iterator<Item = &mut Entry> {
        self.0.iter_mut().filter(move |entry| entry.expires > now)
    }

    pub fn get(&self, flow: Flow, now: Time) -> Option<&Entry> {
        self.iter(now).find(|entry| entry.flow == flow)
    }

    pub fn get_mut(&mut self, flow: Flow, now: Time) -> Option<&mut Entry> {
        self.iter_mut(now).find(|entry| entry.flow == flow)
    }

    pub fn insert(&mut self, entry: Entry, now: Time) {
        self.0.retain(|old| old.expires > now && old.flow != entry.flow);
        self.0.push(entry);
    }

    /// Removes the entries that `is_lost` picks, and returns those that had not expired.
    pub fn remove(&mut self, now: Time, is_lost: impl Fn(&Entry) -> bool) -> Vec<Entry> {
        self.0.retain(|entry| entry.expires > now);
        self.0.extract_if(.., |entry| is_lost(entry)).collect()
    }
}
