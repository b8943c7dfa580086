//! The floods that a node has seen (RFC 4728 §4.3).
//!
//! No timer forgets them, since a jammed queue can hold a copy for any length of time.

use meshproof_model::{Flood, NodeId, SequenceNumber};

/// The latest numbers of one origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Window {
    origin: NodeId,
    newest: SequenceNumber,
    /// Bit n stands for the number that is n before the newest.
    seen: u64,
}

/// A window for each origin, in order. A number that has left its window counts as seen.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Floods(Vec<Window>);

impl Floods {
    /// Remembers a flood, and returns whether it was new.
    pub fn insert(&mut self, Flood { origin, id }: Flood) -> bool {
        let number = SequenceNumber(id);
        let place = self.0.binary_search_by_key(&origin, |window| window.origin);
        let place = place.unwrap_or_else(|place| {
            self.0.insert(place, Window { origin, newest: number, seen: 0 });
            place
        });
        let Window { newest, seen, .. } = &mut self.0[place];
        if number.is_newer_than(*newest) {
            *seen = seen.unbounded_shl(id.wrapping_sub(newest.0));
            *newest = number;
        }
        let unseen = 1u64.unbounded_shl(newest.0.wrapping_sub(id)) & !*seen;
        *seen |= unseen;
        unseen != 0
    }
}
