//! Game OLSR: Oyakhire and Gyoda, "Improved Proactive Routing Protocol Considering Node Density
//! Using Game Theory in Dense Networks", §3.2.
//!
//! A node counts the nodes that it hears. It announces WILL_NEVER if they are few, and otherwise
//! WILL_ALWAYS.

use std::collections::BTreeSet;

use meshproof_model::game::Dilemma;
use meshproof_model::{Context, Error, NodeId, Probability, Time, choices, settings};

use super::{Config, Neighbour, Neighbourhood, Olsr, Willingness, WillingnessPolicy};

/// OLSR whose nodes play for their willingness.
pub type GameOlsr = Olsr<Game>;

choices! {
    /// How a node chooses between WILL_ALWAYS and WILL_NEVER.
    pub enum Strategy {
        /// By its count, as in Algorithm 1.
        Threshold = "threshold",
        /// By chance, as in Eq. 3.
        Mixed = "mixed",
    }
}

settings! {
    /// The game's settings.
    pub struct GameConfig {
        /// The time between two games.
        game_interval: Time = Time::seconds(5),
        /// How a node chooses: threshold or mixed.
        strategy: Strategy = Strategy::Threshold,
        /// The share of the network that a node must hear more than, to relay.
        threshold: f64 = 0.25,
        /// How many nodes the network is taken to have, or 0 for its true size.
        network_size: u16 = 0,
        /// What a player of the mixed strategy gains if anyone relays.
        gain: f64 = 1e5,
        /// What a player of the mixed strategy pays to relay.
        cost: f64 = 1.0,
        /// The repair: stay willing where two neighbours have no other relay between them.
        keep_routes: bool = false,
        /// What a node that volunteers announces. With `high`, only neighbours that need it pick it.
        volunteer_willingness: Willingness = Willingness::ALWAYS,
    }
    validate(config) {
        if config.game_interval < Time::millis(10) {
            return Err(Error::new("`game_interval` must be at least 0.01 s"));
        }
        if !(0.0..=1.0).contains(&config.threshold) {
            return Err(Error::new("`threshold` is a share of the network, from 0 to 1"));
        }
        if config.volunteer_willingness <= Willingness::DEFAULT {
            return Err(Error::new("`volunteer_willingness` must be above `default`"));
        }
        Dilemma::new(config.gain, config.cost).map(drop)
    }
}

impl GameConfig {
    /// Whether hearing `count` nodes, in a network that truly has `nodes`, is above the threshold.
    fn is_dense(&self, count: usize, nodes: usize) -> bool {
        // Dividing keeps equality exact: 29 / 100 is 0.29, but 0.29 × 100 is below 29.
        count as f64 / self.players(nodes) as f64 > self.threshold
    }

    /// Eq. 3, whose N is the whole network.
    fn chance_of_always(&self, nodes: usize) -> Probability {
        let game = Dilemma::new(self.gain, self.cost);
        game.map_or(Probability::CERTAIN, |game| game.forwarding_probability(self.players(nodes)))
    }

    fn players(&self, nodes: usize) -> usize {
        if self.network_size == 0 { nodes } else { self.network_size.into() }
    }
}

/// The policy of [`GameOlsr`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Game {
    heard: BTreeSet<NodeId>,
}

impl Game {
    /// How many distinct nodes have been heard since the last game.
    pub fn count(&self) -> usize {
        self.heard.len()
    }
}

impl WillingnessPolicy for Game {
    type Config = GameConfig;

    fn period(config: &GameConfig) -> Option<Time> {
        Some(config.game_interval)
    }

    fn settling_time((olsr, game): &(Config, GameConfig)) -> Time {
        // A fault spoils the count in progress, so only the next one is right.
        let counted = game.game_interval * 2;
        if game.keep_routes {
            // The repair reads the neighbours' links and their decisions.
            (counted + olsr.hello_interval).max(olsr.two_hops_known()) + game.game_interval
        } else {
            counted
        }
    }

    /// Algorithm 2.
    fn on_hello(&mut self, from: NodeId) {
        self.heard.insert(from);
    }

    /// Algorithm 1.
    fn decide(
        &mut self,
        cx: &mut impl Context<GameOlsr>,
        neighbourhood: &Neighbourhood,
    ) -> Willingness {
        let count = std::mem::take(&mut self.heard).len();
        let (config, nodes) = (&cx.config().1, cx.network_size());
        let volunteer = config.volunteer_willingness;
        let volunteers = match config.strategy {
            Strategy::Threshold => config.is_dense(count, nodes),
            Strategy::Mixed => cx.chance(config.chance_of_always(nodes)),
        };
        if volunteers {
            volunteer
        } else if cx.config().1.keep_routes && is_needed(cx.me(), neighbourhood, volunteer) {
            Willingness::DEFAULT
        } else {
            Willingness::NEVER
        }
    }
}

/// Whether two neighbours of `me` have no other relay between them.
///
/// Another node counts as their relay if it has volunteered, or if its id is lower. Two nodes can
/// then never each leave the job to the other.
fn is_needed(me: NodeId, neighbourhood: &Neighbourhood, volunteer: Willingness) -> bool {
    let has_volunteered =
        |node| neighbourhood.get(node).is_some_and(|other| other.willingness() >= volunteer);
    let are_joined = |(a, at_a): (NodeId, &Neighbour), (b, at_b): (NodeId, &Neighbour)| {
        (at_a.reaches(b) && at_b.reaches(a))
            || at_a.neighbours().any(|via| (via < me || has_volunteered(via)) && at_b.reaches(via))
    };
    (neighbourhood.iter())
        .any(|a| neighbourhood.iter().take_while(|b| b.0 < a.0).any(|b| !are_joined(a, b)))
}
