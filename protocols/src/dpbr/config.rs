//! DPBR's settings, and the terms that a source asks of a route.

use meshproof_model::{Error, Percent, Time, choices, settings};

use super::selection::RESOLUTION;
use crate::source_routing::search::require_spans;

/// The largest α. Even a far smaller one makes the fewest hops win every choice.
const MOST_ALPHA: f64 = 1e9;

choices! {
    /// Who mends a route (the paper's ONLY_TOTAL_RECONSTRUCTION).
    pub enum Reconstruction {
        /// Its source.
        Total = "total",
        /// The node before the fault.
        Partial = "partial",
    }
}

settings! {
    /// DPBR's settings, except those of [`SearchConfig`](crate::dsr::SearchConfig).
    pub struct Config {
        /// α: what each relay adds to a route's abstention, however willing it is.
        alpha: f64 = 20.0,
        /// The least participation that a source accepts in a relay.
        minimum: Percent = Percent::EMPTY,
        /// The participation that it would like. It may not be below the minimum.
        target: Percent = Percent::EMPTY,
        /// How many relays may be under the target before the destination looks for another route.
        threshold: u16 = 50,
        /// Who mends a route: its source (total), or the node before the fault (partial).
        reconstruction: Reconstruction = Reconstruction::Total,
        /// Whether to accept a route whose minimum a weak destination has lowered.
        accept_lower_minimum: bool = true,
        /// How long a destination gathers the copies of a request.
        reply_window: Time = Time::millis(100),
        /// How long a route's entry is kept after its last use.
        route_timeout: Time = Time::seconds(10),
        /// How long after one flood for a better route the destination may start another.
        reconstruction_holdoff: Time = Time::seconds(2),
        /// Whether neighbours exchange their participation in HELLOs.
        hello: bool = true,
        /// The time between two HELLOs.
        hello_interval: Time = Time::seconds(1),
        /// For how many of those intervals a neighbour is believed in.
        allowed_hello_loss: u8 = 2,
        /// Forward a request again if a copy is strictly better, so that the best route is found.
        forward_better_copies: bool = false,
        /// Offer a cached route only to a source, and use none that leads back upstream.
        check_cached_routes: bool = false,
    }
    validate(config) {
        if !(1.0 / RESOLUTION..=MOST_ALPHA).contains(&config.alpha) {
            return Err(Error::new("`alpha` must be above 0: from 0.000001 to 1000000000"));
        }
        if config.target < config.minimum {
            let Self { target, minimum, .. } = config;
            return Err(Error::new(format!("`target` ({target}) is below `minimum` ({minimum})")));
        }
        require_spans(&[
            ("reply_window", config.reply_window),
            ("route_timeout", config.route_timeout),
            ("reconstruction_holdoff", config.reconstruction_holdoff),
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

/// What a source asks of a route (the paper's Table 1).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Terms {
    /// No relay's participation may be lower.
    pub minimum: Percent,
    /// The participation that the destination watches for.
    pub target: Percent,
    /// How many relays may be under the target.
    pub threshold: u16,
    /// Whether a node that knows a route may answer for the destination.
    pub reply_from_cache: bool,
    /// Who mends the route.
    pub reconstruction: Reconstruction,
}

impl Terms {
    /// These terms, asking no more of a relay than an end of the route gives itself.
    pub(super) fn lowered_to(self, participation: Percent) -> Self {
        Self { minimum: self.minimum.min(participation), ..self }
    }
}
