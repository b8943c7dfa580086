//! A state of the whole network, as the ids of its interned parts.

use std::hash::{Hash, Hasher};
use std::iter::empty;
use std::ops::{Deref, DerefMut};

use meshproof_model::NodeId;
use smallvec::SmallVec;

use super::interner::{Id, NONE};
use super::rules::Action;

pub(super) type PerNode<T> = SmallVec<[T; 12]>;

/// A state of the whole network. Only its ids are its identity.
#[derive(Clone, Debug)]
pub(super) struct State {
    /// The id of each node's state, and then that of the world.
    ids: Ids,
    /// The [`fingerprint`] of those.
    pub fingerprint: u64,
    /// A bit for each node that the step into this state changed, modulo 64.
    pub changed: u64,
    /// The sum of the nodes' [digests](super::tables::Tables::digest).
    pub digest: u64,
}

impl State {
    pub fn new(mut nodes: Vec<Id>, world: Id, digest: u64) -> Self {
        let fingerprint = fingerprint(nodes.iter().copied(), world);
        nodes.push(world);
        Self { ids: nodes.into(), fingerprint, changed: u64::MAX, digest }
    }

    #[inline]
    pub fn node(&self, node: NodeId) -> Id {
        self.ids[node.index()]
    }

    #[inline]
    pub fn nodes(&self) -> &[Id] {
        &self.ids[..self.ids.len() - 1]
    }

    #[inline]
    pub fn place(&mut self, node: NodeId, arrival: &Arrival) {
        self.ids[node.index()] = arrival.node;
        self.changed |= u64::from(arrival.is_changed) << (node.index() % 64);
        self.digest = self.digest.wrapping_add(arrival.digest_change);
        self.fingerprint = self.fingerprint.wrapping_add(arrival.fingerprint_change);
    }

    /// Puts the nodes in another world, where the properties must look at them all again.
    pub fn move_to(&mut self, world: Id) {
        let [old, new] = [self.world(), world].map(|it| fingerprint(empty(), it));
        let last = self.nodes().len();
        self.fingerprint = self.fingerprint.wrapping_sub(old).wrapping_add(new);
        (self.ids[last], self.changed) = (world, u64::MAX);
    }

    #[inline]
    pub fn world(&self) -> Id {
        self.ids[self.ids.len() - 1]
    }
}

/// The node state that a reaction leads to, and what that does to the network's state.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Arrival {
    pub node: Id,
    /// Whether the protocol's part of the node has changed.
    pub is_changed: bool,
    digest_change: u64,
    fingerprint_change: u64,
}

impl Arrival {
    /// Each pair is from before the reaction and after it.
    pub fn new(nodes: [Id; 2], is_changed: bool, digests: [u64; 2]) -> Self {
        let change = |[before, after]: [u64; 2]| after.wrapping_sub(before);
        let fingerprint_change = change(nodes.map(|node| scramble(node.into())));
        Self { node: nodes[1], is_changed, digest_change: change(digests), fingerprint_change }
    }
}

/// The fingerprint of the state with these parts. It is a sum, so that a step can change one term.
/// The nodes may come in any order, since a node's state says whose it is.
#[inline]
pub(super) fn fingerprint(nodes: impl Iterator<Item = Id>, world: Id) -> u64 {
    let world = scramble(1 << Id::BITS | u64::from(world));
    nodes.fold(world, |sum, node| sum.wrapping_add(scramble(node.into())))
}

/// The output function of SplitMix64, which gives even neighbouring numbers unrelated bits.
#[inline]
pub(super) fn scramble(number: u64) -> u64 {
    let bits = number.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    let bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

impl PartialEq for State {
    fn eq(&self, other: &Self) -> bool {
        *self.ids == *other.ids
    }
}

impl Eq for State {}

impl Hash for State {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.fingerprint);
    }
}

/// The most ids that are held with no allocation.
const SHORT: usize = 11;

/// A few ids. Unlike a `SmallVec`, a short list is cloned as one block of a fixed size.
#[derive(Clone, Debug)]
struct Ids {
    len: u32,
    short: [Id; SHORT],
    long: Option<Box<[Id]>>,
}

impl From<Vec<Id>> for Ids {
    fn from(ids: Vec<Id>) -> Self {
        let short = std::array::from_fn(|place| ids.get(place).copied().unwrap_or(NONE));
        Self { len: ids.len() as u32, short, long: (ids.len() > SHORT).then(|| ids.into()) }
    }
}

impl Deref for Ids {
    type Target = [Id];

    #[inline]
    fn deref(&self) -> &[Id] {
        self.long.as_deref().unwrap_or(&self.short[..SHORT.min(self.len as usize)])
    }
}

impl DerefMut for Ids {
    #[inline]
    fn deref_mut(&mut self) -> &mut [Id] {
        self.long.as_deref_mut().unwrap_or(&mut self.short[..SHORT.min(self.len as usize)])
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
