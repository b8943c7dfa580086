//! Watches a search, and ends it at its first violation or limit.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use super::limits::{Guard, Stop};
use super::space::Space;
use super::state::State;

/// The one property that stateright sees. It fails when any of ours does, or a limit is reached.
/// With one property, its first discovery ends the search, so none is overwritten.
pub(super) const ALL_IS_WELL: &str = "every property holds";

/// What a search came to.
pub(super) struct Searched {
    /// How many states it stored.
    pub states: u64,
    /// The stored states on the way to a violation. It is empty if that way could not be retraced.
    pub violation: Option<Vec<State>>,
    pub stop: Option<Stop>,
}

pub(super) struct Watch {
    pub space: Arc<Space>,
    pub first: Vec<State>,
    pub guard: Guard,
    /// Counted only under a limit on states, since threads would fight over it.
    visits: AtomicU64,
    pub stop: OnceLock<Stop>,
}

impl Watch {
    pub fn new(space: Arc<Space>, first: Vec<State>, guard: Guard) -> Self {
        Self { space, first, guard, visits: AtomicU64::new(0), stop: OnceLock::new() }
    }

    /// Whether the search may visit one more state. `own_visits` counts those of this thread.
    #[inline]
    pub fn may_visit(&self, own_visits: &mut u64) -> bool {
        *own_visits += 1;
        let count = match self.guard.counts_states() {
            true => self.visits.fetch_add(1, Relaxed) + 1,
            false => *own_visits,
        };
        self.heed(self.guard.allows(count));
        !self.has_stopped()
    }

    /// Ends the search if a limit has been reached.
    #[inline]
    pub fn heed(&self, limit: Result<(), Stop>) {
        if let Err(stop) = limit {
            self.stop.get_or_init(|| stop);
        }
    }

    #[inline]
    pub fn has_stopped(&self) -> bool {
        self.stop.get().is_some() || self.space.is_unfit()
    }
}
