//! Who hears whom in a network, and what each link costs.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use crate::{Error, Link, NodeId, Result};

/// The links of a network.
///
/// Two nodes are neighbours if each hears the other, and paths are made of such links. A one-way
/// link carries only broadcasts, since a unicast's acknowledgement must come back.
///
/// ```
/// use meshproof_model::{Links, NodeId};
///
/// let [a, b] = [0, 1].map(NodeId::new);
/// let mut links = Links::new(2, [(a, b)]);
/// links.toggle_direction(b, a);
/// assert!(links.reaches(a, b) && !links.has(a, b));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Links {
    neighbours: Vec<Vec<NodeId>>,
    /// Who hears each node. It is empty while it would equal `neighbours`.
    hearers: Vec<Vec<NodeId>>,
    costs: Costs,
}

impl Links {
    /// `nodes` nodes, joined by `links`, which work both ways and cost 1. Repeats, and links from a
    /// node to itself, add nothing.
    pub fn new(nodes: usize, links: impl IntoIterator<Item = (NodeId, NodeId)>) -> Self {
        let neighbours = lists(nodes, links.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]));
        Self { neighbours, ..Self::default() }
    }

    /// As [`Links::new`], but each pair is one direction: the second node hears the first.
    pub fn directed(nodes: usize, directions: impl IntoIterator<Item = (NodeId, NodeId)>) -> Self {
        let hearers = lists(nodes, directions);
        let mut neighbours = hearers.clone();
        for (node, list) in NodeId::all(nodes).zip(&mut neighbours) {
            list.retain(|other| hearers[other.index()].binary_search(&node).is_ok());
        }
        let hearers = if hearers == neighbours { Vec::new() } else { hearers };
        Self { neighbours, hearers, costs: Costs::default() }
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

    /// The nodes that hear `node`, in order: its neighbours, and the ends of its one-way links.
    #[inline]
    pub fn hearers(&self, node: NodeId) -> &[NodeId] {
        self.hearers.get(node.index()).unwrap_or_else(|| &self.neighbours[node.index()])
    }

    /// Whether `a` and `b` are neighbours.
    #[inline]
    pub fn has(&self, a: NodeId, b: NodeId) -> bool {
        self.neighbours(a).binary_search(&b).is_ok()
    }

    /// Whether `to` hears `from`.
    pub fn reaches(&self, from: NodeId, to: NodeId) -> bool {
        self.hearers(from).binary_search(&to).is_ok()
    }

    /// Whether a link between `a` and `b` works in at least one direction.
    pub fn joins(&self, a: NodeId, b: NodeId) -> bool {
        self.reaches(a, b) || self.reaches(b, a)
    }

    /// Each link that works both ways, once, with its lower end first.
    pub fn pairs(&self) -> impl Iterator<Item = (NodeId, NodeId)> + '_ {
        self.nodes()
            .flat_map(|a| self.neighbours(a).iter().filter(move |&&b| a < b).map(move |&b| (a, b)))
    }

    /// Each link that works in one direction only.
    pub fn one_way(&self) -> impl Iterator<Item = Link> + '_ {
        self.directions().filter(|&(a, b)| !self.has(a, b)).map(|(from, to)| Link { from, to })
    }

    /// Each direction that works, as a sender and a node that hears it.
    pub fn directions(&self) -> impl Iterator<Item = (NodeId, NodeId)> + '_ {
        self.nodes().flat_map(|from| self.hearers(from).iter().map(move |&to| (from, to)))
    }

    /// Takes the link between two different nodes down if it works in any direction, and otherwise
    /// brings it up in both.
    pub fn toggle(&mut self, a: NodeId, b: NodeId) {
        match (self.reaches(a, b), self.reaches(b, a)) {
            (true, false) => self.toggle_direction(a, b),
            (false, true) => self.toggle_direction(b, a),
            _ => {
                for (from, to) in [(a, b), (b, a)] {
                    flip(&mut self.neighbours[from.index()], to);
                    self.hearers.get_mut(from.index()).into_iter().for_each(|it| flip(it, to));
                }
            }
        }
    }

    /// Makes `to` hear a different node `from` if it does not, and stop if it does.
    pub fn toggle_direction(&mut self, from: NodeId, to: NodeId) {
        if self.hearers.is_empty() {
            self.hearers = self.neighbours.clone();
        }
        flip(&mut self.hearers[from.index()], to);
        if self.reaches(to, from) {
            flip(&mut self.neighbours[from.index()], to);
            flip(&mut self.neighbours[to.index()], from);
        }
        if self.hearers == self.neighbours {
            self.hearers = Vec::new();
        }
    }

    /// Takes down every link of `node`.
    pub fn isolate(&mut self, node: NodeId) {
        for other in self.nodes() {
            if self.joins(node, other) {
                self.toggle(node, other);
            }
        }
    }

    /// What the link between `a` and `b` costs, in either direction. It keeps that while it is down.
    pub fn cost(&self, a: NodeId, b: NodeId) -> u32 {
        self.costs.of(a, b)
    }

    /// Sets what the link between `a` and `b` costs.
    pub fn set_cost(&mut self, a: NodeId, b: NodeId, cost: u32) {
        self.costs.set(a, b, cost);
    }

    /// The costs of all links.
    #[inline]
    pub fn costs(&self) -> &Costs {
        &self.costs
    }

    /// The same links, with each node under the id that `renaming` has at its index.
    #[must_use]
    pub fn renamed(&self, renaming: &[NodeId]) -> Self {
        let to = |(a, b): (NodeId, NodeId)| (renaming[a.index()], renaming[b.index()]);
        let links = match self.hearers.is_empty() {
            true => Self::new(renaming.len(), self.pairs().map(to)),
            false => Self::directed(renaming.len(), self.directions().map(to)),
        };
        Self { costs: self.costs.renamed(renaming), ..links }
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

    /// The cost of the cheapest path from `from` to each node, by index. `None` where no path leads.
    pub fn path_costs(&self, from: NodeId) -> Vec<Option<u64>> {
        let mut least = vec![None; self.neighbours.len()];
        let mut frontier = BinaryHeap::from([Reverse((0, from))]);
        while let Some(Reverse((cost, node))) = frontier.pop() {
            if least[node.index()].is_none() {
                least[node.index()] = Some(cost);
                let onward = |&next| Reverse((cost + u64::from(self.cost(node, next)), next));
                frontier.extend(self.neighbours(node).iter().map(onward));
            }
        }
        least
    }
}

