//! One search of one state space, by stateright.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::breadth_first;
use super::chance::too_many_draws;
use super::depth_first;
use super::family::Family;
use super::forced::{LONGEST_SKIP, Skipped, expand_past_forced_steps};
use super::interner::lock;
use super::limits::{Guard, Stop, time_stands_still};
use super::run::{Path, Run};
use super::space::Space;
use super::state::State;
use super::symmetry::Doubt;
use super::system::System;
use super::watch::{Searched, Watch};

#[derive(Clone, Copy)]
pub(super) enum Order {
    /// With the system's reductions, if it has them on.
    DepthFirst { threads: usize },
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
    pub fn run(system: &System, family: &Arc<Family>, order: Order, guard: &Guard) -> Self {
        Space::smallest(system, family, |space| {
            let postpones = system.reductions && matches!(order, Order::DepthFirst { .. });
            let space = Arc::new(if postpones { space.postponing_link_changes() } else { space });
            let (ending, states) = match Run::beginnings(&space.system, guard) {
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
        let watch = Watch::new(self.space.clone(), self.first.clone(), *self.guard);
        let Searched { states, violation, stop } = match order {
            Order::DepthFirst { .. } if self.space.needs_one_thread() => {
                depth_first::search(watch, 1)
            }
            Order::DepthFirst { threads } => depth_first::search(watch, threads),
            Order::BreadthFirst => breadth_first::search(watch),
        };
        let ending = if self.space.tables().is_erratic.get() {
            Ending::Erratic
        } else if let Some(doubt) = self.space.doubt() {
            Ending::Asymmetric(doubt.clone())
        } else if self.space.lacks_calm.get() {
            Ending::Stopped("the time of the last fault was not kept".into())
        } else if let Some(way) = violation {
            let property = way.last().and_then(|last| self.space.judge(last).violation());
            let found = property.zip(self.path(&way));
            found.map_or(Ending::Erratic, |(property, path)| Ending::Violated { property, path })
        } else {
            stop.or_else(|| self.space.overflowed.get().then(too_many_draws))
                .or_else(|| self.check_that_time_goes_on().err())
                .map_or(Ending::Exhausted, Ending::Stopped)
        };
        (ending, states)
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
        if !lock(&self.space.causes).has_cycle() {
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
                    expand_past_forced_steps(
                        self.space,
                        &state,
                        &mut transitions,
                        &mut Skipped::never(),
                        |_| true,
                    );
                    stack.extend(transitions.drain(..).map(|it| Visit::Enter(it.next)));
                }
            }
        }
        Ok(())
    }
}
