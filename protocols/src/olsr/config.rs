//! OLSR's settings (RFC 3626 §18), and the times that follow from them.

use meshproof_model::{Error, Time, settings};

use super::Willingness;

const SHORTEST_INTERVAL: Time = Time::millis(10);

/// What a flood is allowed for its time on the air and in queues.
const AIR_TIME: Time = Time::seconds(1);

settings! {
    /// OLSR's settings.
    pub struct Config {
        /// The time between two HELLOs, less a jitter of up to a quarter.
        hello_interval: Time = Time::seconds(2),
        /// The time between two TCs, less a jitter.
        tc_interval: Time = Time::seconds(5),
        /// For how many of its intervals a HELLO or a TC stays valid.
        hold_intervals: u8 = 3,
        /// How long a TC is remembered, so that its copies are ignored.
        duplicate_hold: Time = Time::seconds(30),
        /// Whether a relay holds a TC for up to a quarter of the HELLO interval.
        forward_jitter: bool = false,
        /// Whether jitter shortens the time between two HELLOs, and between two TCs.
        interval_jitter: bool = true,
        /// Whether a node that has stopped being an MPR sends empty TCs, to withdraw its links.
        empty_tcs: bool = true,
        /// Whether a neighbour counts only once its HELLO shows that it hears this node (§7.1.1).
        link_sensing: bool = true,
        /// How willing the node is to relay: never, low, default, high, always, or 0 to 7.
        willingness: Willingness = Willingness::DEFAULT,
    }
    validate(config) {
        for (key, time, least) in [
            ("hello_interval", config.hello_interval, SHORTEST_INTERVAL),
            ("tc_interval", config.tc_interval, SHORTEST_INTERVAL),
            // Copies that outlive the memory of their TC would multiply at every hop.
            ("duplicate_hold", config.duplicate_hold, config.flood_time(4)),
        ] {
            if time < least {
                return Err(Error::new(format!("`{key}` ({time}) must be at least {least} s")));
            }
        }
        if config.hold_intervals < 2 {
            return Err(Error::new("`hold_intervals` must be at least 2, or links would flap"));
        }
        Ok(())
    }
}

impl Config {
    /// NEIGHB_HOLD_TIME.
    pub(super) fn neighbour_hold(&self) -> Time {
        self.hello_interval * self.hold_intervals.into()
    }

    /// TOP_HOLD_TIME.
    pub(super) fn topology_hold(&self) -> Time {
        self.tc_interval * self.hold_intervals.into()
    }

    /// MAXJITTER.
    pub(super) fn max_jitter(&self) -> Time {
        self.hello_interval / 4
    }

    /// From a fault until every node knows its neighbours and theirs: a dead link expires, and a
    /// HELLO says so.
    pub(super) fn two_hops_known(&self) -> Time {
        self.neighbour_hold() + self.hello_interval
    }

    /// The longest that a TC takes to travel so many hops.
    pub fn flood_time(&self, hops: usize) -> Time {
        AIR_TIME + if self.forward_jitter { self.max_jitter() * hops as u64 } else { Time::ZERO }
    }

    /// How long other nodes may mistake a rebooted node's TCs for copies or for old news.
    pub fn memory(&self) -> Time {
        self.duplicate_hold.max(self.topology_hold())
    }
}
