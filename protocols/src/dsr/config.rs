//! DSR's settings, named after RFC 4728 §9 where it has a name.

use meshproof_model::{Error, Time, settings};

use crate::source_routing::search::require_spans;

/// The most times that a packet may be salvaged (§9).
pub const MAX_SALVAGE_COUNT: u8 = 15;

settings! {
    /// DSR's settings, except those of [`SearchConfig`](super::SearchConfig).
    pub struct Config {
        /// Whether a node learns from unicasts that are meant for others.
        overhearing: bool = true,
        /// How many times a packet may be put on another route after a break, up to 15.
        max_salvage_count: u8 = MAX_SALVAGE_COUNT,
        /// Whether a relay that has no other route after a break keeps the packet and looks for one.
        search_to_salvage: bool = false,
        /// With `search_to_salvage`: whether that relay may flood, or only asks its neighbours.
        salvage_floods: bool = true,
        /// Whether a node that overhears a packet before its turn offers the shorter route.
        route_shortening: bool = true,
        /// How long it then waits before it makes that offer again.
        grat_reply_holdoff: Time = Time::seconds(1),
        /// Whether a source's next discovery repeats the last route error that it got.
        spread_errors: bool = true,
        /// How long a route is kept after it was last used or heard of.
        route_cache_timeout: Time = Time::seconds(300),
        /// How many routes to one destination are kept.
        routes_per_destination: u8 = 8,
        /// Whether to send HELLOs, for a policy that counts neighbours.
        hello: bool = false,
        /// Whether to send them even while the cache is empty.
        hello_always: bool = false,
        /// The time between two HELLOs.
        hello_interval: Time = Time::seconds(1),
        /// For how many of those intervals a neighbour is believed in.
        allowed_hello_loss: u8 = 2,
    }
    validate(config) {
        if config.max_salvage_count > MAX_SALVAGE_COUNT {
            let cause = format!("`max_salvage_count` must be at most {MAX_SALVAGE_COUNT}");
            return Err(Error::new(cause));
        }
        if config.routes_per_destination == 0 {
            return Err(Error::new("`routes_per_destination` must be above 0"));
        }
        require_spans(&[
            ("route_cache_timeout", config.route_cache_timeout),
            ("hello_interval", config.hello_interval),
            ("allowed_hello_loss", config.hello_hold()),
        ])
    }
}

impl Config {
    pub(super) fn hello_hold(&self) -> Time {
        self.hello_interval * self.allowed_hello_loss.into()
    }
}
