//! A node's own searches for routes: rings, retries and local repair (RFC 3561 §6.3, §6.4, §6.12).

use std::iter::successors;

use meshproof_model::{Context, Flow, NodeId, Reason, Time};

use super::message::request_header;
use super::{Aodv, Config, Message, Request, Timer, clock, config, latency};
use crate::policy::{Cause, Policy, lend};
use crate::rate_limit;

/// How many searches of one node its pace allows for. With more, the rate limit may make a check
/// inconclusive.
const CONCURRENT_SEARCHES: u64 = 3;

/// A search under way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Search {
    destination: NodeId,
    attempt: Attempt,
    /// Whether this attempt's request has been sent, or is still held back.
    sent: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Attempt {
    Ring {
        ttl: u8,
    },
    Everywhere {
        retry: u8,
    },
    Repair {
        ttl: u8,
        old_hops: u8,
    },
    /// No request, but the `hold_off` after a search that failed.
    Rest,
}

impl Attempt {
    /// A ring of `ttl` hops, or the whole network if §6.4 allows no such ring.
    fn ring(ttl: u8, config: &Config) -> Self {
        if config.expanding_ring && ttl <= config.ttl_threshold && ttl < config.net_diameter {
            Self::Ring { ttl }
        } else {
            Self::Everywhere { retry: 0 }
        }
    }

    fn next(self, config: &Config) -> Option<Self> {
        match self {
            Self::Ring { ttl } => {
                Some(Self::ring(ttl.saturating_add(config.ttl_increment), config))
            }
            Self::Everywhere { retry } if retry < config.retries => {
                Some(Self::Everywhere { retry: retry + 1 })
            }
            Self::Everywhere { .. } | Self::Repair { .. } | Self::Rest => None,
        }
    }

    fn ttl(self, config: &Config) -> u8 {
        match self {
            Self::Ring { ttl } | Self::Repair { ttl, .. } => ttl,
            Self::Everywhere { .. } | Self::Rest => config.net_diameter,
        }
    }

    /// How long it waits for a reply. With `adaptive_timeouts`, the longest that it may.
    fn timeout(self, config: &Config) -> Time {
        match self {
            Self::Rest => config.hold_off,
            _ if config.adaptive_timeouts => latency::LONGEST_WAIT,
            Self::Ring { ttl } | Self::Repair { ttl, .. } => config.ring_traversal_time(ttl),
            Self::Everywhere { retry } if config.backoff => {
                config.net_traversal_time() * (1 << retry)
            }
            Self::Everywhere { .. } => config.net_traversal_time(),
        }
    }

    fn is_repair(self) -> bool {
        matches!(self, Self::Repair { .. })
    }
}

/// From the first request until the last is given up, after a repair if there may be one.
pub(super) fn longest_search(config: &Config) -> Time {
    let duration = |first_ttl| {
        let attempts =
            successors(Some(Attempt::ring(first_ttl, config)), |attempt| attempt.next(config));
        let timeouts: Vec<Time> = attempts.map(|attempt| attempt.timeout(config)).collect();
        timeouts.iter().fold(held_back(&timeouts, config), |total, &timeout| total + timeout)
    };
    // A search that starts from an old hop count may have larger rings than one from `ttl_start`.
    let after_a_break =
        (1..config.ttl_threshold).map(|hops| hops.saturating_add(config.ttl_increment));
    let search = after_a_break.map(duration).fold(duration(config.ttl_start), Time::max);
    let search = config.hold_off + search;
    if config.local_repair {
        search + Attempt::Repair { ttl: config.net_diameter, old_hops: 0 }.timeout(config)
    } else {
        search
    }
}

/// The longest that the rate limit holds back the requests of a search with these timeouts, while
/// the node runs up to [`CONCURRENT_SEARCHES`] like it.
fn held_back(timeouts: &[Time], config: &Config) -> Time {
    let starts = timeouts
        .iter()
        .scan(Time::ZERO, |next, &timeout| Some(std::mem::replace(next, *next + timeout)));
    let in_first_window = starts.take_while(|&start| start < rate_limit::WINDOW).count() as u64;
    let limit = u64::from(config.request_rate_limit).max(1);
    if in_first_window * CONCURRENT_SEARCHES <= limit {
        return Time::ZERO;
    }
    rate_limit::WINDOW * (timeouts.len() as u64 * CONCURRENT_SEARCHES).div_ceil(limit)
}

impl<Y: Policy> Aodv<Y> {
    /// Whether this node is looking for a route to `destination` for its own packets.
    pub fn is_seeking(&self, destination: NodeId) -> bool {
        self.search(destination).is_some_and(|search| {
            matches!(search.attempt, Attempt::Ring { .. } | Attempt::Everywhere { .. })
        })
    }

    pub(super) fn is_repairing(&self, destination: NodeId) -> bool {
        self.search(destination).is_some_and(|search| search.attempt.is_repair())
    }

    fn search(&self, destination: NodeId) -> Option<&Search> {
        self.searches.iter().find(|search| search.destination == destination)
    }

    fn take_search(&mut self, destination: NodeId) -> Option<Search> {
        let place = self.searches.iter().position(|search| search.destination == destination)?;
        Some(self.searches.remove(place))
    }

