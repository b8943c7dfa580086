//! With `adaptive_timeouts`: how long replies have taken, and so how long to wait for the next.
//!
//! In a congested network replies come late. A source that waits longer for them floods less often.

use meshproof_model::{NodeId, Time};
use smallvec::SmallVec;

use super::Config;
use crate::unordered::Unordered;

/// The longest wait for a reply.
pub(super) const LONGEST_WAIT: Time = Time::seconds(10);
/// A wait is rounded up to a multiple of this, since ns-2 looks for overdue searches this often.
const TICK: Time = Time::millis(500);
/// How many replies the mean covers.
const SAMPLES: usize = 3;

/// For each destination, the time for each hop that its latest replies took, newest first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Latencies(Unordered<NodeId, SmallVec<[Time; SAMPLES]>>);

impl Latencies {
    /// Notes that a route of `hops` was found `elapsed` after the request for it.
    pub fn record(&mut self, destination: NodeId, elapsed: Time, hops: u8) {
        let samples = self.0.get_or_insert_with(destination, SmallVec::new);
        samples.truncate(SAMPLES - 1);
        samples.insert(0, elapsed / hops.into());
    }

    /// The time to travel `ttl` hops and back, and that again for each earlier retry.
    pub fn timeout(&self, destination: NodeId, ttl: u8, retry: u8, config: &Config) -> Time {
        let per_hop = self.0.get(destination).map_or(config.node_traversal_time, |samples| {
            samples.iter().fold(Time::ZERO, |sum, &sample| sum + sample) / samples.len() as u64
        });
        let wait = per_hop * 2 * ttl.into() * (u64::from(retry) + 1);
        (TICK * (wait.as_nanos() / TICK.as_nanos() + 1)).min(LONGEST_WAIT)
    }
}
