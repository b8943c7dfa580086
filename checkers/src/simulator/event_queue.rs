//! A queue of future events, ordered by time. Events at one time keep the order of scheduling.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use meshproof_model::Time;

/// Identifies one scheduled event.
pub(super) type EventId = u64;

pub(super) struct EventQueue<T> {
    entries: BinaryHeap<Reverse<Entry<T>>>,
    last_id: EventId,
}

impl<T> EventQueue<T> {
    pub fn new() -> Self {
        Self { entries: BinaryHeap::new(), last_id: 0 }
    }

    pub fn schedule(&mut self, at: Time, item: T) -> EventId {
        self.last_id += 1;
        self.entries.push(Reverse(Entry { at, event_id: self.last_id, item }));
        self.last_id
    }

    /// When the first entry is due, or [`Time::NEVER`].
    pub fn next_time(&self) -> Time {
        self.entries.peek().map_or(Time::NEVER, |Reverse(entry)| entry.at)
    }

    /// Removes the entries that `is_picked` accepts, and returns them in their order.
    pub fn remove_all(&mut self, is_picked: impl Fn(&T) -> bool) -> Vec<T> {
        let entries = std::mem::take(&mut self.entries).into_iter();
        let (mut picked, kept): (Vec<_>, Vec<_>) = entries.partition(|it| is_picked(&it.0.item));
        self.entries = kept.into();
        picked.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        picked.into_iter().map(|Reverse(entry)| entry.item).collect()
    }

    pub fn pop(&mut self) -> Option<(EventId, T)> {
        self.entries.pop().map(|Reverse(entry)| (entry.event_id, entry.item))
    }
}

struct Entry<T> {
    at: Time,
    event_id: EventId,
    item: T,
}

impl<T> Ord for Entry<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |entry: &Self| u128::from(entry.at.as_nanos()) << 64 | u128::from(entry.event_id);
        key(self).cmp(&key(other))
    }
}

impl<T> PartialOrd for Entry<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.event_id == other.event_id
    }
}

impl<T> Eq for Entry<T> {}