/// What each link of a network costs. A link costs 1 unless it has been given another cost.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Costs(Vec<(NodeId, NodeId, u32)>);

impl Costs {
    /// The cost of the link between `a` and `b`.
    pub fn of(&self, a: NodeId, b: NodeId) -> u32 {
        self.find(a, b).map_or(1, |place| self.0[place].2)
    }

    /// Each link that does not cost 1, in order: its lower end, its higher end and its cost.
    pub fn given(&self) -> &[(NodeId, NodeId, u32)] {
        &self.0
    }

    /// The same costs, with each node under the id that `renaming` has at its index.
    #[must_use]
    pub fn renamed(&self, renaming: &[NodeId]) -> Self {
        let mut renamed = Self::default();
        for &(a, b, cost) in &self.0 {
            renamed.set(renaming[a.index()], renaming[b.index()], cost);
        }
        renamed
    }

    pub(crate) fn set(&mut self, a: NodeId, b: NodeId, cost: u32) {
        match self.find(a, b) {
            Ok(place) if cost == 1 => drop(self.0.remove(place)),
            Ok(place) => self.0[place].2 = cost,
            Err(_) if cost == 1 => {}
            Err(place) => self.0.insert(place, (a.min(b), a.max(b), cost)),
        }
    }

    fn find(&self, a: NodeId, b: NodeId) -> std::result::Result<usize, usize> {
        self.0.binary_search_by_key(&(a.min(b), a.max(b)), |&(low, high, _)| (low, high))
    }
}

pub(crate) fn parse_cost(text: &str) -> Result<u32> {
    text.trim().parse().ok().filter(|&cost| cost > 0).ok_or_else(|| {
        Error::new(format!("a cost is a whole number from 1 to {}, not `{text}`", u32::MAX))
    })
}

/// For each node, the second ends of the `pairs` that begin with it, in order.
fn lists(nodes: usize, pairs: impl IntoIterator<Item = (NodeId, NodeId)>) -> Vec<Vec<NodeId>> {
    let mut lists = vec![Vec::new(); nodes];
    for (a, b) in pairs.into_iter().filter(|(a, b)| a != b) {
        lists[a.index()].push(b);
    }
    for list in &mut lists {
        list.sort_unstable();
        list.dedup();
    }
    lists
}

/// Takes `node` out of an ordered list if it is there, and otherwise puts it in.
fn flip(list: &mut Vec<NodeId>, node: NodeId) {
    match list.binary_search(&node) {
        Ok(place) => drop(list.remove(place)),
        Err(place) => list.insert(place, node),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Graph;

    fn links(text: &str) -> Links {
        text.parse::<Graph>().unwrap().links().clone()
    }

    #[test]
    fn a_toggled_link_changes_distances() {
        let mut links = links("0-1,1-2,3");
        assert_eq!(links.distances(NodeId::new(0)), [Some(0), Some(1), Some(2), None]);
        links.toggle(NodeId::new(3), NodeId::new(0));
        links.toggle(NodeId::new(1), NodeId::new(2));
        assert_eq!(links.distances(NodeId::new(0)), [Some(0), Some(1), None, Some(1)]);
    }

    #[test]
    fn links_are_equal_however_they_came_about() {
        let ([a, b, c], mut changed) = ([0, 1, 2].map(NodeId::new), links("0-1,1-2"));
        changed.toggle_direction(b, a);
        changed.toggle(a, c);
        changed.set_cost(c, b, 4);
        assert_eq!(changed, links("0>1,0-2,1-2=4"));
        assert_eq!(changed.renamed(&[c, a, b]), links("2>0,2-1,0-1=4"));
        changed.toggle(b, a);
        changed.set_cost(b, c, 1);
        assert_eq!(changed, links("0-2,1-2"));
    }

    #[test]
    fn the_cheapest_path_avoids_dear_and_one_way_links() {
        let costs = links("0-1=5,0-2,2-1=2,0>3").path_costs(NodeId::new(0));
        assert_eq!(costs, [Some(0), Some(3), Some(1), None]);
    }
}
