//! The search for a shortest counterexample: each transition is one step of stateright's.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;

use rustc_hash::FxHashSet;
use stateright::{Checker, Model, Property};

use super::interner::lock;
use super::state::State;
use super::tables::Flag;
use super::watch::{ALL_IS_WELL, Searched, Watch};

/// Searches on one thread.
pub(super) fn search(watch: Watch) -> Searched {
    let model = Transitions { watch, visits: Mutex::new(0), saw_violation: Flag::default() };
    let checker = model.checker().spawn_bfs().join();
    let violation = checker.model().saw_violation.get().then(|| {
        // stateright walks the path again, and panics if it has changed.
        let path = catch_unwind(AssertUnwindSafe(|| checker.discovery(ALL_IS_WELL))).ok().flatten();
        path.map_or_else(Vec::new, |path| path.into_states())
    });
    let stop = checker.model().watch.stop.get().cloned();
    Searched { states: checker.unique_state_count() as u64, violation, stop }
}

struct Transitions {
    watch: Watch,
    visits: Mutex<u64>,
    saw_violation: Flag,
}

impl Transitions {
    fn is_well(&self, state: &State) -> bool {
        if !self.watch.may_visit(&mut lock(&self.visits)) {
            return false;
        }
        if self.watch.space.judge(state).violation().is_some() {
            self.saw_violation.set();
        }
        !self.saw_violation.get()
    }
}

/// An action is the state that it leads to: finding the actions has already worked that out.
impl Model for Transitions {
    type State = State;
    type Action = State;

    fn init_states(&self) -> Vec<State> {
        let mut seen = FxHashSet::default();
        self.watch.first.iter().filter(|state| seen.insert(*state)).cloned().collect()
    }

    fn actions(&self, state: &State, actions: &mut Vec<State>) {
        let mut transitions = Vec::new();
        self.watch.space.expand(state, &mut transitions);
        self.watch.heed(self.watch.guard.allows_successors(transitions.len()));
        actions.extend(transitions.into_iter().map(|transition| transition.next));
    }

    fn next_state(&self, _: &State, next: State) -> Option<State> {
        Some(next)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![Property::always(ALL_IS_WELL, Self::is_well)]
    }
}
