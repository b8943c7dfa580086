//! AODV's settings, and the times that RFC 3561 §10 derives from them.

use meshproof_model::{Error, Time, choices, settings};

/// The wait doubles with each retry, so more than this would outlast any run.
const MAX_RETRIES: u8 = 16;

choices! {
    /// Which traffic keeps a route alive, and what is left of its entry after DELETE_PERIOD.
    pub enum Lifetimes {
        /// As `own-hop`, but a deleted entry leaves its sequence number behind. So a neighbour whose
        /// route has outlived the entry cannot offer that route back.
        Safe = "safe",
        /// Data refreshes the routes to its source, its destination and both neighbours, as §6.2
        /// words it. This can make a loop.
        Rfc = "rfc",
        /// Data refreshes only those of the routes that go through the neighbour which carried it.
        /// This can make a loop too.
        OwnHop = "own-hop",
    }
}

choices! {
    /// What a RERR does to the sequence number of an entry that it invalidates (§6.11).
    pub enum ErrorNumbers {
        /// The entry takes the newer of the number carried, and its own plus one.
        Raise = "raise",
        /// It takes the newer of the number carried and its own. With `self_entries`, this can loop.
        Larger = "larger",
        /// It takes the number carried, as §6.11 words it. With `self_entries`, this can loop too.
        Copy = "copy",
    }
}

settings! {
    /// AODV's settings. The defaults are those of RFC 3561 §10.
    pub struct Config {
        /// How often a search of the whole network is repeated (RREQ_RETRIES).
        retries: u8 = 2,
        /// Search nearby first, in growing rings (§6.4).
        expanding_ring: bool = true,
        /// Let only the destination answer a request (the D flag).
        destination_only: bool = false,
        /// Have a relay that answers also tell the destination (the G flag, §6.6.3).
        gratuitous_replies: bool = false,
        /// Raise a route's sequence number when it breaks or expires (§6.1, §6.11).
        increment_on_invalidate: bool = true,
        /// What keeps routes alive, and what outlasts them: safe, rfc or own-hop. The last two can loop.
        lifetimes: Lifetimes = Lifetimes::Safe,
        /// Let a node store a route to itself, from a reply that passes through it, as §6.7 allows.
        self_entries: bool = false,
        /// What a RERR does to an entry's number: raise, larger or copy. The last two can loop with `self_entries`.
        error_numbers: ErrorNumbers = ErrorNumbers::Raise,
        /// Ignore, for BLACKLIST_TIMEOUT, the requests of a neighbour that a reply did not reach (§6.8).
        blacklist: bool = true,
        /// Keep out of routing for DELETE_PERIOD after a reboot (§6.13).
        reboot_wait: bool = true,
        /// Pass a reply on even if it teaches this node nothing, against §6.7.
        forward_all_replies: bool = false,
        /// Ask for each reply to be acknowledged (the A flag, §6.8).
        acknowledge_replies: bool = false,
        /// Let a relay look for a way round a broken link (§6.12).
        local_repair: bool = false,
        /// With `local_repair`, repair only where the destination is nearer than the source.
        repair_only_near: bool = false,
        /// Have a source keep a packet whose first hop failed, and search for a new route at once.
        resend: bool = true,
        /// Double the wait for a reply with each retry (§6.3).
        backoff: bool = true,
        /// Time the wait for a reply by how long earlier replies took, as ns-2 does. Overrides `backoff`.
        adaptive_timeouts: bool = false,
        /// How long a request is remembered, so that its copies are ignored; 0 means PATH_DISCOVERY_TIME.
        request_memory: Time = Time::ZERO,
        /// Take a reply or an error that the link layer could not send for a broken link.
        control_failure_breaks: bool = true,
        /// After a search has failed, how long packets wait before they start another.
        hold_off: Time = Time::ZERO,
        /// Send HELLOs, and take a neighbour's silence for a broken link (§6.9).
        hello: bool = false,
        /// With `hello`, send one in every interval, even when idle or after another broadcast.
        hello_always: bool = false,
        /// With `hello`, take silence for a break even from a neighbour that has carried no data of
        /// late, and so owes no HELLO (§6.9). With `hello_always`, silence always counts.
        idle_silence_breaks: bool = false,
        /// The time between two HELLOs.
        hello_interval: Time = Time::seconds(1),
        /// For how many intervals a neighbour may be silent.
        allowed_hello_loss: u8 = 2,
        /// How long a route lives after its last use.
        active_route_timeout: Time = Time::seconds(3),
        /// The lifetime in a destination's reply; 0 means twice `active_route_timeout`.
        my_route_timeout: Time = Time::ZERO,
        /// The lifetime of a reverse route; 0 means the formula of §6.5.
        reverse_route_timeout: Time = Time::ZERO,
        /// The most hops between two nodes.
        net_diameter: u8 = 35,
        /// A generous estimate of the time that one hop takes.
        node_traversal_time: Time = Time::millis(40),
        /// The first ring's hop limit.
        ttl_start: u8 = 1,
        /// How much each ring grows.
        ttl_increment: u8 = 2,
        /// The largest ring before the whole network is searched.
        ttl_threshold: u8 = 7,
        /// The hops' worth of slack in a ring's timeout.
        timeout_buffer: u8 = 2,
        /// The hops that a local repair searches beyond the old route's length.
        local_add_ttl: u8 = 2,
        /// The most requests that a node originates in a second.
        request_rate_limit: u16 = 10,
        /// The most errors that a node sends in a second.
        error_rate_limit: u16 = 10,
        /// How many data packets may wait for routes.
        buffer_packets: u16 = 64,
    }
    validate(config) {
        let positive = [
            ("hello_interval", config.hello_interval.as_nanos()),
            ("allowed_hello_loss", config.allowed_hello_loss.into()),
            ("active_route_timeout", config.active_route_timeout.as_nanos()),
            ("net_diameter", config.net_diameter.into()),
            ("node_traversal_time", config.node_traversal_time.as_nanos()),
            ("ttl_start", config.ttl_start.into()),
            ("ttl_increment", config.ttl_increment.into()),
            ("request_rate_limit", config.request_rate_limit.into()),
            ("error_rate_limit", config.error_rate_limit.into()),
            ("buffer_packets", config.buffer_packets.into()),
        ];
        if let Some((key, _)) = positive.iter().find(|(_, value)| *value == 0) {
            return Err(Error::new(format!("`{key}` must be above 0")));
        }
        if config.retries > MAX_RETRIES {
            return Err(Error::new(format!("`retries` must be at most {MAX_RETRIES}")));
        }
        if config.hello && config.hello_interval < Time::millis(1) {
            return Err(Error::new("`hello_interval` must be at least 1ms"));
        }
        Ok(())
    }
}

