//! A node's own route discoveries, and their back-off (RFC 4728 §8.2.1).

use std::collections::VecDeque;

use meshproof_model::{
    Context, Data, Error, Flood, Flow, NodeId, Protocol, Reason, Result, Start, Time, settings,
};

use super::floods::Floods;

/// The most hops in a route: an option has room for 62 relays (§6.2).
pub(crate) const MOST_HOPS: u8 = 63;

settings! {
    /// How a node looks for a route.
    pub struct SearchConfig {
        /// How many more floods follow one that brings no route.
        retries: u8 = 2,
        /// Whether a request to the neighbours alone comes before the first flood.
        expanding_ring: bool = true,
        /// Whether one also comes before each later flood.
        ring_before_retries: bool = false,
        /// Whether only the destination may answer, and no node from its cache.
        destination_only: bool = false,
        /// How many hops a flood travels.
        discovery_hop_limit: u8 = MOST_HOPS,
        /// How long the request to the neighbours waits for a reply.
        nonprop_request_timeout: Time = Time::millis(30),
        /// How long the first flood waits for a reply.
        request_period: Time = Time::millis(500),
        /// How many times as long each retry waits.
        backoff_factor: u8 = 2,
        /// The longest that a flood waits.
        max_request_period: Time = Time::seconds(10),
        /// How many packets may wait for one route.
        send_buffer_size: u16 = 64,
        /// How long a packet may wait for a route.
        send_buffer_timeout: Time = Time::seconds(30),
    }
    validate(config) {
        if !(1..=MOST_HOPS).contains(&config.discovery_hop_limit) {
            return Err(Error::new(format!("`discovery_hop_limit` must be from 1 to {MOST_HOPS}")));
        }
        if config.send_buffer_size == 0 {
            return Err(Error::new("`send_buffer_size` must be above 0"));
        }
        if config.backoff_factor == 0 {
            return Err(Error::new("`backoff_factor` must be above 0"));
        }
        require_spans(&[
            ("nonprop_request_timeout", config.nonprop_request_timeout),
            ("request_period", config.request_period),
            ("max_request_period", config.max_request_period),
            ("send_buffer_timeout", config.send_buffer_timeout),
        ])
    }
}

/// Returns an error that names the first of these settings whose time is zero.
pub(crate) fn require_spans(spans: &[(&str, Time)]) -> Result<()> {
    match spans.iter().find(|(_, span)| *span == Time::ZERO) {
        Some((key, _)) => Err(Error::new(format!("`{key}` must be above 0"))),
        None => Ok(()),
    }
}

/// One request of a discovery.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Attempt {
    pub hop_limit: u8,
    /// How long it waits for a reply.
    pub wait: Time,
    pub is_last: bool,
}

/// How many packets may wait for a route, and how long.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Room {
    packets: u16,
    time: Time,
}

impl SearchConfig {
    pub(crate) fn room(&self) -> Room {
        Room { packets: self.send_buffer_size, time: self.send_buffer_timeout }
    }

    /// A discovery's request of this number, counted from 0, unless it has given up by then.
    pub(crate) fn attempt(&self, number: u16) -> Option<Attempt> {
        let retry = match (self.expanding_ring, self.ring_before_retries) {
            (true, true) => number / 2,
            (has_ring, _) => number.saturating_sub(has_ring.into()),
        };
        if retry > self.retries.into() {
            return None;
        }
        if !self.is_flood(number) {
            let wait = self.nonprop_request_timeout;
            return Some(Attempt { hop_limit: 1, wait, is_last: false });
        }
        Some(Attempt {
            hop_limit: self.discovery_hop_limit,
            wait: (self.request_period
                * u64::from(self.backoff_factor).saturating_pow(retry.into()))
            .min(self.max_request_period),
            is_last: retry == self.retries.into(),
        })
    }

    /// Whether the request of this number is a flood, and not one to the neighbours alone.
    pub(crate) fn is_flood(&self, number: u16) -> bool {
        !self.expanding_ring || if self.ring_before_retries { number % 2 == 1 } else { number > 0 }
    }

