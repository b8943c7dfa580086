//! What one thread of one search remembers, in tables small enough for the processor's caches.

use meshproof_model::{NodeId, Time};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::erased::PropertySet;
use super::interner::Id;
use super::rules::{Action, Event};
use super::snapshot::Changes;
use super::state::Arrival;

/// All that a node's reaction to an event depends on. The node's state includes its id, and so its settings.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key {
    pub node: Id,
    pub moment: Id,
    /// The transmission that it hears. For [`Event::HearEarly`], the sender's node state.
    pub on_air: Id,
    pub event: Event,
}

/// The [`Key`] of a node that hears a message which is not copied, in two words.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Hearing(u64, Id);

impl Hearing {
    #[inline]
    pub fn new(node: Id, transmission: Id, moment: Id) -> Self {
        Self(u64::from(node) << Id::BITS | u64::from(transmission), moment)
    }
}

/// It shares no cache line with another thread's.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Memo {
    /// The hearings that leave nothing to chance.
    pub hearings: FxHashMap<Hearing, Arrival>,
    /// Every other reaction's outcomes, each with its probability.
    pub reactions: FxHashMap<Key, SmallVec<[(Arrival, f64); 1]>>,
    pub worlds: FxHashMap<(Id, Action), Id>,
    /// By a node, the id of its protocol state, and an instant.
    pub digests: FxHashMap<(NodeId, Id, Time), u64>,
    /// When time alone changes a node's protocol state, between two instants.
    pub changes: FxHashMap<(NodeId, Id, Time, Time), Changes>,
    /// The networks that have passed their `always` checks, each by a hash of all that it shows.
    /// With each, the properties that looked deeper than that, and so must look again.
    pub passed: FxHashMap<u64, PropertySet>,
    pub actions: Vec<Action>,
}
