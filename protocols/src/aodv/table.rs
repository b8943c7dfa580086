//! The routing table (RFC 3561 §6.2).
//!
//! No timer ages an entry. Each is brought up to date when it is next looked at.

use meshproof_model::{NodeId, SequenceNumber, Time};
use smallvec::SmallVec;

use super::{Config, ErrorNumbers, Lifetimes};
use crate::unordered::Unordered;

/// Neighbours, in order and without repeats.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Precursors(SmallVec<[NodeId; 8]>);

impl Precursors {
    pub fn insert(&mut self, neighbour: NodeId) {
        if let Err(place) = self.0.binary_search(&neighbour) {
            self.0.insert(place, neighbour);
        }
    }

    pub fn as_slice(&self) -> &[NodeId] {
        &self.0
    }
}

/// What a node knows of one destination.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Entry {
    /// Whether the route may be used.
    pub valid: bool,
    /// The neighbour that it goes, or went, through.
    pub next_hop: NodeId,
    /// Its length.
    pub hops: u8,
    /// The newest sequence number known for the destination.
    pub number: Option<SequenceNumber>,
    /// The "valid destination sequence number" flag: `number` came with this very route. Only then
    /// may others learn the route from us, and so only then must losing it raise the number.
    pub(super) confirmed: bool,
    /// When a valid entry becomes invalid, or an invalid one is deleted. It is [`Time::NEVER`] for
    /// a deleted entry whose number is kept.
    pub(super) expires: Time,
    pub(super) precursors: Precursors,
}

/// A route that a message offers.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    pub next_hop: NodeId,
    pub hops: u8,
    pub number: SequenceNumber,
}

/// The moment at which the table is used, and the settings by which it ages.
#[derive(Clone, Copy)]
pub(super) struct Clock<'a> {
    pub now: Time,
    pub config: &'a Config,
}

impl Entry {
    /// An empty entry, which counts as deleted until it is filled in.
    fn blank(destination: NodeId) -> Self {
        Self {
            valid: false,
            next_hop: destination,
            hops: 0,
            number: None,
            confirmed: false,
            expires: Time::ZERO,
            precursors: Precursors::default(),
        }
    }

    /// §6.11's three steps.
    pub(super) fn invalidate(&mut self, clock: Clock<'_>) {
        if self.confirmed && clock.config.increment_on_invalidate {
            self.number = self.number.map(SequenceNumber::next);
        }
        (self.valid, self.confirmed) = (false, false);
        self.expires = clock.now + clock.config.delete_period();
    }

    /// §6.11 (iii), for an error that `carried` this number.
    pub(super) fn invalidate_by_error(
        &mut self,
        carried: Option<SequenceNumber>,
        clock: Clock<'_>,
    ) {
        let own = self.number;
        self.invalidate(clock);
        let Some(carried) = carried else { return };
        match clock.config.error_numbers {
            ErrorNumbers::Raise => {}
            ErrorNumbers::Larger => self.number = own,
            ErrorNumbers::Copy => self.number = None,
        }
        self.raise(carried);
    }

    /// Takes `number`, unless a newer one is known.
    pub(super) fn raise(&mut self, number: SequenceNumber) {
        self.number = Some(self.number.map_or(number, |known| known.newest(number)));
    }

    pub(super) fn keep_until(&mut self, time: Time) {
        self.expires = self.expires.max(time);
    }

    /// §6.2 and §6.7: a newer number wins. An equal one wins if the route is shorter, or if the
    /// present route did not come with it.
    fn accepts(&self, offer: Offer) -> bool {
        self.number.is_none_or(|known| {
            offer.number.is_newer_than(known)
                || (offer.number == known && (!self.confirmed || offer.hops < self.hops))
        })
    }

    /// Applies whatever time has done to it. Returns whether it still exists.
    #[inline]
    fn age(&mut self, clock: Clock<'_>) -> bool {
        if self.valid && self.expires <= clock.now {
            self.invalidate(Clock { now: self.expires, ..clock });
            self.precursors = Precursors::default();
        }
        if self.expires <= clock.now
            && self.number.is_some()
            && clock.config.lifetimes == Lifetimes::Safe
        {
            (self.hops, self.expires, self.precursors) = (0, Time::NEVER, Precursors::default());
        }
        clock.now < self.expires
    }

    /// Whether it has been deleted, and only its number is kept.
    fn is_only_a_number(&self) -> bool {
        !self.valid && self.expires == Time::NEVER
    }

    /// When time alone will next make it invalid, or delete it.
    fn next_change(&self, clock: Clock<'_>) -> Time {
        let is_kept = self.number.is_some() && clock.config.lifetimes == Lifetimes::Safe;
        let expiry = if self.valid { self.expires } else { Time::ZERO };
        let deletion = match (is_kept, self.valid) {
            (true, _) => Time::NEVER,
            (false, true) => self.expires + clock.config.delete_period(),
            (false, false) => self.expires,
        };
        [expiry, deletion].into_iter().find(|&time| time > clock.now).unwrap_or(Time::NEVER)
    }

