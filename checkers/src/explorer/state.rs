//! A state of the whole network, as the ids of its interned parts.

use std::hash::{BuildHasher, Hash, Hasher};

use foldhash::quality::FixedState;
use meshproof_model::NodeId;
use smallvec::SmallVec;

use super::interner::Id;
use super::memo::Arrival;
use super::rules::Action;

pub(super) type PerNode<T> = SmallVec<[T; 12]>;

/// A state of the whole network.
#[derive(Clone, Debug)]
pub(super) struct State {
    /// The id of each node's state, and then that of the world.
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
    pub fn nodes(&self) -> &[Id] {
        &self.ids[..self.ids.len() - 1]
    }

    #[inline]
    pub fn place(&mut self, node: NodeId, arrival: Arrival) {
        self.ids[node.index()] = arrival.node;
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

/// An action, and one of the states that it can lead to.
#[derive(Clone, Debug)]
pub(super) struct Transition {
    pub step: Action,
    pub next: State,
    /// The chance of `next`, once `step` is chosen.
    pub weight: f64,
}
