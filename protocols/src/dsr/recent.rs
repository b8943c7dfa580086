//! The routes that a cache has lately learnt, so that it need not look them up again.
//!
//! A node overhears the same routes with every packet of a flow. This table says in one read that
//! one of them has nothing new. It is only a shortcut: it may lack any route, and it is no part of
//! a node's state.

use std::hash::{Hash, Hasher};

use meshproof_model::{NodeId, Time};

const ROWS: usize = 64;
/// So many routes fill a cache line.
const ROW_LENGTH: usize = 4;

/// A route of up to eight hops as one number, with its slot in the table.
#[derive(Clone, Copy)]
struct Key {
    digits: u128,
    row: usize,
    column: usize,
}

impl Key {
    /// Returns `None` for a longer route.
    ///
    /// As a packet travels, a node hears routes to the same two ends, one hop shorter or longer
    /// each time. So the destination picks the row, and the length the column.
    #[inline]
    fn of(route: impl IntoIterator<Item = NodeId>) -> Option<Self> {
        let (mut digits, mut hops) = (0, 0);
        for node in route {
            // No digit is 0, so that routes of different lengths differ.
            digits = digits << u16::BITS | (node.index() + 1) as u128;
            hops += 1;
        }
        let key = Self { digits, row: digits as usize % ROWS, column: hops % ROW_LENGTH };
        (hops <= size_of::<u128>() / size_of::<u16>()).then_some(key)
    }
}

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Row([u128; ROW_LENGTH]);

/// Some of the routes that a cache has learnt in the present step of its lifetimes. Each has one
/// slot, and takes it from any other.
#[derive(Default)]
pub(super) struct Recent {
    /// When the step ends in which they were learnt.
    until: Time,
    rows: Option<Box<[Row; ROWS]>>,
}

impl Recent {
    #[inline]
    pub fn contains(&self, route: impl Iterator<Item = NodeId>, now: Time) -> bool {
        let Some(rows) = self.rows.as_ref().filter(|_| now < self.until) else { return false };
        Key::of(route).is_some_and(|key| rows[key.row].0[key.column] == key.digits)
    }

    /// Adds a route, in the step that lasts `until` then. That drops the routes of earlier steps.
    pub fn insert(&mut self, route: &[NodeId], until: Time) {
        let rows = self.rows.get_or_insert_with(|| Box::new([Row::default(); ROWS]));
        if std::mem::replace(&mut self.until, until) != until {
            rows.fill(Row::default());
        }
        if let Some(Key { digits, row, column }) = Key::of(route.iter().copied()) {
            rows[row].0[column] = digits;
        }
    }

    /// Drops a route that has left the cache.
    pub fn remove(&mut self, route: &[NodeId]) {
        if let Some(rows) = &mut self.rows
            && let Some(Key { digits, row, column }) = Key::of(route.iter().copied())
            && rows[row].0[column] == digits
        {
            rows[row].0[column] = 0;
        }
    }
}

/// A copy starts empty, so that copying a state costs no more for it.
impl Clone for Recent {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl PartialEq for Recent {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for Recent {}

impl Hash for Recent {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}
