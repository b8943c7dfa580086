//! A state space as a stateright model.
//!
//! stateright sees a single `always` property, which fails when any of ours does or a limit is
//! reached. With one property its first discovery ends the search, so none is overwritten.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::hint::black_box;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use rustc_hash::FxHashSet;
use stateright::{Model, Property};
use thread_local::ThreadLocal;

use super::checker::Search;
use super::limits::Stop;
use super::state::{State, Transition};

pub(super) const ALL_IS_WELL: &str = "every property holds";

/// So many fingerprints fit in a core's own cache.
const RECENT: usize = 1 << 16;

/// A state, hashed once.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Hashed {
    fingerprint: u64,
    pub state: State,
}

impl Hash for Hashed {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.fingerprint);
    }
}

pub(super) struct SearchModel {
    search: Search,
    skips_forced_steps: bool,
    /// Counted only under a limit on states, since threads would fight over it.
    visited: AtomicU64,
    workers: ThreadLocal<RefCell<Worker>>,
    pub stop: OnceLock<Stop>,
    pub saw_violation: AtomicBool,
}

/// What one thread of a search keeps to itself.
struct Worker {
    visited: u64,
    transitions: Vec<Transition>,
    /// Fingerprints that it has handed to stateright, each at the place that its low bits name.
    recent: Vec<u64>,
}

impl SearchModel {
    pub fn new(search: Search, skips_forced_steps: bool) -> Self {
        Self {
            search,
            skips_forced_steps,
            visited: AtomicU64::new(0),
            workers: ThreadLocal::new(),
            stop: OnceLock::new(),
            saw_violation: AtomicBool::new(false),
        }
    }

    #[inline]
    fn worker(&self) -> &RefCell<Worker> {
        self.workers.get_or(|| {
            RefCell::new(Worker { visited: 0, transitions: Vec::new(), recent: vec![0; RECENT] })
        })
    }

    #[inline]
    fn hashed(&self, state: State) -> Hashed {
        Hashed { fingerprint: self.search.space.fingerprint(&state), state }
    }

    fn is_well(&self, Hashed { state, .. }: &Hashed) -> bool {
        let (guard, worker) = (&self.search.guard, &mut *self.worker().borrow_mut());
        worker.visited += 1;
        let count = if guard.counts_states() {
            self.visited.fetch_add(1, Relaxed) + 1
        } else {
            worker.visited
        };
        if let Err(stop) = guard.allows(count) {
            self.stop.get_or_init(|| stop);
        }
        if self.stop.get().is_some() {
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
    type State = Hashed;
    type Action = Hashed;

    fn init_states(&self) -> Vec<Hashed> {
        // `within_boundary` would drop a repeat, and stateright would then misnumber the rest.
        let mut seen = FxHashSet::default();
        let first = self.search.first.iter().cloned().map(|state| self.hashed(state));
        first.filter(|hashed| seen.insert(hashed.fingerprint)).collect()
    }

    fn actions(&self, Hashed { state, .. }: &Hashed, actions: &mut Vec<Hashed>) {
        let space = &self.search.space;
        let Worker { transitions, recent, .. } = &mut *self.worker().borrow_mut();
        if self.skips_forced_steps {
            self.search.expand_past_forced_steps(state, transitions, |next| {
                space.violation(next).is_none()
            });
        } else {
            space.expand(state, transitions);
        }
        if let Err(stop) = self.search.guard.allows_successors(transitions.len()) {
            self.stop.get_or_init(|| stop);
        }
        actions.extend(transitions.drain(..).map(|transition| self.hashed(transition.next)));
        // Touching all their places now lets the cache misses overlap.
        black_box(
            actions.iter().fold(0, |all, next| all ^ recent[next.fingerprint as usize % RECENT]),
        );
    }

    #[inline]
    fn next_state(&self, _: &Hashed, next: Hashed) -> Option<Hashed> {
        Some(next)
    }

    /// stateright asks this just before it stores a state. Most repeats are recent, and turning
    /// them away here spares a lock and a cache miss in its shared set.
    #[inline]
    fn within_boundary(&self, &Hashed { fingerprint, .. }: &Hashed) -> bool {
        let recent = &mut self.worker().borrow_mut().recent;
        std::mem::replace(&mut recent[fingerprint as usize % RECENT], fingerprint) != fingerprint
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![Property::always(ALL_IS_WELL, Self::is_well)]
    }
}
