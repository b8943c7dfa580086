//! Data packets that wait for a route.

use std::collections::VecDeque;

use meshproof_model::{Context, Data, NodeId, Protocol, Reason};

/// A bounded queue, first in, first out.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct SendBuffer {
    packets: VecDeque<Data>,
}

impl SendBuffer {
    /// Adds a packet, and drops the oldest if that makes more than `capacity`.
    pub fn push<P: Protocol>(&mut self, cx: &mut impl Context<P>, packet: Data, capacity: usize) {
        self.packets.push_back(packet);
        if self.packets.len() > capacity
            && let Some(oldest) = self.packets.pop_front()
        {
            cx.discard(oldest, Reason::BufferFull);
        }
    }

    /// Removes the oldest packet that is bound for `destination`.
    pub fn pop(&mut self, destination: NodeId) -> Option<Data> {
        let place =
            self.packets.iter().position(|packet| packet.flow.destination == destination)?;
        self.packets.remove(place)
    }

    /// The waiting packets, oldest first.
    pub fn iter(&self) -> impl Iterator<Item = &Data> {
        self.packets.iter()
    }

    /// Drops the packets that `is_lost` picks.
    pub fn discard<P: Protocol>(
        &mut self,
        cx: &mut impl Context<P>,
        reason: Reason,
        is_lost: impl Fn(&Data) -> bool,
    ) {
        self.packets.retain(|packet| {
            let lost = is_lost(packet);
            if lost {
                cx.discard(*packet, reason);
            }
            !lost
        });
    }
}
