//! Things to do, in the order of their times, and at one time in the order of their entry.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;

use meshproof_model::Time;

/// Tells one entry from all others.
pub(super) type Ticket = u64;

pub(super) struct Agenda<T> {
    entries: BinaryHeap<Reverse<Entry<T>>>,
    issued: Ticket,
}

impl<T> Agenda<T> {
    pub fn new() -> Self {
        Self { entries: BinaryHeap::new(), issued: 0 }
    }

    pub fn add(&mut self, at: Time, item: T) -> Ticket {
        self.issued += 1;
        self.entries.push(Reverse(Entry { at, ticket: self.issued, item }));
        self.issued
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

    pub fn pop(&mut self) -> Option<(Ticket, T)> {
        self.entries.pop().map(|Reverse(entry)| (entry.ticket, entry.item))
    }
}

struct Entry<T> {
    at: Time,
    ticket: Ticket,
    item: T,
}

impl<T> Ord for Entry<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |entry: &Self| u128::from(entry.at.as_nanos()) << 64 | u128::from(entry.ticket);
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
        self.ticket == other.ticket
    }
}

impl<T> Eq for Entry<T> {}
