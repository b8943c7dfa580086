//! SARSA-AODV, as Rukhande and Shete sketch it in §1 of "Optimized Routing by Excluding Selfish
//! Nodes for MANET": each node learns, from its residual lifetime, what share of requests to forward.
//!
//! The sketch gives the state and the action. The reward and every number here are ours.

mod learner;
#[cfg(test)]
mod tests;

use std::convert::Infallible;

use meshproof_model::{Error, Percent, Probability, Time, settings};

pub use self::learner::{Choice, Learner};
use crate::policy::{Cause, Header, Heard, Policy, PolicyContext};

/// The actions: the shares of requests to forward. A node that has learnt nothing takes the first.
const SHARES: [f64; 3] = [1.0, 0.5, 0.25];

/// The boundaries between the learner's states, as strains. Strain is `wanted_lifetime` ÷ residual lifetime.
const STRAINS: [f64; 3] = [1.0, 2.0, 4.0];

/// A battery that is nearly empty gives no more strain than this, so that rewards are bounded.
const MOST_STRAIN: f64 = 16.0;

settings! {
    /// The settings of SARSA-AODV.
    pub struct Config {
        /// T: the least time over which a node measures its drain, and keeps to one action.
        learning_period: Time = Time::seconds(5),
        /// The residual lifetime at which the drain costs as much as forwarding everything earns.
        wanted_lifetime: Time = Time::seconds(600),
        /// α: how far one reward moves a value, from 0 to 1.
        learning_rate: Probability = Probability::clamped(0.3),
        /// γ: what the next period is worth beside this one, from 0 to under 1.
        discount: Probability = Probability::clamped(0.5),
        /// ε: the chance of trying any action in place of the best.
        exploration: Probability = Probability::clamped(0.1),
    }
    validate(config) {
        if config.learning_period.min(config.wanted_lifetime) == Time::ZERO {
            return Err(Error::new("`learning_period` and `wanted_lifetime` must be above 0"));
        }
        if config.discount == Probability::CERTAIN {
            return Err(Error::new("`discount` must be under 1"));
        }
        Ok(())
    }
}

/// A node that learns how many requests to forward.
///
/// It needs no timer: a period ends at the first request to be decided after its time is up.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sarsa {
    learner: Learner<{ STRAINS.len() + 1 }, { SHARES.len() }>,
    /// When this period began, and the battery then.
    began: (Time, Percent),
    /// This period's choice. There is none before the first request.
    choice: Option<Choice>,
}

impl Sarsa {
    /// `wanted_lifetime` ÷ residual lifetime, where that is the battery ÷ this period's drain rate.
    fn strain(&self, cx: &impl PolicyContext<Self>) -> f64 {
        let ((then, before), battery) = (self.began, cx.resources().battery);
        if battery >= before {
            return 0.0;
        }
        let drain = (before.get() - battery.get()) / (cx.now() - then).as_seconds();
        (cx.config().wanted_lifetime.as_seconds() * drain / battery.get()).min(MOST_STRAIN)
    }

    /// One step of SARSA. The reward is the share that was forwarded, less the strain that followed.
    fn begin_period(&mut self, cx: &mut impl PolicyContext<Self>) -> Choice {
        let Config { learning_rate, discount, exploration, .. } = *cx.config();
        let strain = self.strain(cx);
        let state = STRAINS.iter().filter(|&&bound| strain > bound).count();
        let next = self.learner.choose(state, exploration, |p| cx.chance(p));
        if let Some(last) = self.choice.replace(next) {
            let reward = SHARES[last.action] - strain;
            self.learner.learn(last, reward, next, learning_rate.get(), discount.get());
        }
        self.began = (cx.now(), cx.resources().battery);
        next
    }
}

impl Policy for Sarsa {
    type Config = Config;
    type Extension = ();
    type Timer = Infallible;

    const SYMMETRIC: bool = true;

    fn extend(&mut self, _: &mut impl PolicyContext<Self>, _: Header, _: Cause<'_, ()>) {}

    fn on_boot(&mut self, cx: &mut impl PolicyContext<Self>) {
        self.began = (cx.now(), cx.resources().battery);
    }

    fn forwards(&mut self, cx: &mut impl PolicyContext<Self>, _: Heard<'_, ()>) -> bool {
        let current = self.choice.filter(|_| cx.now() < self.began.0 + cx.config().learning_period);
        let choice = current.unwrap_or_else(|| self.begin_period(cx));
        cx.chance(Probability::clamped(SHARES[choice.action]))
    }

    fn next_change(&self, _: &Self::Config, _: Time) -> Option<Time> {
        Some(Time::NEVER)
    }
}
