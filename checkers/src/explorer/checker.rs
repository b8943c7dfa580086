//! Searches of a state space, whatever its protocol.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxHashMap;
use stateright::{Checker, Model};

use super::limits::{Guard, Stop};
use super::model::{ALL_IS_WELL, SearchModel};
use super::run::{endless, too_many_draws};
use super::state::{Explorable, State, Transition};

/// The most forced steps that are skipped in a row, so that a cycle of them is noticed.
const LONGEST_SKIP: usize = 256;

#[derive(Clone, Copy)]
pub(super) enum Order {
    DepthFirst { threads: usize, skips_forced_steps: bool },
    BreadthFirst,
}

pub(super) enum Ending {
    Exhausted,
    /// `path` has the stored states, from a first one to the one that violates `property`.
    Violated {
        property: usize,
        path: Vec<State>,
    },
    Stopped(Stop),
    /// The protocol or a property is not deterministic.
    Erratic,
}

#[derive(Clone)]
pub(super) struct Search {
    pub space: Arc<dyn Explorable>,
    pub first: Vec<State>,
    pub guard: Guard,
}

impl Search {
    /// Searches, and counts the states stored.
    pub fn run(&self, order: Order) -> (Ending, u64) {
        let model = |skips_forced_steps| SearchModel::new(self.clone(), skips_forced_steps);
        match order {
            Order::DepthFirst { threads, skips_forced_steps } => self
                .conclude(&model(skips_forced_steps).checker().threads(threads).spawn_dfs().join()),
            Order::BreadthFirst => self.conclude(&model(false).checker().spawn_bfs().join()),
        }
    }

    fn conclude(&self, checker: &impl Checker<SearchModel>) -> (Ending, u64) {
        let model = checker.model();
        let ending = if self.space.is_erratic() {
            Ending::Erratic
        } else if model.saw_violation.load(Relaxed) {
            self.discovery(checker, model.stop.get())
        } else {
            let overflow = self.space.has_overflowed().then(too_many_draws);
            model.stop.get().cloned().or(overflow).map_or(Ending::Exhausted, Ending::Stopped)
        };
        (ending, checker.unique_state_count() as u64)
    }

    /// The violation that a search saw, unless another thread's `stop` has taken its place.
    fn discovery(&self, checker: &impl Checker<SearchModel>, stop: Option<&Stop>) -> Ending {
        // stateright walks the path again, and panics if it has changed.
        let path = catch_unwind(AssertUnwindSafe(|| checker.discovery(ALL_IS_WELL))).ok().flatten();
        let path: Vec<State> = path
            .into_iter()
            .flat_map(|path| path.into_states())
            .map(|hashed| hashed.state)
            .collect();
        match path.last().and_then(|last| self.space.violation(last)) {
            Some(property) => Ending::Violated { property, path },
            None => stop.cloned().map_or(Ending::Erratic, Ending::Stopped),
        }
    }

    /// Every transition along `path`, with the forced steps that a search skipped.
    pub fn transitions(&self, path: &[State]) -> Option<Vec<Transition>> {
        let (mut taken, mut at) = (Vec::new(), path.first()?.clone());
        for target in &path[1..] {
            let mut skips = 0..=LONGEST_SKIP;
            while at != *target {
                let mut ways = Vec::new();
                self.space.expand(&at, &mut ways);
                let way = ways
                    .iter()
                    .find(|way| way.next == *target || ways.len() == 1)
                    .zip(skips.next())?
                    .0;
                at = way.next.clone();
                taken.push(way.clone());
            }
        }
        Some(taken)
    }

    /// Looks for a cycle of states, which stateright's searches pass over in silence.
    pub fn check_that_runs_end(&self) -> Result<(), Stop> {
        enum Visit {
            Enter(State),
            Leave(u64),
        }
        let mut is_on_path = FxHashMap::<u64, bool>::default();
        let mut stack: Vec<Visit> = self.first.iter().cloned().map(Visit::Enter).collect();
        let mut transitions = Vec::new();
        while let Some(visit) = stack.pop() {
            match visit {
                Visit::Leave(fingerprint) => drop(is_on_path.insert(fingerprint, false)),
                Visit::Enter(state) => {
                    let fingerprint = state.fingerprint();
                    match is_on_path.get(&fingerprint) {
                        Some(true) => return Err(endless()),
                        Some(false) => continue,
                        None => drop(is_on_path.insert(fingerprint, true)),
                    }
                    self.guard.allows_step(is_on_path.len() as u64)?;
                    stack.push(Visit::Leave(fingerprint));
                    self.expand_past_forced_steps(&state, &mut transitions, |_| true);
                    stack.extend(
                        transitions.drain(..).map(|transition| Visit::Enter(transition.next)),
                    );
                }
            }
        }
        Ok(())
    }

    /// Expands `state`. Where that leaves one way on, to a state that `may_skip`, expands that in
    /// its place, so that it is never stored.
    ///
    /// This keeps every verdict: the same states are reached, and `may_skip` looks at each. The
    /// first state of each second is stored all the same, so that runs which meet go on as one.
    pub fn expand_past_forced_steps(
        &self,
        state: &State,
        transitions: &mut Vec<Transition>,
        may_skip: impl Fn(&State) -> bool,
    ) {
        self.space.expand(state, transitions);
        let second = |state: &State| self.space.now(state).as_nanos() / 1_000_000_000;
        for _ in 0..LONGEST_SKIP {
            let [only] = &transitions[..] else { return };
            if second(&only.next) != second(state) || !may_skip(&only.next) {
                return;
            }
            let skipped = transitions.swap_remove(0).next;
            self.space.expand(&skipped, transitions);
        }
    }
}
