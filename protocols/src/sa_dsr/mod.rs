//! Selfishness-aware DSR, as a policy. From Kampitaki and Economides, "Novel Routing Protocol for
//! Mobile Ad hoc Networks with Selfish and Altruistic Nodes", §III.B.
//!
//! Replies tell every node that hears them how selfish each relay is, and a source takes the path
//! that is most likely to forward. The dropping itself is `selfish=by-battery`, which this policy
//! turns on, so the whole protocol is `Selfish<Dsr<SaDsr>>`.

mod beliefs;
#[cfg(test)]
mod tests;

use meshproof_model::{Error, Flood, Flow, NodeId, Percent, Probability, Resource, Time, settings};
use smallvec::SmallVec;

use self::beliefs::Beliefs;
use crate::policy::{Cause, Header, Heard, Policy, PolicyContext};
use crate::seen::Seen;
use crate::selfish::Selfishness;
use crate::source_routing::floods::Floods;
use crate::source_routing::search::require_spans;

/// The altruism coefficient is held in millionths.
const WHOLE: i32 = 1_000_000;

/// Table I: the chance that a relay of each type forwards, in the order of [`Selfishness::ALL`].
const FORWARDS: [f64; 4] = [1.0, 0.9, 0.5, 0.0];

settings! {
    /// SA-DSR's settings.
    pub struct Config {
        /// For how long after a request's first copy its destination answers the others.
        reply_window: Time = Time::millis(100),
        /// Send only when two paths are known, as the paper says, and never settle for one.
        require_two_paths: bool = false,
        /// How far one event moves the altruism coefficient, from 0 to 1.
        altruism_step: f64 = 0.05,
        /// How long a source listens for a neighbour to pass its request on.
        rebroadcast_wait: Time = Time::millis(100),
        /// The battery that a relay is taken to have until a reply tells its type.
        assumed_battery: Percent = Percent::FULL,
    }
    validate(config) {
        if !(0.0..=1.0).contains(&config.altruism_step) {
            return Err(Error::new("`altruism_step` must be from 0 to 1"));
        }
        require_spans(&[
            ("reply_window", config.reply_window),
            ("rebroadcast_wait", config.rebroadcast_wait),
        ])
    }
}

/// The successful delivery probability (SDP) of a path with relays of these types.
#[inline]
pub fn delivery_probability(relays: impl IntoIterator<Item = Selfishness>) -> Probability {
    // Paths with the same types tie exactly, in any order: of 1, 0.9, 0.5 and 0, only 0.9 rounds.
    Probability::clamped(relays.into_iter().map(|relay| FORWARDS[relay as usize]).product())
}

/// What one node knows of selfishness: its own, and that of others.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct SaDsr {
    altruism: i32,
    types: Beliefs,
    /// The requests that have come for this node.
    sought_by: Floods,
    /// The requests for this node whose reply window is still open.
    answering: Seen<Flood>,
}

/// The types that a reply has gathered, in the order in which it met the nodes.
///
/// On the air each is two bits, since the reply's route already names the node.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Types(SmallVec<[(NodeId, u8); 4]>);

/// SA-DSR's timers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Timer {
    /// No neighbour has passed on this node's request of this number.
    NoRebroadcast(u32),
}

impl SaDsr {
    /// The type that it believes `node` to be of.
    #[inline]
    pub fn type_of(&self, node: NodeId) -> Selfishness {
        self.types.get(node)
    }

    /// The type that it announces: the nearest to how it really behaves.
    fn own_type(&self, cx: &impl PolicyContext<Self>) -> Selfishness {
        Selfishness::nearest(Selfishness::at(cx.resources().battery).drops(self.altruism()))
    }

    fn shift_altruism(&mut self, cx: &impl PolicyContext<Self>, steps: i32) {
        let step = (cx.config().altruism_step * f64::from(WHOLE)).round() as i32;
        self.altruism = (self.altruism + steps * step).clamp(-WHOLE, WHOLE);
    }
}

impl Policy for SaDsr {
    type Config = Config;
    type Extension = Types;
    type Timer = Timer;

