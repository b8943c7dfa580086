//! The reduction that judges, but does not store, a state that is the only successor of another.

use super::space::Space;
use super::state::{State, Transition};

/// The most forced steps that are skipped in a row, so that a cycle of them is noticed.
pub(super) const LONGEST_SKIP: usize = 256;

/// How many skipped states a thread remembers. It is a power of two.
const REMEMBERED: usize = 1 << 13;

/// Some states that were lately skipped, each in the slot that its fingerprint's low bits name.
pub(super) struct Skipped {
    /// A fingerprint, and how many states are skipped from that one on.
    slots: Vec<(u64, usize)>,
    /// The fingerprints of the states that are being skipped now.
    chain: Vec<u64>,
}

impl Default for Skipped {
    fn default() -> Self {
        Self { slots: vec![(0, LONGEST_SKIP); REMEMBERED], chain: Vec::new() }
    }
}

impl Skipped {
    /// For a caller that needs all of a state's successors, even those that it has had before.
    pub fn never() -> Self {
        Self { slots: Vec::new(), chain: Vec::new() }
    }

    /// How many more states the chain would skip from `state` on, if that is known and allowed. A
    /// longer chain stores a state, and which one must not depend on what is remembered.
    #[inline]
    fn rest_from(&self, state: &State) -> Option<usize> {
        let &(fingerprint, rest) = self.slots.get(state.fingerprint as usize % REMEMBERED)?;
        (fingerprint == state.fingerprint && self.chain.len() + rest <= LONGEST_SKIP)
            .then_some(rest)
    }

    /// Remembers the chain, which ends so many states after its last.
    #[inline]
    fn end_chain(&mut self, rest: usize) {
        for (fingerprint, rest) in self.chain.drain(..).rev().zip(rest + 1..) {
            if let Some(slot) = self.slots.get_mut(fingerprint as usize % REMEMBERED) {
                *slot = (fingerprint, rest);
            }
        }
    }
}

/// Expands `state`. Where that leaves one way on, to a state that `may_skip`, expands that in its
/// place, so that it is never stored. If that state was `skipped` lately, its successors have been
/// given already, and there are none.
///
/// This keeps every verdict: the same states are reached, and `may_skip` looks at each at least once.
/// The first state of each second is stored all the same, so that runs which meet go on as one.
#[inline]
pub(super) fn expand_past_forced_steps(
    space: &Space,
    state: &State,
    transitions: &mut Vec<Transition>,
    skipped: &mut Skipped,
    may_skip: impl Fn(&State) -> bool,
) {
    let first = transitions.len();
    space.expand(state, transitions);
    let second = |state: &State| space.now(state).as_nanos() / 1_000_000_000;
    while let [only] = &transitions[first..]
        && second(&only.next) == second(state)
    {
        if let Some(rest) = skipped.rest_from(&only.next) {
            transitions.truncate(first);
            return skipped.end_chain(rest);
        }
        if skipped.chain.len() == LONGEST_SKIP || !may_skip(&only.next) {
            return skipped.chain.clear();
        }
        let next = transitions.swap_remove(first).next;
        skipped.chain.push(next.fingerprint);
        space.expand(&next, transitions);
    }
    skipped.end_chain(0);
}