    /// How long a discovery that finds nothing lasts, if each request waits `extra` longer.
    pub(crate) fn patience(&self, extra: Time) -> Time {
        (0..)
            .map_while(|number| self.attempt(number))
            .fold(Time::ZERO, |sum, attempt| sum + attempt.wait + extra)
    }
}

/// A discovery that is under way.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Search {
    pub flow: Flow,
    /// The number of its latest request.
    pub attempt: u16,
    /// Whether that request has had a reply.
    pub answered: bool,
    /// Its share of the send buffer, oldest first, each packet with the end of its wait.
    waiting: VecDeque<(Data, Time)>,
}

impl Search {
    pub fn new(flow: Flow) -> Self {
        Self { flow, attempt: 0, answered: false, waiting: VecDeque::new() }
    }

    /// The same discovery, at its next request.
    pub fn retried(self) -> Self {
        Self { attempt: self.attempt + 1, answered: false, ..self }
    }

    /// §4.2: keeps a packet, and drops the oldest if that makes too many.
    pub fn hold<P: Protocol>(&mut self, cx: &mut impl Context<P>, packet: Data, room: Room) {
        self.waiting.push_back((packet, cx.now() + room.time));
        if self.waiting.len() > room.packets.into()
            && let Some((oldest, _)) = self.waiting.pop_front()
        {
            cx.discard(oldest, Reason::BufferFull);
        }
    }

    /// Whether any packet waits that `node` itself is the source of.
    pub fn holds_packet_from(&self, node: NodeId) -> bool {
        self.waiting.iter().any(|(packet, _)| packet.flow.source == node)
    }

    /// Drops the packets that have waited too long, and returns whether any are left.
    pub fn expire<P: Protocol>(&mut self, cx: &mut impl Context<P>) -> bool {
        let expired = self.waiting.partition_point(|&(_, until)| until <= cx.now());
        self.waiting.drain(..expired).for_each(|(packet, _)| cx.discard(packet, Reason::Expired));
        !self.waiting.is_empty()
    }

    /// The packets that may still be sent, oldest first.
    pub fn release<P: Protocol>(mut self, cx: &mut impl Context<P>) -> Vec<Data> {
        self.expire(cx);
        self.waiting.into_iter().map(|(packet, _)| packet).collect()
    }

    /// Drops every waiting packet.
    pub fn give_up<P: Protocol>(self, cx: &mut impl Context<P>) {
        self.release(cx).into_iter().for_each(|packet| cx.discard(packet, Reason::NoRoute));
    }
}

/// The route request table (§4.3): a node's own discoveries, and the floods that it has seen.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct RequestTable {
    /// In the order of their latest requests, so that nothing depends on the order of ids.
    searches: Vec<Search>,
    last_id: u32,
    seen: Floods,
}

impl RequestTable {
    /// After a reboot the numbers start from the clock, so that they are not taken for old ones.
    pub fn new(start: Start, now: Time) -> Self {
        let last_id = match start {
            Start::Fresh => 0,
            Start::Reboot => ((now.as_nanos() / 10_000_000) as u32).wrapping_add(1_000_000),
        };
        Self { searches: Vec::new(), last_id, seen: Floods::default() }
    }

    pub fn next_flood(&mut self, origin: NodeId) -> Flood {
        self.last_id = self.last_id.wrapping_add(1);
        Flood { origin, id: self.last_id }
    }

    /// Remembers a flood, and returns whether it was new.
    pub fn see(&mut self, flood: Flood) -> bool {
        self.seen.insert(flood)
    }

    pub fn searches(&self) -> &[Search] {
        &self.searches
    }

    pub fn search(&mut self, flow: Flow) -> Option<&mut Search> {
        self.searches.iter_mut().find(|search| search.flow == flow)
    }

    pub fn open(&mut self, search: Search) {
        self.searches.push(search);
    }

    pub fn close(&mut self, flow: Flow) -> Option<Search> {
        let place = self.searches.iter().position(|search| search.flow == flow)?;
        Some(self.searches.remove(place))
    }
}
