//! A quick proof that time goes on.
//!
//! Steps can repeat for ever at one instant only if some message or timer leads, through others,
//! back to itself at that instant, and each node on the way returns to an earlier state. Hop counts
//! and sequence numbers rule that out for most protocols, and then no search for a cycle among the
//! network's states is needed.

use rustc_hash::FxHashMap;

/// Something that leads to something else with no time between. Each goes by a hash of itself, its
/// node and its instant. Two with one hash can only add a cycle.
pub(super) type Edge = (u64, u64);

/// What the reactions of one state space have led to.
#[derive(Default)]
pub(super) struct Causes {
    /// From a protocol state to another.
    changes: Vec<Edge>,
    /// From a message or timer to another, with the protocol state that the reaction left behind.
    effects: Vec<(Edge, Option<u64>)>,
}

impl Causes {
    /// Adds a reaction: the `change` of its node's protocol state, if any, and its `effects`.
    pub fn add(&mut self, change: Option<Edge>, effects: &[Edge]) {
        self.changes.extend(change);
        self.effects.extend(effects.iter().map(|&edge| (edge, change.map(|(before, _)| before))));
    }

    pub fn has_cycle(&self) -> bool {
        let may_return = after_cycles(self.changes.clone());
        let may_repeat = self.effects.iter().filter_map(|&(edge, left)| {
            left.is_none_or(|state| may_return.contains_key(&state)).then_some(edge)
        });
        !after_cycles(may_repeat.collect()).is_empty()
    }
}

/// Removes, again and again, whatever nothing leads to. What is left is on a cycle or after one,
/// and is given with how many edges still lead to it.
fn after_cycles(mut edges: Vec<Edge>) -> FxHashMap<u64, usize> {
    edges.sort_unstable();
    edges.dedup();
    let mut left = FxHashMap::<u64, usize>::default();
    edges.iter().for_each(|&(_, to)| *left.entry(to).or_default() += 1);
    let mut free: Vec<u64> =
        edges.iter().map(|it| it.0).filter(|it| !left.contains_key(it)).collect();
    free.dedup();
    while let Some(from) = free.pop() {
        let first = edges.partition_point(|edge| edge.0 < from);
        for &(_, to) in edges[first..].iter().take_while(|edge| edge.0 == from) {
            let count = left.entry(to).or_default();
            *count -= 1;
            free.extend((*count == 0).then_some(to));
        }
    }
    left.retain(|_, count| *count > 0);
    left
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_that_meet_are_no_cycle_until_one_leads_back() {
        let mut causes = Causes::default();
        causes.add(None, &[(1, 2), (1, 3), (2, 4), (3, 4), (3, 4)]);
        assert!(!causes.has_cycle());
        causes.add(None, &[(4, 2)]);
        assert!(causes.has_cycle());
    }

    #[test]
    fn an_echo_repeats_only_if_its_node_can_return_to_its_earlier_state() {
        let mut causes = Causes::default();
        causes.add(None, &[(1, 2)]);
        causes.add(Some((10, 11)), &[(2, 1)]);
        assert!(!causes.has_cycle());
        causes.add(Some((11, 10)), &[]);
        assert!(causes.has_cycle());
    }
}
