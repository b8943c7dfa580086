//! The reduction that judges, but does not store, a state that is the only successor of another.

use super::space::Space;
use super::state::{State, Transition};

/// The most forced steps that are skipped in a row, so that a cycle of them is noticed.
pub(super) const LONGEST_SKIP: usize = 256;

/// How many skipped states a thread remembers. It is a power of two.
const REMEMBERED: usize = 1 << 13;

/// The fingerprints of some states that were lately skipped, each at the place that its low bits name.
pub(super) struct Skipped(Vec<u64>);

impl Default for Skipped {
    fn default() -> Self {
        Self(vec![0; REMEMBERED])
    }
}

impl Skipped {
    /// For a caller that needs all of a state's successors, even those that it has had before.
    pub fn never() -> Self {
        Self(Vec::new())
    }

    /// Remembers `state`, and returns whether it already did.
    #[inline]
    fn repeats(&mut self, state: &State) -> bool {
        let slot = self.0.get_mut(state.fingerprint as usize % REMEMBERED);
        slot.is_some_and(|slot| std::mem::replace(slot, state.fingerprint) == state.fingerprint)
    }
}

/// Expands `state`. Where that leaves one way on, to a state that `may_skip`, expands that in its
/// place, so that it is never stored. If that state was `skipped` lately, its successors have been
/// given already, and there are none.
///
/// This keeps every verdict: the same states are reached, and `may_skip` looks at each. The first
/// state of each second is stored all the same, so that runs which meet go on as one.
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
    for _ in 0..LONGEST_SKIP {
        let [only] = &transitions[first..] else { return };
        if second(&only.next) != second(state) {
            return;
        }
        if skipped.repeats(&only.next) {
            return transitions.truncate(first);
        }
        if !may_skip(&only.next) {
            return;
        }
        let next = transitions.swap_remove(first).next;
        space.expand(&next, transitions);
    }
}
