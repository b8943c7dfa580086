//! The forwarding dilemma game, as a policy on any on-demand protocol. From Naserian and Tepe,
//! "Game theoretic approach in routing protocol for wireless ad hoc networks".
//!
//! A request carries its sender's neighbour count N. Each receiver forwards it with the
//! probability of the game's mixed equilibrium for N players.

mod equilibrium;
mod expiring;
mod neighbours;
#[cfg(test)]
mod tests;

use std::convert::Infallible;

use meshproof_model::game::Dilemma;
use meshproof_model::{Flow, Probability, Time, settings};

use self::expiring::{Expires, Expiring};
pub use self::neighbours::Neighbours;
use crate::policy::{Cause, Header, Heard, Policy, PolicyContext};

settings! {
    /// The game's settings.
    pub struct Config {
        /// G: what every node gains if some node forwards.
        gain: f64 = 1e5,
        /// C: what forwarding costs.
        cost: f64 = 1.0,
        /// What each declined round of a search adds to a node's chance of forwarding the next.
        escalation: Probability = Probability::clamped(0.2),
        /// How long after a search's last round a node remembers having declined.
        escalation_memory: Time = Time::seconds(30),
        /// Whether escalation starts afresh once the source has had a reply.
        escalation_restarts: bool = true,
        /// Have every node forward a source's last attempt, so that a search is sure to arrive.
        flood_last_attempt: bool = false,
    }
    validate(config) {
        Dilemma::new(config.gain, config.cost).map(drop)
    }
}

/// A player of the game.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Fdg {
    neighbours: Neighbours,
    declined: Expiring<Flow, Declined>,
    /// This node's own searches that have had no reply yet.
    unanswered: Expiring<Flow, Unanswered>,
}

/// One of this node's own searches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Unanswered {
    /// The id of its first request.
    search: u32,
    until: Time,
}

impl Expires for Unanswered {
    fn until(&self) -> Time {
        self.until
    }
}

/// The rounds of one search that this node has not forwarded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Declined {
    search: u32,
    rounds: u32,
    until: Time,
}

impl Expires for Declined {
    fn until(&self) -> Time {
        self.until
    }
}

/// The field that the paper adds to a request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Players {
    /// N: how many neighbours the sender has.
    pub count: u16,
    /// Whether the game is off for this request, and everyone forwards it.
    pub all_forward: bool,
    /// The id of the search's first request, which tells a retry from a new search.
    search: u32,
}

impl Fdg {
    /// The neighbour list.
    pub fn neighbours(&self) -> &Neighbours {
        &self.neighbours
    }

    /// Eq. 10, and §3's escalation: whether to forward a request of `flow` that `players` have
    /// heard. `chance` draws. The time taken depends on neither the neighbours nor the flows known.
    ///
    /// # Panics
    /// Unless 0 < `cost` < `gain`.
    pub fn decide(
        &mut self,
        flow: Flow,
        players: u16,
        config: &Config,
        now: Time,
        chance: impl FnOnce(Probability) -> bool,
    ) -> bool {
        self.decide_in(flow, Players { count: players, ..Players::default() }, config, now, chance)
    }

    /// As [`Fdg::decide`], counting only the declined rounds of the request's own search.
    fn decide_in(
        &mut self,
        flow: Flow,
        Players { count: players, search, .. }: Players,
        config: &Config,
        now: Time,
        chance: impl FnOnce(Probability) -> bool,
    ) -> bool {
        let declined =
            self.declined.all().get(flow).filter(|it| now < it.until && it.search == search);
        let earlier = declined.map_or(0, |it| it.rounds);
        let p = equilibrium::forwarding_probability(config, players).get()
            + config.escalation.get() * f64::from(earlier);
        let forwards = chance(Probability::clamped(p));
        let rounds = earlier.saturating_add((!forwards).into());
        if rounds > 0 {
            self.declined
                .insert(flow, Declined { search, rounds, until: now + config.escalation_memory });
        }
        forwards
    }

    /// The search to which this node's own request `id` belongs: a new one, unless an earlier
    /// request for `flow` is still unanswered.
    fn own_search(&mut self, flow: Flow, id: u32, config: &Config, now: Time) -> u32 {
        if !config.escalation_restarts {
            return 0;
        }
        let search = self.unanswered.all().get(flow).map_or(id, |earlier| earlier.search);
        self.unanswered.insert(flow, Unanswered { search, until: now + config.escalation_memory });
        search
    }
}

impl Policy for Fdg {
    type Config = Config;
    type Extension = Players;
    type Timer = Infallible;

    const SYMMETRIC: bool = true;
    const DEFAULTS: &'static [(&'static str, &'static str)] =
        &[("hello", "true"), ("hello_always", "true")];
    const FORMAT_1_DEFAULTS: &'static [(&'static str, &'static str)] =
        &[("escalation_restarts", "false")];
    const EXTENSION_BYTES: usize = 4;

    /// §3: the source and every relay put their own neighbour count in a request.
    fn extend(
        &mut self,
        cx: &mut impl PolicyContext<Self>,
        header: Header,
        cause: Cause<'_, Players>,
    ) -> Players {
        let count = u16::try_from(self.neighbours.count(cx.now())).unwrap_or(u16::MAX);
        // Unlike a neighbour, a search is forgotten at the very instant of its `until`.
        let next_instant = cx.now() + Time::nanos(1);
        self.declined.remove_before(next_instant);
        self.unanswered.remove_before(next_instant);
        match (header, cause) {
            (Header::Request { .. }, Cause::Relayed(before)) => Players { count, ..*before },
            (Header::Request { flow, id, .. }, cause) => Players {
                count,
                all_forward: matches!(cause, Cause::LastAttempt) && cx.config().flood_last_attempt,
                search: self.own_search(flow, id, cx.config(), cx.now()),
            },
            _ => Players::default(),
        }
    }

    fn on_heard(&mut self, cx: &mut impl PolicyContext<Self>, heard: Heard<'_, Players>) {
        match heard.header {
            Header::Hello => self.neighbours.refresh(heard.from, cx.now(), cx.hello_hold()),
            Header::Reply { flow } => self.unanswered.remove(flow),
            Header::Request { .. } => {}
        }
    }

    fn forwards(&mut self, cx: &mut impl PolicyContext<Self>, request: Heard<'_, Players>) -> bool {
        let (Header::Request { flow, .. }, false) = (request.header, request.extension.all_forward)
        else {
            return true;
        };
        let config = cx.config().clone();
        self.decide_in(flow, *request.extension, &config, cx.now(), |p| cx.chance(p))
    }

    fn next_change(&self, _: &Config, now: Time) -> Option<Time> {
        Some(self.neighbours.next_change(now))
    }

    /// A bit for `all_forward`, and 15 for the count. A capture does not show the search.
    fn encode(players: &Players) -> Vec<u8> {
        (u16::from(players.all_forward) << 15 | players.count.min(0x7fff)).to_be_bytes().into()
    }

    fn describe(header: Header, players: &Players) -> Option<String> {
        let words =
            if players.all_forward { "all forward".into() } else { format!("N={}", players.count) };
        matches!(header, Header::Request { .. }).then_some(words)
    }
}
