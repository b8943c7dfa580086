//! The HELLOs that a node hears in a moving network.

use meshproof_model::{NodeId, Time};

/// For how long a neighbour is believed in after its HELLO.
pub const HOLD: Time = Time::seconds(2);

/// Each neighbour says HELLO once a second, and each second one leaves and another takes its place.
pub struct Hellos {
    /// Who is in the place of each of the nodes from 1 to `size`: itself, or the one `size` higher.
    places: Vec<NodeId>,
    gap: Time,
    now: Time,
}

impl Hellos {
    pub fn new(size: usize) -> Self {
        let places = (1..=size).map(NodeId::new).collect();
        Self { places, gap: Time::seconds(1) / size as u64, now: Time::ZERO }
    }

    /// Who says HELLO in the place of `neighbour`, and when.
    #[inline]
    pub fn next(&mut self, neighbour: NodeId) -> (NodeId, Time) {
        let (place, size) = (neighbour.index() - 1, self.places.len());
        let second = self.now.as_nanos() / Time::seconds(1).as_nanos();
        let sender = &mut self.places[place];
        // Three places take turns, so a node is away for longer than `HOLD`.
        if place as u64 == second % 3 {
            *sender = if *sender == neighbour { NodeId::new(place + 1 + size) } else { neighbour };
        }
        self.now += self.gap;
        (*sender, self.now)
    }
}
