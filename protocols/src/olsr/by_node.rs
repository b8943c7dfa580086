//! A map from nodes, as two sorted lists.
//!
//! In a dense network a node looks one up for every copy of every TC. The keys alone fit in a few
//! cache lines, and their order makes equal maps hash alike.

use meshproof_model::NodeId;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ByNode<V> {
    nodes: Vec<NodeId>,
    values: Vec<V>,
}

impl<V> Default for ByNode<V> {
    fn default() -> Self {
        Self { nodes: Vec::new(), values: Vec::new() }
    }
}

impl<V> ByNode<V> {
    pub fn nodes(&self) -> &[NodeId] {
        &self.nodes
    }

    pub fn values(&self) -> &[V] {
        &self.values
    }

    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &V)> + Clone {
        self.nodes.iter().copied().zip(&self.values)
    }

    pub fn get(&self, node: NodeId) -> Option<&V> {
        self.nodes.binary_search(&node).ok().map(|place| &self.values[place])
    }

    pub fn get_mut(&mut self, node: NodeId) -> Option<&mut V> {
        self.nodes.binary_search(&node).ok().map(|place| &mut self.values[place])
    }

    pub fn get_or_insert(&mut self, node: NodeId, new: impl FnOnce() -> V) -> &mut V {
        let place = self.nodes.binary_search(&node).unwrap_or_else(|place| {
            self.nodes.insert(place, node);
            self.values.insert(place, new());
            place
        });
        &mut self.values[place]
    }

    pub fn remove(&mut self, node: NodeId) -> Option<V> {
        let place = self.nodes.binary_search(&node).ok()?;
        self.nodes.remove(place);
        Some(self.values.remove(place))
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&mut V) -> bool) {
        let mut kept = 0;
        self.values.retain_mut(|value| {
            let stays = keep(value);
            if stays {
                kept += 1;
            } else {
                self.nodes.remove(kept);
            }
            stays
        });
    }
}
