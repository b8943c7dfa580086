//! One network: its nodes' names, and the links between them.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::str::FromStr;

use crate::{Error, MAX_NODES, Names, NodeId, Result};

/// The links of a network, as a list of neighbours for each node. Links work both ways.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Links {
    neighbours: Vec<Vec<NodeId>>,
}

impl Links {
    /// `nodes` nodes, joined by `links`. Repeats, and links from a node to itself, add nothing.
    pub fn new(nodes: usize, links: impl IntoIterator<Item = (NodeId, NodeId)>) -> Self {
        let mut neighbours = vec![Vec::new(); nodes];
        for (a, b) in links.into_iter().filter(|(a, b)| a != b) {
            neighbours[a.index()].push(b);
            neighbours[b.index()].push(a);
        }
        for list in &mut neighbours {
            list.sort_unstable();
            list.dedup();
        }
        Self { neighbours }
    }

    /// Every node.
    pub fn nodes(
        &self,
    ) -> impl DoubleEndedIterator<Item = NodeId> + ExactSizeIterator + Clone + use<> {
        NodeId::all(self.neighbours.len())
    }

    /// The neighbours of `node`, in order.
    #[inline]
    pub fn neighbours(&self, node: NodeId) -> &[NodeId] {
        &self.neighbours[node.index()]
    }

    /// Whether `a` and `b` are neighbours.
    #[inline]
    pub fn has(&self, a: NodeId, b: NodeId) -> bool {
        self.neighbours(a).binary_search(&b).is_ok()
    }

    /// Each link once, with its lower end first.
    pub fn pairs(&self) -> impl Iterator<Item = (NodeId, NodeId)> + '_ {
        self.nodes()
            .flat_map(|a| self.neighbours(a).iter().filter(move |&&b| a < b).map(move |&b| (a, b)))
    }

    /// Takes the link between two different nodes down if it is up, and up if it is down.
    pub fn toggle(&mut self, a: NodeId, b: NodeId) {
        for (from, to) in [(a, b), (b, a)] {
            let list = &mut self.neighbours[from.index()];
            match list.binary_search(&to) {
                Ok(place) => drop(list.remove(place)),
                Err(place) => list.insert(place, to),
            }
        }
    }

    /// The fewest hops from `from` to each node, by index. `None` where no path leads.
    pub fn distances(&self, from: NodeId) -> Vec<Option<usize>> {
        let mut distances = vec![None; self.neighbours.len()];
        distances[from.index()] = Some(0);
        let mut frontier = VecDeque::from([(from, 0)]);
        while let Some((node, hops)) = frontier.pop_front() {
            for &next in self.neighbours(node) {
                if distances[next.index()].is_none() {
                    distances[next.index()] = Some(hops + 1);
                    frontier.push_back((next, hops + 1));
                }
            }
        }
        distances
    }

    /// The fewest hops between two nodes, if a path joins them.
    pub fn distance(&self, from: NodeId, to: NodeId) -> Option<usize> {
        self.distances(from)[to.index()]
    }
}

/// A network with named nodes.
///
/// ```
/// let graph: meshproof_model::Graph = "ann-bob,bob-cy".parse()?;
/// let (ann, cy) = (graph.names().find("ann")?, graph.names().find("cy")?);
/// assert_eq!(graph.links().distance(ann, cy), Some(2));
/// # Ok::<(), meshproof_model::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Graph {
    names: Names,
    links: Links,
}

impl Graph {
    /// The nodes of `names`, joined by `links`.
    pub fn new(names: Names, links: impl IntoIterator<Item = (NodeId, NodeId)>) -> Self {
        Self { links: Links::new(names.nodes().len(), links), names }
    }

    /// The network of `links` and any further `nodes`, all given by name.
    ///
    /// If every name is a number, ids follow the numbers. Otherwise they follow first mention,
    /// `nodes` before `links`.
    pub fn from_names(nodes: &[&str], links: &[(&str, &str)]) -> Result<Self> {
        if let Some((name, _)) = links.iter().find(|(a, b)| a == b) {
            return Err(Error::new(format!("a link joins `{name}` to itself")));
        }
        let mut ids = HashMap::new();
        let mentioned = nodes.iter().copied().chain(links.iter().flat_map(|&(a, b)| [a, b]));
        let mut names: Vec<&str> =
            mentioned.filter(|&name| ids.insert(name, 0).is_none()).collect();
        if names.is_empty() || names.len() > MAX_NODES {
            return Err(Error::new(format!(
                "a network has 1 to {MAX_NODES} nodes, not {}",
                names.len()
            )));
        }
        if names.iter().all(|name| name.parse::<u64>().is_ok()) {
            names.sort_by_key(|name| name.parse::<u64>().ok());
        }
        ids.extend(names.iter().copied().zip(0..));
        let links = links.iter().map(|(a, b)| (NodeId::new(ids[a]), NodeId::new(ids[b])));
        Ok(Self::new(names.into_iter().map(str::to_owned).collect(), links))
    }

    /// What its nodes are called.
    pub fn names(&self) -> &Names {
        &self.names
    }

    /// Its links.
    pub fn links(&self) -> &Links {
        &self.links
    }
}

/// Links such as `0-1,1-2` or `A-B,B-C`. A name alone is a node with no link of its own.
impl FromStr for Graph {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (mut nodes, mut links) = (Vec::new(), Vec::new());
        for item in text.split(',') {
            let ends: Vec<&str> = item.split('-').map(str::trim).collect();
            match ends[..] {
                [node] if !node.is_empty() => nodes.push(node),
                [a, b] if !a.is_empty() && !b.is_empty() => links.push((a, b)),
                _ => return Err(Error::new(format!("`{item}` is not a link, such as 0-1"))),
            }
        }
        Self::from_names(&nodes, &links)
    }
}

/// The form that [`Graph::from_str`] reads.
impl fmt::Display for Graph {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let links = self.links.pairs().map(|(a, b)| self.names.join([a, b], "-"));
        let loners = self.links.nodes().filter(|&node| self.links.neighbours(node).is_empty());
        let items: Vec<String> =
            links.chain(loners.map(|node| self.names[node].to_owned())).collect();
        f.write_str(&items.join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_give_the_order_of_ids_and_other_names_follow_first_mention() {
        let order = |text: &str| {
            let graph: Graph = text.parse().unwrap();
            graph.names().join(graph.names().nodes(), " ")
        };
        assert_eq!(order("10-2, 2-0"), "0 2 10");
        assert_eq!(order("S-B,B-A"), "S B A");
    }

    #[test]
    fn a_toggled_link_changes_distances() {
        let mut links = "0-1,1-2,3".parse::<Graph>().unwrap().links().clone();
        assert_eq!(links.distances(NodeId::new(0)), [Some(0), Some(1), Some(2), None]);
        links.toggle(NodeId::new(3), NodeId::new(0));
        links.toggle(NodeId::new(1), NodeId::new(2));
        assert_eq!(links.distances(NodeId::new(0)), [Some(0), Some(1), None, Some(1)]);
    }

    #[test]
    fn broken_lists_are_refused() {
        for text in ["", "0-", "0-1,,1-2", "0-1-2", "0-0"] {
            assert!(text.parse::<Graph>().is_err(), "{text}");
        }
    }
}
