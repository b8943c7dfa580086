//! The forwarding dilemma game of Naserian and Tepe, "Game theoretic approach in routing protocol
//! for wireless ad hoc networks", §2.
//!
//! Some nodes hear a request. Each gains G if any of them forwards it, and one that does pays C.
//! A [`Dilemma`] is one player's stakes, and a [`Game`] has one for each player. A *profile* gives
//! each player's chance of forwarding, in the players' order.

use crate::{Error, Probability, Result};

/// A gain and a cost: one player's stakes, or those of every player in a symmetric game.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dilemma {
    gain: f64,
    cost: f64,
}

impl Dilemma {
    /// The game, if 0 < `cost` < `gain`. Otherwise there is no dilemma.
    pub fn new(gain: f64, cost: f64) -> Result<Self> {
        if 0.0 < cost && cost < gain && gain.is_finite() {
            Ok(Self { gain, cost })
        } else {
            Err(Error::new(format!("`cost` ({cost}) must lie above 0 and below `gain` ({gain})")))
        }
    }

    /// Eq. 10: how often each of `players` forwards in the symmetric mixed equilibrium.
    /// A lone player always does.
    pub fn forwarding_probability(self, players: usize) -> Probability {
        match players {
            0 | 1 => Probability::CERTAIN,
            _ => Probability::clamped(
                1.0 - libm::pow(self.cost / self.gain, 1.0 / (players - 1) as f64),
            ),
        }
    }

    /// The logarithm of the paper's λ = C/G. Products of many λ would underflow.
    fn log_ratio(self) -> f64 {
        libm::log(self.cost) - libm::log(self.gain)
    }
}

/// What pays a player best, given what the others do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Response {
    /// Forwarding.
    Forward,
    /// Leaving it to the others.
    Drop,
    /// Both pay the same, to nine digits, and so does any mixture.
    Either,
}

/// The game among players whose stakes may differ. Players are numbered from 0.
///
/// A method panics if it is given a player that the game lacks, or a profile of another length.
#[derive(Clone, Debug, PartialEq)]
pub struct Game {
    players: Vec<Dilemma>,
}

/// Logarithms that differ by less than this are taken as equal.
const TOLERANCE: f64 = 1e-9;

impl Game {
    /// The game among at least one player.
    pub fn new(players: impl IntoIterator<Item = Dilemma>) -> Result<Self> {
        let players: Vec<Dilemma> = players.into_iter().collect();
        if players.is_empty() {
            Err(Error::new("a game needs a player"))
        } else {
            Ok(Self { players })
        }
    }

    /// The game among `players` players who all have the same stakes.
    pub fn symmetric(stakes: Dilemma, players: usize) -> Result<Self> {
        Self::new(std::iter::repeat_n(stakes, players))
    }

    /// Eq. 3: what `player` expects to get. For a pure profile this is Eq. 2.
    pub fn payoff(&self, player: usize, profile: &[Probability]) -> f64 {
        let Dilemma { gain, cost } = self.players[player];
        let another_forwards = -libm::expm1(self.log_silence_of_others(player, profile));
        let p = profile[player].get();
        p * (gain - cost) + (1.0 - p) * gain * another_forwards
    }

    /// The sum of the players' payoffs.
    pub fn welfare(&self, profile: &[Probability]) -> f64 {
        self.everyone().map(|player| self.payoff(player, profile)).sum()
    }

    /// The sign of Eq. 4. The player's own part of `profile` does not matter.
    pub fn best_response(&self, player: usize, profile: &[Probability]) -> Response {
        match self.log_silence_of_others(player, profile) - self.players[player].log_ratio() {
            margin if margin > TOLERANCE => Response::Forward,
            margin if margin < -TOLERANCE => Response::Drop,
            _ => Response::Either,
        }
    }

