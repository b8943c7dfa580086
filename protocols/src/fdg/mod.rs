//! The forwarding dilemma game, as a policy on any on-demand protocol. From Naserian and Tepe,
//! "Game theoretic approach in routing protocol for wireless ad hoc networks".
//!
//! A request carries its sender's neighbour count N. Each receiver forwards it with the
//! probability of the game's mixed equilibrium for N players.

mod neighbours;
#[cfg(test)]
mod tests;

use std::convert::Infallible;

use meshproof_model::game::Dilemma;
use meshproof_model::{Flow, Probability, Time, settings};

pub use self::neighbours::Neighbours;
use crate::policy::{Cause, Header, Heard, Policy, PolicyContext};
use crate::unordered::Unordered;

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
    declined: Unordered<Flow, Declined>,
}

/// The rounds of one search that this node has not forwarded.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Declined {
    rounds: u32,
    until: Time,
}

/// The field that the paper adds to a request.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Players {
    /// N: how many neighbours the sender has.
    pub count: u16,
    /// Whether the game is off for this request, and everyone forwards it.
    pub all_forward: bool,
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
        let game = Dilemma::new(config.gain, config.cost).expect("settings are validated");
        let earlier = self.declined.get(flow).filter(|it| now < it.until).map_or(0, |it| it.rounds);
        let p = game.forwarding_probability(players.into()).get()
            + config.escalation.get() * f64::from(earlier);
        let forwards = chance(Probability::clamped(p));
        let rounds = earlier.saturating_add((!forwards).into());
        if rounds > 0 {
            self.declined.insert(flow, Declined { rounds, until: now + config.escalation_memory });
        }
        forwards
    }
}

impl Policy for Fdg {
    type Config = Config;
    type Extension = Players;
    type Timer = Infallible;

    const SYMMETRIC: bool = true;
    const DEFAULTS: &'static [(&'static str, &'static str)] =
        &[("hello", "true"), ("hello_always", "true")];
    const EXTENSION_BYTES: usize = 4;

    /// §3: the source and every relay put their own neighbour count in a request.
    fn extend(
        &mut self,
        cx: &mut impl PolicyContext<Self>,
        header: Header,
        cause: Cause<'_, Players>,
    ) -> Players {
        let count = u16::try_from(self.neighbours.count(cx.now())).unwrap_or(u16::MAX);
        self.declined.retain(|declined| cx.now() < declined.until);
        match (header, cause) {
            (Header::Request { .. }, Cause::LastAttempt) => {
                Players { count, all_forward: cx.config().flood_last_attempt }
            }
            (Header::Request { .. }, Cause::Relayed(before)) => Players { count, ..*before },
            (Header::Request { .. }, _) => Players { count, all_forward: false },
            _ => Players::default(),
        }
    }

    fn on_heard(&mut self, cx: &mut impl PolicyContext<Self>, heard: Heard<'_, Players>) {
        if heard.header == Header::Hello {
            self.neighbours.refresh(heard.from, cx.now(), cx.hello_hold());
        }
    }

    fn forwards(&mut self, cx: &mut impl PolicyContext<Self>, request: Heard<'_, Players>) -> bool {
        let (Header::Request { flow, .. }, false) = (request.header, request.extension.all_forward)
        else {
            return true;
        };
        let config = cx.config().clone();
        self.decide(flow, request.extension.count, &config, cx.now(), |p| cx.chance(p))
    }

    fn next_change(&self, _: &Config, now: Time) -> Option<Time> {
        Some(self.neighbours.next_change(now))
    }

    /// A bit for `all_forward`, and 15 for the count.
    fn encode(players: &Players) -> Vec<u8> {
        (u16::from(players.all_forward) << 15 | players.count.min(0x7fff)).to_be_bytes().into()
    }

    fn describe(header: Header, players: &Players) -> Option<String> {
        let words =
            if players.all_forward { "all forward".into() } else { format!("N={}", players.count) };
        matches!(header, Header::Request { .. }).then_some(words)
    }
}
