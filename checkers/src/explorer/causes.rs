//! A quick proof that time goes on.
//!
//! Steps can repeat for ever at one instant only if some message or timer leads, through others,
//! back to itself at that instant. Hop counts rule that out for most protocols, and then no search
//! for a cycle among the states is needed.

use rustc_hash::FxHashMap;

/// Which messages and timers have led to which others with no time between. Each goes by a hash
/// of itself, its node and its instant. Two with one hash can only add a cycle.
#[derive(Default)]
pub(super) struct Causes {
    effects: FxHashMap<u64, Vec<u64>>,
}

impl Causes {
    pub fn add(&mut self, cause: u64, effects: &[u64]) {
        let known = self.effects.entry(cause).or_default();
        for effect in effects {
            if !known.contains(effect) {
                known.push(*effect);
            }
        }
    }

    /// Removes, again and again, whatever nothing leads to. Only cycles keep anything from going.
    pub fn has_cycle(&self) -> bool {
        let mut causes_left = FxHashMap::<u64, usize>::default();
        for &effect in self.effects.values().flatten() {
            *causes_left.entry(effect).or_default() += 1;
        }
        let mut free: Vec<u64> =
            self.effects.keys().copied().filter(|it| !causes_left.contains_key(it)).collect();
        while let Some(cause) = free.pop() {
            for &effect in self.effects.get(&cause).into_iter().flatten() {
                let left = causes_left.entry(effect).or_default();
                *left -= 1;
                free.extend((*left == 0).then_some(effect));
            }
        }
        causes_left.values().any(|&left| left > 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_that_meet_are_no_cycle_until_one_leads_back() {
        let mut causes = Causes::default();
        causes.add(1, &[2, 3]);
        causes.add(2, &[4]);
        causes.add(3, &[4, 4]);
        assert!(!causes.has_cycle());
        causes.add(4, &[2]);
        assert!(causes.has_cycle());
    }
}
