//! When each station must next act. A station has at most one timer.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use meshproof_model::{NodeId, Time};

/// At one instant, frames end before others begin, so that the two do not overlap.
#[derive(Clone, Copy)]
pub(super) enum Edge {
    End = 0,
    Start = 1,
}

pub(super) struct StationTimers {
    /// The time, the edge and the station, packed so that they compare in that order.
    heap: BinaryHeap<Reverse<u128>>,
    /// Each station's time. An entry of the heap that disagrees has been replaced.
    set: Vec<Time>,
}

impl StationTimers {
    pub fn new(stations: usize) -> Self {
        Self { heap: BinaryHeap::new(), set: vec![Time::NEVER; stations] }
    }

    /// Sets the timer of `node`, unless it is set to run out sooner.
    #[inline]
    pub fn set_by(&mut self, node: NodeId, at: Time, edge: Edge) {
        if at < self.set[node.index()] {
            self.set[node.index()] = at;
            let rest = (edge as u64) << 32 | node.index() as u64;
            self.heap.push(Reverse(u128::from(at.as_nanos()) << 64 | u128::from(rest)));
        }
    }

    pub fn cancel(&mut self, node: NodeId) {
        self.set[node.index()] = Time::NEVER;
    }

    /// Takes the first timer that runs out before `limit`.
    #[inline]
    pub fn pop_before(&mut self, limit: Time) -> Option<(Time, NodeId)> {
        loop {
            let &Reverse(key) = self.heap.peek()?;
            let (at, node) = (Time::nanos((key >> 64) as u64), key as u32 as usize);
            if at >= limit {
                return None;
            }
            self.heap.pop();
            if self.set[node] == at {
                self.set[node] = Time::NEVER;
                return Some((at, NodeId::new(node)));
            }
        }
    }
}