impl Config {
    pub(super) fn net_traversal_time(&self) -> Time {
        self.node_traversal_time * 2 * self.net_diameter.into()
    }

    pub(super) fn path_discovery_time(&self) -> Time {
        self.net_traversal_time() * 2
    }

    pub(super) fn request_hold(&self) -> Time {
        match self.request_memory {
            Time::ZERO => self.path_discovery_time(),
            given => given,
        }
    }

    pub(super) fn ring_traversal_time(&self, ttl: u8) -> Time {
        self.node_traversal_time * 2 * (u64::from(ttl) + u64::from(self.timeout_buffer))
    }

    /// §10's formula, or longer where settings make a lifetime exceed it.
    pub(super) fn delete_period(&self) -> Time {
        [self.hello_hold(), self.own_route_lifetime(), self.reverse_route_lifetime(0)]
            .into_iter()
            .fold(self.active_route_timeout.max(self.hello_interval) * 5, Time::max)
    }

    pub(super) fn hello_hold(&self) -> Time {
        self.hello_interval * self.allowed_hello_loss.into()
    }

    pub(super) fn next_hop_wait(&self) -> Time {
        self.node_traversal_time + Time::millis(10)
    }

    pub(super) fn blacklist_timeout(&self) -> Time {
        let rings = self.ttl_threshold.saturating_sub(self.ttl_start) / self.ttl_increment + 1;
        let rings = if self.expanding_ring { rings } else { 0 };
        self.net_traversal_time() * (u64::from(rings) + u64::from(self.retries))
    }

    pub(super) fn max_repair_ttl(&self) -> u16 {
        u16::from(self.net_diameter) * 3 / 10
    }

    pub(super) fn own_route_lifetime(&self) -> Time {
        match self.my_route_timeout {
            Time::ZERO => self.active_route_timeout * 2,
            given => given,
        }
    }

    /// MinimalLifetime, in §6.5.
    pub(super) fn reverse_route_lifetime(&self, hops: u8) -> Time {
        match self.reverse_route_timeout {
            Time::ZERO => self.path_discovery_time() - self.node_traversal_time * 2 * hops.into(),
            given => given,
        }
    }
}