    /// §6.3 and §6.4: starts a search, unless one is under way.
    pub(super) fn seek(&mut self, cx: &mut impl Context<Self>, destination: NodeId) {
        if self.search(destination).is_none() {
            let ttl = match self.routes.get(destination, clock(cx)) {
                Some(old) if old.hops > 0 => old.hops.saturating_add(config(cx).ttl_increment),
                _ => config(cx).ttl_start,
            };
            self.attempt(cx, destination, Attempt::ring(ttl, config(cx)));
        }
    }

    /// §6.12: looks for a way round a break, `hops_from_source` along a route of `old_hops` more.
    pub(super) fn repair(
        &mut self,
        cx: &mut impl Context<Self>,
        destination: NodeId,
        old_hops: u8,
        hops_from_source: u8,
    ) {
        let ttl = old_hops.max(hops_from_source / 2).saturating_add(config(cx).local_add_ttl);
        self.attempt(
            cx,
            destination,
            Attempt::Repair { ttl: ttl.min(config(cx).net_diameter), old_hops },
        );
    }

    /// Sends an attempt's request, as soon as the rate limit lets it.
    fn attempt(&mut self, cx: &mut impl Context<Self>, destination: NodeId, attempt: Attempt) {
        let admitted = self.request_rate.admit(cx.now(), config(cx).request_rate_limit);
        self.searches.push(Search { destination, attempt, sent: admitted.is_ok() });
        cx.set_timer(
            Timer::Search(destination),
            admitted.err().unwrap_or(self.reply_timeout(destination, attempt, config(cx))),
        );
        if admitted.is_ok() {
            let request = self.new_request(cx, destination, attempt);
            self.broadcast(cx, Message::Request(request));
        }
    }

    fn reply_timeout(&self, destination: NodeId, attempt: Attempt, config: &Config) -> Time {
        if !config.adaptive_timeouts {
            return attempt.timeout(config);
        }
        let retry = if let Attempt::Everywhere { retry } = attempt { retry } else { 0 };
        self.latencies.timeout(destination, attempt.ttl(config), retry, config)
    }

    /// §6.3.
    fn new_request(
        &mut self,
        cx: &mut impl Context<Self>,
        destination: NodeId,
        attempt: Attempt,
    ) -> Request<Y> {
        self.number = self.number.next();
        self.last_request_id = self.last_request_id.wrapping_add(1);
        let known = self.routes.get(destination, clock(cx)).and_then(|entry| {
            entry.keep_until(cx.now() + config(cx).path_discovery_time());
            entry.number
        });
        let (flow, ttl) = (Flow { source: cx.me(), destination }, attempt.ttl(config(cx)));
        let is_last = !attempt.is_repair() && attempt.next(config(cx)).is_none();
        let cause = if is_last { Cause::LastAttempt } else { Cause::Originated };
        Request {
            flow,
            id: self.last_request_id,
            source_number: self.number,
            destination_number: known,
            hops: 0,
            asked_at: config(cx).adaptive_timeouts.then(|| cx.now()),
            ttl,
            destination_only: config(cx).destination_only,
            gratuitous: config(cx).gratuitous_replies,
            extension: self.policy.extend(
                &mut lend(cx),
                request_header(flow, self.last_request_id, ttl),
                cause,
            ),
        }
    }

    pub(super) fn on_search_timer(&mut self, cx: &mut impl Context<Self>, destination: NodeId) {
        let Some(Search { attempt, sent, .. }) = self.take_search(destination) else { return };
        match if sent { attempt.next(config(cx)) } else { Some(attempt) } {
            Some(next) => self.attempt(cx, destination, next),
            None if attempt.is_repair() => self.give_up_repair(cx, destination),
            None if attempt == Attempt::Rest => self.seek_for_buffer(cx, destination),
            None => self.give_up(cx, destination),
        }
    }

    fn give_up(&mut self, cx: &mut impl Context<Self>, destination: NodeId) {
        self.buffer.discard(cx, Reason::NoRoute, |packet| packet.flow.destination == destination);
        if config(cx).hold_off > Time::ZERO {
            self.searches.push(Search { destination, attempt: Attempt::Rest, sent: true });
            cx.set_timer(Timer::Search(destination), Attempt::Rest.timeout(config(cx)));
        }
    }

    /// §6.12: others' packets are dropped and the break is reported. Our own get a full search.
    fn give_up_repair(&mut self, cx: &mut impl Context<Self>, destination: NodeId) {
        let me = cx.me();
        self.buffer.discard(cx, Reason::NoRoute, |packet| {
            packet.flow.destination == destination && packet.flow.source != me
        });
        self.report_unreachable(cx, destination, None);
        self.seek_for_buffer(cx, destination);
    }

    fn seek_for_buffer(&mut self, cx: &mut impl Context<Self>, destination: NodeId) {
        if self.buffer.iter().any(|packet| packet.flow.destination == destination) {
            self.seek(cx, destination);
        }
    }

    /// §6.2: a route fulfils a search, whichever message brought it.
    pub(super) fn end_fulfilled_searches(&mut self, cx: &mut impl Context<Self>) {
        while let Some(place) = self
            .searches
            .iter()
            .position(|search| self.routes.next_hop(search.destination, cx.now()).is_some())
        {
            let Search { destination, attempt, .. } = self.searches.remove(place);
            cx.cancel_timer(Timer::Search(destination));
            if let Attempt::Repair { old_hops, .. } = attempt {
                self.report_if_longer(cx, destination, old_hops);
            }
            while let Some(packet) = self.buffer.pop(destination) {
                if !self.forward(cx, packet) {
                    cx.discard(packet, Reason::NoRoute);
                }
            }
        }
    }
}
