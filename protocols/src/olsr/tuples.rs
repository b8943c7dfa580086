//! The links that one node has reported, each with its own time of expiry.
//!
//! RFC 3626 keeps a tuple for each link. Nearly always they all come from the latest message, so
//! that message's list is shared among its receivers, and only the leftovers are kept one by one.

use std::sync::Arc;

use meshproof_model::{NodeId, Time};

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Tuples {
    /// The latest list, unless it is empty, and when it expires.
    latest: Option<(Arc<[NodeId]>, Time)>,
    /// What earlier lists held and the latest does not, in order.
    leftovers: Vec<(NodeId, Time)>,
}

impl Tuples {
    pub fn is_empty(&self) -> bool {
        self.latest.is_none() && self.leftovers.is_empty()
    }

    pub fn nodes(&self) -> impl Iterator<Item = NodeId> + '_ {
        self.latest().iter().copied().chain(self.leftovers.iter().map(|&(node, _)| node))
    }

    pub fn contains(&self, node: NodeId) -> bool {
        lists(self.latest(), node) || self.leftovers.iter().any(|&(left, _)| left == node)
    }

    /// Adds or refreshes the nodes of an ordered list. Returns whether the set may have grown.
    pub fn renew(&mut self, nodes: &Arc<[NodeId]>, until: Time) -> bool {
        let is_news = self.latest() != &nodes[..];
        let latest = (!nodes.is_empty()).then(|| (Arc::clone(nodes), until));
        let earlier = std::mem::replace(&mut self.latest, latest);
        if is_news {
            self.leftovers.retain(|&(node, _)| !lists(nodes, node));
            if let Some((earlier, until)) = earlier {
                let left_out = earlier.iter().filter(|&&node| !lists(nodes, node));
                self.leftovers.extend(left_out.map(|&node| (node, until)));
                self.leftovers.sort_unstable();
            }
        }
        is_news
    }

    /// Deletes some of the nodes that the latest list left out. Returns whether there were any.
    pub fn withdraw(&mut self, is_gone: impl Fn(NodeId) -> bool) -> bool {
        self.leftovers.extract_if(.., |(node, _)| is_gone(*node)).count() > 0
    }

    /// Deletes what has expired. Returns whether anything had.
    pub fn expire(&mut self, now: Time) -> bool {
        let leftovers = self.leftovers.extract_if(.., |(_, until)| *until <= now).count();
        self.latest.take_if(|(_, until)| *until <= now).is_some() || leftovers > 0
    }

    pub fn next_expiry(&self) -> Time {
        let latest = self.latest.as_ref().map_or(Time::NEVER, |&(_, until)| until);
        self.leftovers.iter().map(|&(_, until)| until).fold(latest, Time::min)
    }

    fn latest(&self) -> &[NodeId] {
        self.latest.as_ref().map_or(&[], |(nodes, _)| nodes)
    }
}

/// Whether an ordered list holds `node`.
pub fn lists(nodes: &[NodeId], node: NodeId) -> bool {
    nodes.binary_search(&node).is_ok()
}
