//! A state of the whole network as a few small ids, and what searches need of its space.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::quality::FixedState;
use meshproof_model::{Kind, NodeId, Time};
use smallvec::SmallVec;

use super::interner::Id;
use super::memo::Arrival;
use super::rules::Move;

pub(super) type PerNode<T> = SmallVec<[T; 12]>;

/// A state of the whole network.
#[derive(Clone, Debug)]
pub(super) struct State {
    /// Each node's station, and then the world.
    pub ids: PerNode<Id>,
    /// A bit for each node that the step into this state changed, modulo 64. It spares the
    /// properties work, and is no part of the state's identity.
    pub changed: u64,
}

impl State {
    #[inline]
    pub fn fingerprint(&self) -> u64 {
        FixedState::default().hash_one(self)
    }

    #[inline]
    pub fn stations(&self) -> &[Id] {
        &self.ids[..self.ids.len() - 1]
    }

    #[inline]
    pub fn place(&mut self, node: NodeId, arrival: Arrival) {
        self.ids[node.index()] = arrival.station;
        self.changed |= u64::from(arrival.is_changed) << (node.index() % 64);
    }

    #[inline]
    pub fn world(&self) -> Id {
        self.ids[self.ids.len() - 1]
    }
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        self.ids == other.ids
    }
}

impl Eq for State {}

impl Hash for State {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        Id::hash_slice(&self.ids, hasher);
    }
}

/// One way out of a state.
#[derive(Clone, Debug)]
pub(super) struct Transition {
    pub step: Move,
    pub next: State,
    /// The chance of `next`, once `step` is chosen.
    pub weight: f64,
}

/// What the properties make of a state.
pub(super) struct Standing {
    pub violated: Option<usize>,
    /// Whether a run may end here. With faults left to spend, it need not.
    pub has_ended: bool,
    pub violated_by_ending: Option<usize>,
}

/// A state space, whatever its protocol. The searches see only this, and so are compiled once.
pub(super) trait Explorable: Send + Sync {
    /// Adds the transitions out of `state`, in an order that depends on nothing else.
    fn expand(&self, state: &State, transitions: &mut Vec<Transition>);

    /// What a search knows `state` by. States that share it need not both be explored.
    fn fingerprint(&self, state: &State) -> u64;

    fn judge(&self, state: &State) -> Standing;

    /// The first property that `state` violates, or would if the run ended there.
    fn violation(&self, state: &State) -> Option<usize> {
        let standing = self.judge(state);
        standing.violated.or(standing.violated_by_ending)
    }

    /// The kind of message that `step` sends from `state`.
    fn kind_sent(&self, state: &State, step: Move) -> Option<Kind>;

    fn now(&self, state: &State) -> Time;

    /// Whether some handler drew too often, so that branches were left out.
    fn has_overflowed(&self) -> bool;

    /// Whether some handler was run twice, and did different things.
    fn is_erratic(&self) -> bool;
}
