//! HELLOs, and noticing that a neighbour has fallen silent (RFC 3561 §6.9).

use meshproof_model::{Context, NodeId, Time};

use super::table::Clock;
use super::{Aodv, Config, Hello, Message, Timer, clock, config};
use crate::policy::{Cause, Header, Policy, lend};

/// A HELLO may come early by one part in this many of its interval, so that nodes drift apart.
const JITTER_DIVISOR: u64 = 10;

/// Which neighbours have been heard, and whether this node owes a HELLO. It stays empty without HELLOs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Liveness {
    /// Those who have sent a HELLO, in order.
    neighbours: Vec<Neighbour>,
    /// The neighbours that owe HELLOs, because data has lately passed between them and this node.
    /// In order. It stays empty where every silence counts.
    partners: Vec<Partner>,
    on_active_route_until: Time,
    broadcast_this_interval: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Neighbour {
    id: NodeId,
    last_hello: Time,
    last_heard: Time,
    /// How long it may be silent, from its HELLO, which knows the neighbour's own interval.
    hold: Time,
}

/// A neighbour, and the latest period in which data kept it on an active route.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Partner {
    id: NodeId,
    since: Time,
    until: Time,
}

fn every_silence_counts(config: &Config) -> bool {
    config.hello_always || config.idle_silence_breaks
}

impl Liveness {
    #[inline]
    pub fn heard(&mut self, from: NodeId, now: Time) {
        if let Ok(place) = self.place(from) {
            self.neighbours[place].last_heard = now;
        }
    }

    pub fn carried_data(&mut self, clock: Clock<'_>) {
        if clock.config.hello && !clock.config.hello_always {
            self.on_active_route_until = clock.now + clock.config.active_route_timeout;
        }
    }

    pub fn exchanged_data(&mut self, id: NodeId, Clock { now, config }: Clock<'_>) {
        if !config.hello || every_silence_counts(config) {
            return;
        }
        let partner = Partner { id, since: now, until: now + config.active_route_timeout };
        match self.partners.binary_search_by_key(&id, |known| known.id) {
            Ok(place) if now < self.partners[place].until => {
                self.partners[place].until = partner.until;
            }
            Ok(place) => self.partners[place] = partner,
            Err(place) => self.partners.insert(place, partner),
        }
    }

    fn heard_hello(&mut self, id: NodeId, hold: Time, now: Time) {
        let neighbour = Neighbour { id, last_hello: now, last_heard: now, hold };
        match self.place(id) {
            Ok(place) => self.neighbours[place] = neighbour,
            Err(place) => self.neighbours.insert(place, neighbour),
        }
    }

    /// For how long a neighbour has been silent when it should have spoken.
    fn silence(&self, neighbour: &Neighbour, Clock { now, config }: Clock<'_>) -> Time {
        if every_silence_counts(config) {
            return now - neighbour.last_heard;
        }
        let partner = self.partners.iter().find(|partner| partner.id == neighbour.id);
        partner.map_or(Time::ZERO, |it| now.min(it.until) - neighbour.last_heard.max(it.since))
    }

    /// Removes a neighbour that has been silent for too long.
    fn pop_silent(&mut self, clock: Clock<'_>) -> Option<Neighbour> {
        let place = self.neighbours.iter().position(|it| self.silence(it, clock) > it.hold)?;
        Some(self.neighbours.remove(place))
    }

    fn forget(&mut self, Clock { now, config }: Clock<'_>) {
        if !every_silence_counts(config) {
            self.partners.retain(|partner| now < partner.until);
            self.neighbours.retain(|known| now - known.last_hello <= config.delete_period());
        }
    }

    fn place(&self, id: NodeId) -> Result<usize, usize> {
        self.neighbours.binary_search_by_key(&id, |known| known.id)
    }
}

impl<Y: Policy> Aodv<Y> {
    /// Broadcasts, which makes this interval's HELLO needless.
    pub(super) fn broadcast(&mut self, cx: &mut impl Context<Self>, message: Message<Y>) {
        self.liveness.broadcast_this_interval = config(cx).hello && !config(cx).hello_always;
        cx.broadcast(message);
    }

    pub(super) fn on_hello(&mut self, cx: &mut impl Context<Self>, from: NodeId, hello: &Hello<Y>) {
        let entry = self.routes.touch_neighbour(from, hello.lifetime, clock(cx));
        entry.raise(hello.number);
        entry.confirmed |= entry.number == Some(hello.number);
        if config(cx).hello {
            self.liveness.heard_hello(from, hello.lifetime, cx.now());
        }
    }

    pub(super) fn on_hello_timer(&mut self, cx: &mut impl Context<Self>) {
        let (now, interval) = (cx.now(), config(cx).hello_interval);
        cx.set_timer_between(Timer::Hello, interval - interval / JITTER_DIVISOR, interval);
        while let Some(silent) = self.liveness.pop_silent(clock(cx)) {
            if now - silent.last_hello <= config(cx).delete_period() {
                self.on_link_broken(cx, silent.id);
            }
        }
        let has_spoken = std::mem::take(&mut self.liveness.broadcast_this_interval);
        let is_needed =
            config(cx).hello_always || (now < self.liveness.on_active_route_until && !has_spoken);
        if is_needed && !self.waiting {
            let extension = self.policy.extend(&mut lend(cx), Header::Hello, Cause::Originated);
            cx.broadcast(Message::Hello(Hello {
                number: self.number,
                lifetime: config(cx).hello_hold(),
                extension,
            }));
        }
        self.forget(cx);
    }

    /// Frees what has expired, so that runs which differ only in their past become one state.
    fn forget(&mut self, cx: &impl Context<Self>) {
        self.routes.forget(clock(cx));
        self.liveness.forget(clock(cx));
        self.seen.forget(cx.now());
        self.blacklist.forget(cx.now());
        self.request_rate.forget(cx.now());
        self.error_rate.forget(cx.now());
    }
}
