//! The forwarding dilemma game of Naserian and Tepe, "Game theoretic approach in routing protocol
//! for wireless ad hoc networks", §2.
//!
//! Some nodes hear a request. Each gains G if any of them forwards it, and one that does pays C.

use crate::{Error, Probability, Result};

/// The game in which every player has the same gain and cost.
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
}