    /// The N pure equilibria: in each, one player forwards.
    pub fn pure_equilibria(&self) -> impl Iterator<Item = Vec<Probability>> + '_ {
        self.everyone().filter_map(|player| self.equilibrium_among(&[player]))
    }

    /// Eq. 8 as printed. Where a value is below 0, no equilibrium has every player mixing.
    pub fn equation_8(&self) -> Vec<f64> {
        let everyone: Vec<usize> = self.everyone().collect();
        let silence = self.log_silence(&everyone);
        self.players.iter().map(|player| -libm::expm1(silence - player.log_ratio())).collect()
    }

    /// The equilibrium in which the players of `support` mix by Eq. 8 and the others drop, if
    /// there is one. A support of one is a pure equilibrium.
    pub fn equilibrium_among(&self, support: &[usize]) -> Option<Vec<Probability>> {
        let mut support = support.to_vec();
        support.sort_unstable();
        support.dedup();
        if support.is_empty() {
            return None;
        }
        // One condition serves both sides. Inside the support it keeps Eq. 8 from falling below
        // 0, and outside it keeps a player from gaining by forwarding.
        let silence = self.log_silence(&support);
        if self.players.iter().any(|player| silence > player.log_ratio() + TOLERANCE) {
            return None;
        }
        let mut profile = vec![Probability::NEVER; self.players.len()];
        for player in support {
            let p = -libm::expm1(silence - self.players[player].log_ratio());
            profile[player] = Probability::clamped(p);
        }
        Some(profile)
    }

    /// The equilibrium in which most players mix: Eq. 8's own, if that is one. Otherwise those
    /// for whom forwarding is dearest drop.
    pub fn mixed_equilibrium(&self) -> Vec<Probability> {
        let mut cheapest: Vec<usize> = self.everyone().collect();
        cheapest
            .sort_by(|&a, &b| self.players[a].log_ratio().total_cmp(&self.players[b].log_ratio()));
        (1..=cheapest.len())
            .rev()
            .find_map(|size| self.equilibrium_among(&cheapest[..size]))
            .expect("one player who forwards is always an equilibrium")
    }

    /// The best welfare of any profile, over the worst of any equilibrium.
    ///
    /// It tries every support, so a game whose stakes differ may have at most 20 players.
    pub fn price_of_anarchy(&self) -> Result<f64> {
        const MOST_PLAYERS: usize = 20;
        let count = self.players.len();
        let gains: f64 = self.players.iter().map(|player| player.gain).sum();
        let least_cost = self.players.iter().map(|player| player.cost).fold(f64::MAX, f64::min);
        let worst = if self.players.iter().all(|&player| player == self.players[0]) {
            // Where everyone mixes, each gets G − C, which is the least that a player can ensure.
            gains - least_cost * count as f64
        } else if count <= MOST_PLAYERS {
            let members = |set: u32| self.everyone().filter(move |player| set >> player & 1 == 1);
            (1..1 << count)
                .filter_map(|set| self.equilibrium_among(&members(set).collect::<Vec<_>>()))
                .map(|profile| self.welfare(&profile))
                .fold(f64::INFINITY, f64::min)
        } else {
            let cause = format!("{count} unlike players are more than the limit of {MOST_PLAYERS}");
            return Err(Error::new(cause).about("price of anarchy"));
        };
        Ok((gains - least_cost) / worst)
    }

    fn everyone(&self) -> std::ops::Range<usize> {
        0..self.players.len()
    }

    /// Eq. 7: the logarithm of the chance that nobody forwards, if `support` mixes by Eq. 8.
    fn log_silence(&self, support: &[usize]) -> f64 {
        let sum: f64 = support.iter().map(|&player| self.players[player].log_ratio()).sum();
        if support.len() == 1 { f64::NEG_INFINITY } else { sum / (support.len() - 1) as f64 }
    }

    fn log_silence_of_others(&self, player: usize, profile: &[Probability]) -> f64 {
        assert_eq!(profile.len(), self.players.len(), "a profile has one chance for each player");
        let others = self.everyone().filter(|&other| other != player);
        others.map(|other| libm::log1p(-profile[other].get())).sum()
    }
}
