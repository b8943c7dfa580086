//! A state space as a stateright model.
//!
//! stateright sees a single `always` property, which fails when any of ours does or a limit is
//! reached. With one property its first discovery ends the search, so none is overwritten.

use std::cell::RefCell;
use std::hash::{Hash, Hasher};
use std::hint::black_box;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashSet;
use stateright::{Model, Property};
use thread_local::ThreadLocal;

use super::limits::{Guard, Stop};
use super::space::Space;
use super::state::{State, Transition};
use super::tables::Flag;

pub(super) const ALL_IS_WELL: &str = "every property holds";

/// The most forced steps that are skipped in a row, so that a cycle of them is noticed.
pub(super) const LONGEST_SKIP: usize = 256;

/// How many recent fingerprints a thread keeps, at first and at most. Both are powers of two.
const FEWEST_RECENT: usize = 1 << 12;
const MOST_RECENT: usize = 1 << 22;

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
    space: Arc<Space>,
    first: Vec<State>,
    guard: Guard,
    skips_forced_steps: bool,
    /// Counted only under a limit on states, since threads would fight over it.
    visited: AtomicU64,
    workers: ThreadLocal<RefCell<Worker>>,
    pub stop: OnceLock<Stop>,
    pub saw_violation: Flag,
}

/// What one thread of a search keeps to itself.
struct Worker {
    visited: u64,
    transitions: Vec<Transition>,
    /// Fingerprints that it has handed to stateright, each at the place that its low bits name.
    recent: Vec<u64>,
}

impl Worker {
    #[inline]
    fn place(&mut self, fingerprint: u64) -> &mut u64 {
        let mask = self.recent.len() - 1;
        &mut self.recent[fingerprint as usize & mask]
    }

    /// Makes room for more fingerprints as the search grows. Forgetting the old ones costs only time.
    #[inline]
    fn count_visit(&mut self) {
        self.visited += 1;
        if self.visited > self.recent.len() as u64 && self.recent.len() < MOST_RECENT {
            self.recent = vec![0; 4 * self.recent.len()];
        }
    }
}

impl SearchModel {
    pub fn new(
        space: Arc<Space>,
        first: Vec<State>,
        guard: Guard,
        skips_forced_steps: bool,
    ) -> Self {
        Self {
            space,
            first,
            guard,
            skips_forced_steps,
            visited: AtomicU64::new(0),
            workers: ThreadLocal::new(),
            stop: OnceLock::new(),
            saw_violation: Flag::default(),
        }
    }

    #[inline]
    fn worker(&self) -> &RefCell<Worker> {
        self.workers.get_or(|| {
            RefCell::new(Worker {
                visited: 0,
                transitions: Vec::new(),
                recent: vec![0; FEWEST_RECENT],
            })
        })
    }

    #[inline]
    fn hashed(&self, state: State) -> Hashed {
        Hashed { fingerprint: self.space.fingerprint(&state), state }
    }

    fn is_well(&self, Hashed { state, .. }: &Hashed) -> bool {
        let (guard, worker) = (&self.guard, &mut *self.worker().borrow_mut());
        worker.count_visit();
        let count = if guard.counts_states() {
            self.visited.fetch_add(1, Relaxed) + 1
        } else {
            worker.visited
        };
        if let Err(stop) = guard.allows(count) {
            self.stop.get_or_init(|| stop);
        }
        if self.stop.get().is_some() || self.space.is_unfit() {
            return false;
        }
        let is_well = self.space.judge(state).violation().is_none();
        if !is_well {
            self.saw_violation.set();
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
        let first = self.first.iter().cloned().map(|state| self.hashed(state));
        first.filter(|hashed| seen.insert(hashed.fingerprint)).collect()
    }

    fn actions(&self, Hashed { state, .. }: &Hashed, actions: &mut Vec<Hashed>) {
        let space = &self.space;
        let worker = &mut *self.worker().borrow_mut();
        let transitions = &mut worker.transitions;
        if self.skips_forced_steps {
            expand_past_forced_steps(space, state, transitions, |next| {
                space.judge(next).violation().is_none()
            });
        } else {
            space.expand(state, transitions);
        }
        if let Err(stop) = self.guard.allows_successors(transitions.len()) {
            self.stop.get_or_init(|| stop);
        }
        actions.extend(transitions.drain(..).map(|transition| self.hashed(transition.next)));
        // Touching all their places now lets the cache misses overlap.
        black_box(actions.iter().fold(0, |all, next| all ^ *worker.place(next.fingerprint)));
    }

    #[inline]
    fn next_state(&self, _: &Hashed, next: Hashed) -> Option<Hashed> {
        Some(next)
    }

    /// stateright asks this just before it stores a state. Most repeats are recent, and turning
    /// them away here spares a lock and a cache miss in its shared set.
    #[inline]
    fn within_boundary(&self, &Hashed { fingerprint, .. }: &Hashed) -> bool {
        std::mem::replace(self.worker().borrow_mut().place(fingerprint), fingerprint) != fingerprint
    }

    fn properties(&self) -> Vec<Property<Self>> {
        vec![Property::always(ALL_IS_WELL, Self::is_well)]
    }
}

/// Expands `state`. Where that leaves one way on, to a state that `may_skip`, expands that in its
/// place, so that it is never stored.
///
/// This keeps every verdict: the same states are reached, and `may_skip` looks at each. The first
/// state of each second is stored all the same, so that runs which meet go on as one.
pub(super) fn expand_past_forced_steps(
    space: &Space,
    state: &State,
    transitions: &mut Vec<Transition>,
    may_skip: impl Fn(&State) -> bool,
) {
    space.expand(state, transitions);
    let second = |state: &State| space.now(state).as_nanos() / 1_000_000_000;
    for _ in 0..LONGEST_SKIP {
        let [only] = &transitions[..] else { return };
        if second(&only.next) != second(state) || !may_skip(&only.next) {
            return;
        }
        let skipped = transitions.swap_remove(0).next;
        space.expand(&skipped, transitions);
    }
}
