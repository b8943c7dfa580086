//! The choice of multipoint relays (RFC 3626 §8.3.1).

use std::cmp::Reverse;

use meshproof_model::NodeId;
use rustc_hash::FxHashMap;

use super::{Neighbourhood, Willingness};

/// A neighbour that is willing to relay.
struct Candidate {
    node: NodeId,
    willingness: Willingness,
    /// The strict two-hop neighbours behind it. Their number is the RFC's D(y).
    reach: Vec<NodeId>,
}

/// The MPRs of `me`, in order. A tie that the RFC leaves open goes to the lowest id.
pub fn select(me: NodeId, neighbourhood: &Neighbourhood) -> Vec<NodeId> {
    let is_strict = |&node: &NodeId| node != me && neighbourhood.get(node).is_none();
    let candidates: Vec<Candidate> = (neighbourhood.iter())
        .filter(|(_, neighbour)| neighbour.willingness() != Willingness::NEVER)
        .map(|(node, neighbour)| Candidate {
            node,
            willingness: neighbour.willingness(),
            reach: neighbour.neighbours().filter(is_strict).collect(),
        })
        .collect();

    // N2, with the number of ways to each node.
    let mut uncovered = FxHashMap::<NodeId, usize>::default();
    for &node in candidates.iter().flat_map(|candidate| &candidate.reach) {
        *uncovered.entry(node).or_default() += 1;
    }

    // Steps 1 and 3.
    let is_needed = |candidate: &&Candidate| {
        candidate.willingness == Willingness::ALWAYS
            || candidate.reach.iter().any(|node| uncovered[node] == 1)
    };
    let mut chosen: Vec<&Candidate> = candidates.iter().filter(is_needed).collect();
    let mut relays = Vec::new();

    // Step 4.
    loop {
        for candidate in chosen.drain(..) {
            relays.push(candidate.node);
            for node in &candidate.reach {
                uncovered.remove(node);
            }
        }
        let merit = |candidate: &Candidate| {
            let gain = candidate.reach.iter().filter(|node| uncovered.contains_key(node)).count();
            (gain > 0, candidate.willingness, gain, candidate.reach.len(), Reverse(candidate.node))
        };
        if uncovered.is_empty() {
            relays.sort_unstable();
            return relays;
        }
        chosen.extend(candidates.iter().max_by_key(|candidate| merit(candidate)));
    }
}
