//! One search of one state space, by stateright.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use rustc_hash::FxHashMap;
use stateright::{Checker, Model};

use super::chance::too_many_draws;
use super::limits::{Guard, Stop, time_stands_still};
use super::model::{ALL_IS_WELL, LONGEST_SKIP, SearchModel, expand_past_forced_steps};
use super::run::{Path, Run};
use super::space::Space;
use super::state::State;
use super::symmetry::Doubt;
use super::system::System;

#[derive(Clone, Copy)]
pub(super) enum Order {
    /// With the system's reductions, if it has them on.
    DepthFirst { threads: usize, uses_symmetry: bool },
    /// With no reduction, on one thread.
    BreadthFirst,
}

pub(super) enum Ending {
    Exhausted,
    Violated {
        property: usize,
        path: Path,
    },
    Stopped(Stop),
    Asymmetric(Doubt),
    /// The protocol or a property is not deterministic.
    Erratic,
}

/// A finished search.
pub(super) struct Search {
    pub ending: Ending,
    /// How many states it stored.
    pub states: u64,
    pub space: Arc<Space>,
}

impl Search {
    pub fn run(system: &System, order: Order, guard: &Guard) -> Self {
        Space::smallest(system, |space| {
            let space = match order {
                Order::DepthFirst { uses_symmetry, .. } => {
                    let space =
                        if system.reductions { space.postponing_link_changes() } else { space };
                    if uses_symmetry { space.with_symmetry() } else { space }
                }
                Order::BreadthFirst => space,
            };
            let space = Arc::new(space);
            let (ending, states) = match Run::beginnings(space.system(), guard) {
                Ok(beginnings) => Start::new(&space, beginnings, guard).search(order),
                Err(stop) => (Ending::Stopped(stop), 0),
            };
            (space.lacks_calm.get(), Self { ending, states, space })
        })
    }
}

/// A state space, and the ways in which its runs begin.
struct Start<'a> {
    space: &'a Arc<Space>,
    beginnings: Vec<Run>,
    first: Vec<State>,
    guard: &'a Guard,
}

impl<'a> Start<'a> {
    fn new(space: &'a Arc<Space>, beginnings: Vec<(Run, f64)>, guard: &'a Guard) -> Self {
        let beginnings: Vec<Run> = beginnings.into_iter().map(|(run, _)| run).collect();
        let first = beginnings.iter().map(|run| space.intern(run)).collect();
        Self { space, beginnings, first, guard }
    }

    fn search(&self, order: Order) -> (Ending, u64) {
        let model =
            |skips| SearchModel::new(self.space.clone(), self.first.clone(), *self.guard, skips);
        match order {
            Order::DepthFirst { threads, .. } => {
                let threads = if self.space.needs_one_thread() { 1 } else { threads };
                let checker = model(self.space.system().reductions).checker().threads(threads);
                self.conclude(&checker.spawn_dfs().join())
            }
            Order::BreadthFirst => self.conclude(&model(false).checker().spawn_bfs().join()),
        }
    }

    fn conclude(&self, checker: &impl Checker<SearchModel>) -> (Ending, u64) {
        let model = checker.model();
        let ending = if self.space.is_erratic.get() {
            Ending::Erratic
        } else if let Some(doubt) = self.space.doubt() {
            Ending::Asymmetric(doubt.clone())
        } else if self.space.lacks_calm.get() {
            Ending::Stopped("the time of the last fault was not kept".into())
        } else if model.saw_violation.get() {
            self.discovery(checker, model.stop.get())
        } else {
            let overflow = || self.space.tables.overflowed.get().then(too_many_draws);
            let stop = model.stop.get().cloned().or_else(overflow);
            stop.or_else(|| self.check_that_time_goes_on().err())
                .map_or(Ending::Exhausted, Ending::Stopped)
        };
        (ending, checker.unique_state_count() as u64)
    }

    /// The violation that a search saw, unless another thread's `stop` has taken its place.
    fn discovery(&self, checker: &impl Checker<SearchModel>, stop: Option<&Stop>) -> Ending {
        // stateright walks the path again, and panics if it has changed.
        let path = catch_unwind(AssertUnwindSafe(|| checker.discovery(ALL_IS_WELL))).ok().flatten();
        let states = path.into_iter().flat_map(|path| path.into_states());
        let states: Vec<State> = states.map(|hashed| hashed.state).collect();
        let property = states.last().and_then(|last| self.space.judge(last).violation());
        match property.zip(self.path(&states)) {
            Some((property, path)) => Ending::Violated { property, path },
            None => stop.cloned().map_or(Ending::Erratic, Ending::Stopped),
        }
    }

    /// Every step along some stored states, with the forced steps that a search skipped.
    fn path(&self, states: &[State]) -> Option<Path> {
        let mut at = states.first()?.clone();
        let beginning = self.first.iter().position(|first| *first == at)?;
        let mut path = self.beginnings[beginning].path.clone()?;
        for target in &states[1..] {
            let mut skips = 0..=LONGEST_SKIP;
            while at != *target {
                let mut transitions = Vec::new();
                self.space.expand(&at, &mut transitions);
                skips.next()?;
                let is_forced = transitions.len() == 1;
                let taken = transitions.into_iter().find(|it| is_forced || it.next == *target)?;
                path.steps.push(self.space.step(&at, &taken));
                at = taken.next;
            }
        }
        Some(path)
    }

    /// Looks for a cycle of states, which stateright's searches pass over in silence. A run that
    /// stays in one would never show the properties its later states.
    fn check_that_time_goes_on(&self) -> Result<(), Stop> {
        enum Visit {
            Enter(State),
            Leave(u64),
        }
        if self.space.tables.causes.lock().is_ok_and(|causes| !causes.has_cycle()) {
            return Ok(());
        }
        let mut is_on_path = FxHashMap::<u64, bool>::default();
        let mut stack: Vec<Visit> = self.first.iter().cloned().map(Visit::Enter).collect();
        let mut transitions = Vec::new();
        while let Some(visit) = stack.pop() {
            match visit {
                Visit::Leave(fingerprint) => drop(is_on_path.insert(fingerprint, false)),
                Visit::Enter(state) => {
                    // A cycle among merged states, repeated often enough, is one among real states.
                    let fingerprint = self.space.fingerprint(&state);
                    match is_on_path.get(&fingerprint) {
                        Some(true) => return Err(time_stands_still()),
                        Some(false) => continue,
                        None => drop(is_on_path.insert(fingerprint, true)),
                    }
                    self.guard.allows_step(is_on_path.len() as u64)?;
                    stack.push(Visit::Leave(fingerprint));
                    expand_past_forced_steps(self.space, &state, &mut transitions, |_| true);
                    stack.extend(transitions.drain(..).map(|it| Visit::Enter(it.next)));
                }
            }
        }
        Ok(())
    }
}
