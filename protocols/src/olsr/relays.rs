//! The choice of multipoint relays (RFC 3626 §8.3.1).

use std::cmp::Reverse;

use meshproof_model::NodeId;

use super::{Neighbourhood, Willingness};

/// A neighbour that is willing to relay.
struct Candidate {
    node: NodeId,
    willingness: Willingness,
    /// D(y): how many strict two-hop neighbours lie behind it.
    degree: usize,
    /// Those of them that no MPR covers yet.
    reach: Vec<NodeId>,
}

/// The MPRs of `me`, in order. A tie that the RFC leaves open goes to the lowest id.
pub fn select(me: NodeId, neighbourhood: &Neighbourhood) -> Vec<NodeId> {
    let mut candidates: Vec<Candidate> = (neighbourhood.iter())
        .filter(|(_, neighbour)| neighbour.willingness() != Willingness::NEVER)
        .map(|(node, neighbour)| Candidate {
            node,
            willingness: neighbour.willingness(),
            degree: 0,
            reach: neighbour.neighbours().collect(),
        })
        .collect();

    // By index, how many candidates reach each node. It is 0 for a node that needs no cover.
    let behind = || candidates.iter().flat_map(|candidate| &candidate.reach);
    let mut ways = vec![0_u16; behind().max().map_or(0, |last| last.index() + 1)];
    behind().for_each(|node| ways[node.index()] += 1);
    for near in neighbourhood.iter().map(|(node, _)| node).chain([me]) {
        if let Some(ways) = ways.get_mut(near.index()) {
            *ways = 0;
        }
    }

    // Step 2.
    for candidate in &mut candidates {
        candidate.reach.retain(|node| ways[node.index()] > 0);
        candidate.degree = candidate.reach.len();
    }

    // Steps 1 and 3.
    let is_needed = |candidate: &mut Candidate| {
        candidate.willingness == Willingness::ALWAYS
            || candidate.reach.iter().any(|node| ways[node.index()] == 1)
    };
    let mut chosen: Vec<Candidate> = candidates.extract_if(.., is_needed).collect();

    // Step 4.
    let mut relays = Vec::new();
    loop {
        for relay in chosen.drain(..) {
            relay.reach.iter().for_each(|node| ways[node.index()] = 0);
            relays.push(relay.node);
        }
        candidates.retain_mut(|candidate| {
            candidate.reach.retain(|node| ways[node.index()] > 0);
            !candidate.reach.is_empty()
        });
        let merit = |it: &Candidate| (it.willingness, it.reach.len(), it.degree, Reverse(it.node));
        let Some(best) = (0..candidates.len()).max_by_key(|&at| merit(&candidates[at])) else {
            relays.sort_unstable();
            return relays;
        };
        chosen.push(candidates.swap_remove(best));
    }
}
