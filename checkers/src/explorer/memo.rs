//! What a thread remembers of transitions, so that it runs no handler twice.

use std::hash::{Hash, Hasher};

use rustc_hash::FxHashMap;

use super::interner::Id;
use super::rules::{Action, Event};

/// All that a node's reaction to an event depends on. The node's state includes its id, and so its settings.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key {
    pub node: Id,
    pub moment: Id,
    /// The transmission that it hears. For [`Event::HearEarly`], the sender's node state.
    pub on_air: Id,
    pub event: Event,
}

/// Two words hash faster than six fields. Keys that differ only in their event are few.
impl Hash for Key {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(u64::from(self.node) << 32 | u64::from(self.on_air));
        hasher.write_u32(self.moment);
    }
}

/// The node state that a reaction leads to, and whether the protocol's part of it has changed.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub node: Id,
    pub is_changed: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Outcomes {
    Certain(Arrival),
    /// A range of [`Memo::branches`].
    ByChance {
        start: u32,
        end: u32,
    },
}

/// One thread's memory of transitions.
#[derive(Default)]
pub(super) struct Memo {
    pub reactions: FxHashMap<Key, Outcomes>,
    pub branches: Vec<(Arrival, f64)>,
    pub worlds: FxHashMap<(Id, Action), Id>,
    pub actions: Vec<Action>,
}

impl Memo {
    /// Whether to run the next new reaction twice, to see that it is deterministic.
    pub fn should_run_twice(&self) -> bool {
        self.reactions.len() < 64 || self.reactions.len().is_multiple_of(32)
    }
}
