//! TCs: what a node advertises, which it has seen, and what it has learnt from them
//! (RFC 3626 §3.4 and §9).

use std::sync::Arc;

use meshproof_model::{NodeId, SequenceNumber, Time};

use super::Tc;
use super::by_node::ByNode;
use super::tuples::Tuples;

/// What a node last advertised.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Advertisement {
    selectors: Arc<[NodeId]>,
    ansn: SequenceNumber,
    /// When its last TC that named anyone stops being valid.
    believed_until: Time,
}

impl Advertisement {
    /// §9.2 and §9.3: the ANSN and the list for a TC, or `None` if there are no links to
    /// advertise or to withdraw.
    pub fn renew(
        &mut self,
        selectors: Vec<NodeId>,
        now: Time,
        validity: Time,
    ) -> Option<(SequenceNumber, Arc<[NodeId]>)> {
        if *self.selectors != *selectors {
            self.selectors = selectors.into();
            self.ansn = self.ansn.next();
        }
        if !self.selectors.is_empty() {
            self.believed_until = now + validity;
        } else if self.believed_until <= now {
            self.believed_until = Time::ZERO;
            return None;
        }
        Some((self.ansn, Arc::clone(&self.selectors)))
    }
}

/// The duplicate set: for each origin, the numbers of its recent TCs and when each is forgotten.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct DuplicateSet(ByNode<Vec<(SequenceNumber, Time)>>);

impl DuplicateSet {
    pub fn contains(&self, tc: &Tc, now: Time) -> bool {
        let mut newest_first = self.0.get(tc.origin).into_iter().flatten().rev();
        newest_first.any(|&(number, until)| number == tc.number && until > now)
    }

    pub fn insert(&mut self, tc: &Tc, until: Time) {
        self.0.get_or_insert(tc.origin, Vec::new).push((tc.number, until));
    }

    pub fn expire(&mut self, now: Time) {
        self.0.retain(|numbers| {
            numbers.retain(|&(_, until)| until > now);
            !numbers.is_empty()
        });
    }
}

/// The topology set: for each origin, the ANSN and the neighbours that it has advertised.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct TopologySet(ByNode<(SequenceNumber, Tuples)>);

impl TopologySet {
    pub fn advertised_by(&self, origin: NodeId) -> impl Iterator<Item = NodeId> + '_ {
        self.0.get(origin).into_iter().flat_map(|(_, tuples)| tuples.nodes())
    }

    /// §9.5, steps 2 to 4. Returns whether anything but a time has changed.
    pub fn learn(&mut self, tc: &Tc, now: Time) -> bool {
        let (ansn, tuples) = self.0.get_or_insert(tc.origin, || (tc.ansn, Tuples::default()));
        if ansn.is_newer_than(tc.ansn) {
            return false;
        }
        let mut changed = tuples.renew(&tc.advertised, now + tc.validity);
        if std::mem::replace(ansn, tc.ansn) != tc.ansn {
            changed |= tuples.withdraw(|_| true);
        }
        if tuples.is_empty() {
            self.0.remove(tc.origin);
        }
        changed
    }

    /// Deletes what has expired. Returns whether anything had.
    pub fn expire(&mut self, now: Time) -> bool {
        let mut changed = false;
        self.0.retain(|(_, tuples)| {
            changed |= tuples.expire(now);
            !tuples.is_empty()
        });
        changed
    }

    pub fn next_expiry(&self) -> Time {
        self.0.values().iter().map(|(_, tuples)| tuples.next_expiry()).fold(Time::NEVER, Time::min)
    }
}