    fn revive(&mut self, next_hop: NodeId, hops: u8, until: Time) {
        self.expires = if self.valid { self.expires.max(until) } else { until };
        (self.valid, self.next_hop, self.hops) = (true, next_hop, hops);
    }
}

/// The entries, by destination.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Table {
    entries: Unordered<NodeId, Entry>,
}

impl Table {
    pub fn next_hop(&self, destination: NodeId, now: Time) -> Option<NodeId> {
        let entry = self.entries.get(destination)?;
        (entry.valid && now < entry.expires).then_some(entry.next_hop)
    }

    /// When time alone will next make some entry invalid, or delete one.
    pub fn next_change(&self, clock: Clock<'_>) -> Time {
        self.entries.least(|entry| entry.next_change(clock)).unwrap_or(Time::NEVER)
    }

    /// A copy of an entry as it now stands, for callers that must not change the table.
    pub fn peek(&self, destination: NodeId, clock: Clock<'_>) -> Option<Entry> {
        let mut entry = self.entries.get(destination)?.clone();
        entry.age(clock).then_some(entry)
    }

    /// An entry, valid or not.
    pub fn get(&mut self, destination: NodeId, clock: Clock<'_>) -> Option<&mut Entry> {
        let entry = self.entries.get_mut(destination)?;
        entry.age(clock).then_some(entry)
    }

    pub fn valid(&mut self, destination: NodeId, clock: Clock<'_>) -> Option<&mut Entry> {
        self.get(destination, clock).filter(|entry| entry.valid)
    }

    /// The route to `destination`, if it is valid and goes through `neighbour`.
    pub fn valid_via(
        &mut self,
        destination: NodeId,
        neighbour: NodeId,
        clock: Clock<'_>,
    ) -> Option<&mut Entry> {
        self.valid(destination, clock).filter(|entry| entry.next_hop == neighbour)
    }

    /// Every valid route through `neighbour`.
    pub fn all_via(
        &mut self,
        neighbour: NodeId,
        now: Time,
    ) -> impl Iterator<Item = (NodeId, &mut Entry)> {
        let is_via = |it: &Entry| it.next_hop == neighbour && it.valid && now < it.expires;
        self.entries.sorted_mut(is_via).into_iter()
    }

    /// Hearing a neighbour gives a route to it, and keeps any number already known for it.
    pub fn touch_neighbour(
        &mut self,
        neighbour: NodeId,
        lifetime: Time,
        clock: Clock<'_>,
    ) -> &mut Entry {
        let entry = self.get_or_blank(neighbour, clock);
        entry.revive(neighbour, 1, clock.now + lifetime);
        entry
    }

    /// Takes the offered route if §6.2 allows it, for at least `lifetime`, and returns it if so.
    pub fn offer(
        &mut self,
        destination: NodeId,
        offer: Offer,
        lifetime: Time,
        clock: Clock<'_>,
    ) -> Option<&mut Entry> {
        let entry =
            Some(self.get_or_blank(destination, clock)).filter(|entry| entry.accepts(offer))?;
        entry.revive(offer.next_hop, offer.hops, clock.now + lifetime);
        (entry.number, entry.confirmed) = (Some(offer.number), true);
        Some(entry)
    }

    /// Lets the number in a node's own request replace one that was kept from a deleted entry.
    /// That number is lower only if the node has rebooted, and it must not be shut out for good.
    pub fn start_afresh(&mut self, origin: NodeId, clock: Clock<'_>) {
        if let Some(entry) = self.get(origin, clock).filter(|entry| entry.is_only_a_number()) {
            entry.number = None;
        }
    }

    /// Keeps a destination's number without taking a route to it.
    pub fn remember(&mut self, destination: NodeId, number: SequenceNumber, clock: Clock<'_>) {
        let entry = self.get_or_blank(destination, clock);
        entry.raise(number);
        entry.keep_until(clock.now + clock.config.delete_period());
    }

    /// Ages every entry, and frees the deleted ones.
    pub fn forget(&mut self, clock: Clock<'_>) {
        self.entries.retain(|entry| entry.age(clock));
    }

    fn get_or_blank(&mut self, destination: NodeId, clock: Clock<'_>) -> &mut Entry {
        const INSERTIONS_PER_SWEEP: usize = 32;
        if self.entries.len().is_multiple_of(INSERTIONS_PER_SWEEP)
            && self.entries.get(destination).is_none()
        {
            self.forget(clock);
        }
        let entry = self.entries.get_or_insert_with(destination, || Entry::blank(destination));
        if !entry.age(clock) {
            *entry = Entry::blank(destination);
        }
        entry
    }
}
