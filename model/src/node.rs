//! Nodes, pairs of them, and the names that users know them by.

use std::ops::Index;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Result, unknown};

/// The most nodes that a network may have.
pub const MAX_NODES: usize = 65_000;

/// A node's address: its index in its network, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct NodeId(u16);

impl NodeId {
    /// The node at `index`.
    ///
    /// # Panics
    /// If `index` is above [`MAX_NODES`].
    #[inline]
    pub const fn new(index: usize) -> Self {
        assert!(index <= MAX_NODES, "a node's index is above MAX_NODES");
        Self(index as u16)
    }

    /// This node's index.
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// The nodes of a network of `count`.
    pub fn all(count: usize) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
        (0..count).map(Self::new)
    }
}

/// The two ends of some traffic.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Flow {
    /// The node that sends it.
    pub source: NodeId,
    /// The node that it is for.
    pub destination: NodeId,
}

/// One hop, in one direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Link {
    /// The sender.
    pub from: NodeId,
    /// The receiver.
    pub to: NodeId,
}

/// What users call each node: `&names[node]`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Names(Arc<[String]>);

impl Names {
    /// `0`, `1`, and so on.
    pub fn numbered(count: usize) -> Self {
        (0..count).map(|index| index.to_string()).collect()
    }

    /// Every node.
    pub fn nodes(
        &self,
    ) -> impl DoubleEndedIterator<Item = NodeId> + ExactSizeIterator + Clone + use<> {
        NodeId::all(self.0.len())
    }

    /// The node of this name.
    pub fn find(&self, name: &str) -> Result<NodeId> {
        let place = self.0.iter().position(|known| known == name);
        place
            .map(NodeId::new)
            .ok_or_else(|| unknown("node", name, self.0.iter().map(String::as_str)))
    }

    /// The names of `nodes`, with `separator` between them.
    pub fn join(&self, nodes: impl IntoIterator<Item = NodeId>, separator: &str) -> String {
        nodes.into_iter().map(|node| &self[node]).collect::<Vec<_>>().join(separator)
    }
}

impl FromIterator<String> for Names {
    fn from_iter<I: IntoIterator<Item = String>>(names: I) -> Self {
        Self(names.into_iter().collect())
    }
}

/// A node that the network lacks is called `?`: a faulty protocol may make one up.
impl Index<NodeId> for Names {
    type Output = str;

    fn index(&self, node: NodeId) -> &str {
        self.0.get(node.index()).map_or("?", String::as_str)
    }
}
