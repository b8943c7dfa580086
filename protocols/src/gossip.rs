//! Gossip, as a policy on any on-demand protocol: each node forwards a request with one fixed
//! probability. It is the baseline that shows whether a cleverer rule beats a well-chosen constant.

use std::convert::Infallible;

use meshproof_model::{Probability, Time, settings};

use crate::policy::{Cause, Header, Heard, Policy, PolicyContext};

settings! {
    /// Gossip's settings.
    pub struct Config {
        /// The chance that a node forwards a request.
        forward_probability: Probability = Probability::clamped(0.65),
    }
}

/// A node that gossips. It has no state, sends no HELLO and adds nothing to a message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Gossip;

impl Policy for Gossip {
    type Config = Config;
    type Extension = ();
    type Timer = Infallible;

    const SYMMETRIC: bool = true;

    fn extend(&mut self, _: &mut impl PolicyContext<Self>, _: Header, _: Cause<'_, ()>) {}

    fn forwards(&mut self, cx: &mut impl PolicyContext<Self>, _: Heard<'_, ()>) -> bool {
        cx.chance(cx.config().forward_probability)
    }

    fn next_change(&self, _: &Self::Config, _: Time) -> Option<Time> {
        Some(Time::NEVER)
    }
}
