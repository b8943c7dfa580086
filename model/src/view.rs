//! What an engine provides so that properties can read its network.

use std::collections::BTreeMap;

use crate::{Flow, Links, Mark, NodeId, Protocol, Resources, Time};

/// All properties' notes at one node.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Notes(BTreeMap<(usize, u64), u64>);

impl Notes {
    #[inline]
    pub(crate) fn get(&self, property: usize, key: u64) -> Option<u64> {
        self.0.get(&(property, key)).copied()
    }

    pub(crate) fn of(&self, property: usize) -> impl Iterator<Item = (u64, u64)> + '_ {
        self.0.range((property, 0)..=(property, u64::MAX)).map(|(&(_, key), &value)| (key, value))
    }

    pub(crate) fn insert(&mut self, property: usize, key: u64, value: u64) -> Option<u64> {
        self.0.insert((property, key), value)
    }

    pub(crate) fn remove(&mut self, property: usize, key: u64) -> Option<u64> {
        self.0.remove(&(property, key))
    }
}

/// The time, the links, and what has happened to the network so far.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct History {
    /// The present time.
    pub now: Time,
    /// The present links.
    pub links: Links,
    /// The run's flows, started or not.
    pub flows: Vec<Flow>,
    /// The flows whose ends have been apart at some time since they started, in order.
    pub cut: Vec<Flow>,
    /// The nodes that have rebooted, in order.
    pub rebooted: Vec<NodeId>,
    /// The nodes that have stopped for good, in order.
    pub crashed: Vec<NodeId>,
    /// Whether any link has changed, or its cost.
    pub links_changed: bool,
    /// When the last fault or boot was.
    pub calm_from: Time,
}

impl History {
    /// Adds to [`History::cut`] those `started` flows whose ends are now apart.
    /// Call it when a flow starts and when links change.
    pub fn note_cuts(&mut self, started: impl IntoIterator<Item = Flow>) {
        for flow in started {
            if let Err(place) = self.cut.binary_search(&flow)
                && self.links.distance(flow.source, flow.destination).is_none()
            {
                self.cut.insert(place, flow);
            }
        }
    }

    /// Adds to [`History::crashed`], and takes the node's links down.
    pub fn note_crash(&mut self, node: NodeId) {
        if let Err(place) = self.crashed.binary_search(&node) {
            self.crashed.insert(place, node);
        }
        self.links.isolate(node);
        self.links_changed = true;
    }

    /// Adds to [`History::rebooted`].
    pub fn note_reboot(&mut self, node: NodeId) {
        if let Err(place) = self.rebooted.binary_search(&node) {
            self.rebooted.insert(place, node);
        }
    }
}

/// Something that a property has asked of the network, and that an engine may need to know of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Query {
    /// How long ago the last fault was.
    Calm,
    /// More of a node than its resources, its marks, and its routes between the network's nodes.
    Internals,
    /// Whether a flow's ends stayed joined, and they had not.
    CutFlow,
}

/// An engine's nodes. Each method answers the method of the same name on [`Network`](crate::Network).
pub trait View<P: Protocol> {
    /// See [`Network::node`](crate::Network::node).
    fn node(&self, node: NodeId) -> &P;
    /// See [`Network::config`](crate::Network::config).
    fn config(&self, node: NodeId) -> &P::Config;
    /// See [`Network::resources`](crate::Network::resources).
    fn resources(&self, node: NodeId) -> Resources;
    /// See [`Network::notes`](crate::Network::notes).
    fn notes(&self, node: NodeId) -> &Notes;
    /// See [`Network::changed`](crate::Network::changed).
    fn changed(&self) -> &[NodeId];
    /// See [`Network::is_idle`](crate::Network::is_idle).
    fn is_idle(&self) -> bool;
    /// See [`Network::is_overdue`](crate::Network::is_overdue).
    fn is_overdue(&self, since: Time) -> bool;
    /// See [`Network::marks`](crate::Network::marks).
    fn marks(&self, node: NodeId, now: Time) -> Vec<(Mark, NodeId)> {
        self.node(node).marks(self.config(node), now)
    }
    /// Is told what a property has asked.
    fn record(&self, query: Query) {
        let _ = query;
    }
}
