//! A state space as a stateright model.
//!
//! stateright sees a single `always` property, which fails when any of ours does or a limit is
//! reached. With one property its first discovery ends the search, so none is overwritten.

use std::cell::RefCell;
use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;
use stateright::{Checker, Model, Property};

use super::limits::{Guard, Stop};
use super::run::{endless, too_many_draws};
use super::space::{Explorable, State, Transition};

const ALL_IS_WELL: &str = "every property holds";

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
}

#[derive(Clone)]
pub(super) struct Search {
    pub space: Arc<dyn Explorable>,
    pub first: Vec<State>,
    pub guard: Guard,
}

struct SearchModel {
    search: Search,
    skips_forced_steps: bool,
    visited: AtomicU64,
    stop: OnceLock<Stop>,
    saw_violation: AtomicBool,
}

impl Search {
    /// Searches, and counts the states stored.
    pub fn run(&self, order: Order) -> (Ending, u64) {
        let model = |skips_forced_steps| SearchModel {
            search: self.clone(),
            skips_forced_steps,
            visited: AtomicU64::new(0),
            stop: OnceLock::new(),
            saw_violation: AtomicBool::new(false),
        };
        match order {
            Order::DepthFirst { threads, skips_forced_steps } => self
                .conclude(&model(skips_forced_steps).checker().threads(threads).spawn_dfs().join()),
            Order::BreadthFirst => self.conclude(&model(false).checker().spawn_bfs().join()),
        }
    }

    fn conclude(&self, checker: &impl Checker<SearchModel>) -> (Ending, u64) {
        let model = checker.model();
        let seen = model.saw_violation.load(Relaxed).then_some(());
        let violation = seen.and_then(|()| {
            let path = checker.discovery(ALL_IS_WELL)?.into_states();
            Some(Ending::Violated { property: self.space.violation(path.last()?)?, path })
        });
        // A violation that cannot be traced again must not pass for an exhausted search.
        let untraced = seen.map(|()| "a violation was seen, but not found again".into());
        let stop = model
            .stop
            .get()
            .cloned()
            .or(untraced)
            .or_else(|| self.space.has_overflowed().then(too_many_draws));
        (
            violation.unwrap_or(stop.map_or(Ending::Exhausted, Ending::Stopped)),
            checker.unique_state_count() as u64,
        )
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
        let hasher = RandomState::new();
        let mut is_on_path = FxHashMap::<u64, bool>::default();
        let mut stack: Vec<Visit> = self.first.iter().cloned().map(Visit::Enter).collect();
        let mut transitions = Vec::new();
        while let Some(visit) = stack.pop() {
            match visit {
                Visit::Leave(fingerprint) => drop(is_on_path.insert(fingerprint, false)),
                Visit::Enter(state) => {
                    let fingerprint = hasher.hash_one(&state);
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
    fn expand_past_forced_steps(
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

impl SearchModel {
    fn is_well(&self, state: &State) -> bool {
        if let Err(stop) = self.search.guard.allows(self.visited.fetch_add(1, Relaxed) + 1) {
            self.stop.get_or_init(|| stop);
            return false;
        }
        let is_well = self.search.space.violation(state).is_none();
        if !is_well {
            self.saw_violation.store(true, Relaxed);
        }
        is_well
    }
}

/// An action is the state that it leads to: finding the actions has already worked that out.
impl Model for SearchModel {
    type State = State;
    type Action = State;

    fn init_states(&self) -> Vec<State> {
        self.search.first.clone()
    }

    fn actions(&self, state: &State, actions: &mut Vec<State>) {
        thread_local!(static TRANSITIONS: RefCell<Vec<Transition>> = const { RefCell::new(Vec::new()) });
        TRANSITIONS.with_borrow_mut(|transitions| {
            let space = &self.search.space;
            if self.skips_forced_steps {
                self.search.expand_past_forced_steps(state, transitions, |next| {
                    space.violation(next).is_none()
                });
            } else {
                space.expand(state, transitions);
            }
            actions.extend(transitions.drain(..).map(|transition| transition.next));
        });
    }

    fn next_state(&self, _: &State, next: State) -> Option<State> {
        Some(next)
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![Property::always(ALL_IS_WELL, Self::is_well)]
    }
}