    const SYMMETRIC: bool = true;
    const DEFAULTS: &'static [(&'static str, &'static str)] = &[("selfish", "by-battery")];
    const WEIGHS_PATHS: bool = true;

    fn on_boot(&mut self, cx: &mut impl PolicyContext<Self>) {
        self.types = Beliefs::new(Selfishness::at(cx.config().assumed_battery));
    }

    fn extend(
        &mut self,
        cx: &mut impl PolicyContext<Self>,
        header: Header,
        cause: Cause<'_, Types>,
    ) -> Types {
        match (header, cause) {
            (Header::Reply { .. }, cause) => {
                let mut types = if let Cause::Relayed(types) = cause {
                    types.clone()
                } else {
                    Types::default()
                };
                types.0.push((cx.me(), self.own_type(cx).to_bits()));
                return types;
            }
            (Header::Request { flow, id, may_travel_on: true }, _) if flow.source == cx.me() => {
                cx.set_timer(Timer::NoRebroadcast(id), cx.config().rebroadcast_wait);
            }
            _ => {}
        }
        Types::default()
    }

    fn on_heard(&mut self, cx: &mut impl PolicyContext<Self>, heard: Heard<'_, Types>) {
        match heard.header {
            Header::Request { flow, id, .. } if flow.source == cx.me() => {
                cx.cancel_timer(Timer::NoRebroadcast(id));
                self.shift_altruism(cx, 1);
            }
            Header::Request { flow, id, .. } if flow.destination == cx.me() => {
                let flood = Flood { origin: flow.source, id };
                if self.sought_by.insert(flood) {
                    self.answering.insert(flood, cx.now(), cx.config().reply_window);
                }
            }
            _ => {}
        }
        for &(node, bits) in heard.extension.0.iter().filter(|(node, _)| *node != cx.me()) {
            self.types.set(node, Selfishness::from_bits(bits));
        }
    }

    /// A destination takes no notice of a copy that comes after the window.
    fn admits(&self, cx: &impl PolicyContext<Self>, request: Heard<'_, Types>) -> bool {
        match request.header {
            Header::Request { flow, id, .. } if flow.destination == cx.me() => {
                self.answering.contains(Flood { origin: flow.source, id }, cx.now())
            }
            _ => true,
        }
    }

    fn on_timer(&mut self, cx: &mut impl PolicyContext<Self>, Timer::NoRebroadcast(_): Timer) {
        self.shift_altruism(cx, -1);
    }

    fn on_unanswered(&mut self, cx: &mut impl PolicyContext<Self>, _: Flow) {
        self.shift_altruism(cx, -1);
    }

    #[inline]
    fn merit(&self, relays: &[NodeId]) -> f64 {
        delivery_probability(relays.iter().map(|&relay| self.type_of(relay))).get()
    }

    fn wanted_paths(_: &Config) -> usize {
        2
    }

    fn settles_for_fewer(config: &Config) -> bool {
        !config.require_two_paths
    }

    fn extension_bytes(types: &Types) -> usize {
        if types.0.is_empty() { 0 } else { 2 + types.0.len().div_ceil(4) }
    }

    /// Four types to a byte, the first in the highest bits.
    fn encode(types: &Types) -> Vec<u8> {
        let byte = |four: &[(NodeId, u8)]| {
            four.iter().zip([6, 4, 2, 0]).map(|(&(_, bits), place)| bits << place).sum::<u8>()
        };
        types.0.chunks(4).map(byte).collect()
    }

    fn describe(_: Header, types: &Types) -> Option<String> {
        let types: Vec<_> = types
            .0
            .iter()
            .rev()
            .map(|&(_, bits)| Selfishness::from_bits(bits).to_string())
            .collect();
        (!types.is_empty()).then(|| format!("types {}", types.join("-")))
    }

    fn thresholds(_: &Config) -> Vec<(Resource, Percent)> {
        Selfishness::THRESHOLDS.map(|level| (Resource::Battery, level)).to_vec()
    }

    fn altruism(&self) -> f64 {
        f64::from(self.altruism) / f64::from(WHOLE)
    }

    fn next_change(&self, _: &Self::Config, _: Time) -> Option<Time> {
        Some(Time::NEVER)
    }
}
