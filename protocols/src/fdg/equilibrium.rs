//! Eq. 10, with its recent results cached. Its power would be most of a decision's time.
//!
//! The cache belongs to the thread, so it is no part of a node's state, and all nodes share it.

use std::cell::Cell;

use meshproof_model::Probability;
use meshproof_model::game::Dilemma;

use super::Config;

/// Games whose numbers of players differ by less than this do not evict each other.
const SLOTS: usize = 256;

/// The gain, the cost and the number of players.
type Game = (f64, f64, u16);

thread_local! {
    static SOLVED: [Cell<Option<(Game, Probability)>>; SLOTS] =
        const { [const { Cell::new(None) }; SLOTS] };
}

/// Exactly [`Dilemma::forwarding_probability`].
#[inline]
pub(super) fn forwarding_probability(config: &Config, players: u16) -> Probability {
    let (game, slot) = ((config.gain, config.cost, players), usize::from(players) % SLOTS);
    match SOLVED.with(|solved| solved[slot].get()) {
        Some((known, p)) if known == game => p,
        _ => solve(game, slot),
    }
}

#[cold]
fn solve(game @ (gain, cost, players): Game, slot: usize) -> Probability {
    let dilemma = Dilemma::new(gain, cost).expect("settings are validated");
    let p = dilemma.forwarding_probability(players.into());
    SOLVED.with(|solved| solved[slot].set(Some((game, p))));
    p
}
