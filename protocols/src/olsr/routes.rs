//! The routing table (RFC 3626 §10).

use std::cmp::Reverse;
use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use meshproof_model::NodeId;
use rustc_hash::FxHashMap;

use super::topology::TopologySet;
use super::{Neighbourhood, Willingness};

/// The next hop to each destination.
pub type Routes = FxHashMap<NodeId, NodeId>;

/// Searches breadth first: the neighbours, then the two-hop set, then the topology set.
pub fn compute(me: NodeId, neighbourhood: &Neighbourhood, topology: &TopologySet) -> Routes {
    let mut routes: Routes = neighbourhood.iter().map(|(node, _)| (node, node)).collect();
    let mut reach = |node, next_hop| match routes.entry(node) {
        Entry::Vacant(entry) if node != me => Some((node, *entry.insert(next_hop))),
        _ => None,
    };

    // Step 3.2: ties go to the most willing neighbour, then to an MPR selector. The search keeps
    // this order at every depth.
    let mut first_hops: Vec<_> = (neighbourhood.iter())
        .filter(|(_, neighbour)| neighbour.willingness() != Willingness::NEVER)
        .collect();
    first_hops.sort_by_key(|(_, hop)| Reverse((hop.willingness(), hop.is_selector())));

    let mut frontier = VecDeque::new();
    for (next_hop, neighbour) in first_hops {
        frontier.extend(neighbour.neighbours().filter_map(|node| reach(node, next_hop)));
    }
    while let Some((last, next_hop)) = frontier.pop_front() {
        frontier.extend(topology.advertised_by(last).filter_map(|node| reach(node, next_hop)));
    }
    routes
}
