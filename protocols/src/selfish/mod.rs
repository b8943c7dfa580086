//! Selfish nodes, as a wrapper that fits any protocol.
//!
//! The protocol inside runs unchanged, and the wrapper withholds some of what it would send for
//! others. So a selfish node still sends its own packets, and still answers for itself.
//!
//! Five behaviours are those of Rukhande and Shete, *Optimized Routing by Excluding Selfish Nodes
//! for MANET*, §2.2. The sixth follows the battery: see [`Selfishness`].

mod filter;
mod selfishness;
#[cfg(test)]
mod tests;

use std::fmt;

use meshproof_model::{
    Context, Data, Error, Flow, Link, Mark, Message, NodeId, Percent, Preset, Protocol, Resource,
    Route, Start, Time, Timing, Wrapper, choices, settings,
};

use filter::{Filter, Held};
pub use selfishness::Selfishness;

/// The most nodes on one path whose delays [`Protocol::pace`] allows for.
const DELAYING_RELAYS: u64 = 16;

choices! {
    /// What a node will not do for others.
    pub enum Behaviour {
        /// It does all that its protocol asks.
        None = "none",
        /// It sends no HELLO.
        NoHello = "no-hello",
        /// It neither passes on a request nor answers one for another node.
        DropRequests = "drop-requests",
        /// It does both, but late.
        DelayRequests = "delay-requests",
        /// It sends no reply that speaks for another node.
        DropReplies = "drop-replies",
        /// It passes on no data.
        DropData = "drop-data",
        /// It drops each request with the probability that its [`Selfishness`] gives.
        ByBattery = "by-battery",
    }
}

settings! {
    /// The settings of [`Selfish`].
    pub struct Config {
        /// What the node will not do for others: none, no-hello, drop-requests, delay-requests,
        /// drop-replies, drop-data or by-battery.
        selfish: Behaviour = Behaviour::None,
        /// How long `delay-requests` holds a request.
        selfish_delay: Time = Time::millis(400),
    }
    validate(config) {
        if config.selfish_delay == Time::ZERO {
            return Err(Error::new("`selfish_delay` must be above 0"));
        }
        Ok(())
    }
}

/// A node that runs `P`, and may be selfish. With `selfish=none` it is just `P`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Selfish<P: Protocol> {
    inner: P,
    held: Held<P>,
    /// This node's own id while it is selfish, so that it can mark itself.
    culprit: Option<NodeId>,
}

/// A timer of [`Selfish`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Timer<T> {
    /// One of the protocol's.
    Inner(T),
    /// The oldest delayed message is due.
    Release,
}

/// The protocol's timers keep their own names in traces.
impl<T: fmt::Debug> fmt::Debug for Timer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Inner(timer) => timer.fmt(f),
            Self::Release => f.write_str("SelfishDelay"),
        }
    }
}

impl<P: Protocol> Selfish<P> {
    #[inline]
    fn split<'a, C: Context<Self>>(&'a mut self, cx: &'a mut C) -> (&'a mut P, Filter<'a, C, P>) {
        #[allow(deprecated, reason = "a released protocol may still implement it")]
        let filter = Filter::new(cx, &mut self.held, self.inner.altruism());
        (&mut self.inner, filter)
    }

    fn culprit(cx: &impl Context<Self>) -> Option<NodeId> {
        let is_selfish = match cx.config().0.selfish {
            Behaviour::None => false,
            Behaviour::ByBattery => {
                Selfishness::at(cx.resources().battery) != Selfishness::AlwaysAltruistic
            }
            _ => true,
        };
        is_selfish.then(|| cx.me())
    }
}

impl<P: Protocol> Protocol for Selfish<P> {
    type Config = (Config, P::Config);
    type Message = P::Message;
    type Timer = Timer<P::Timer>;

    const SYMMETRIC: bool = P::SYMMETRIC;

    fn pace((own, inner): &Self::Config) -> Timing {
        let mut pace = P::pace(inner);
        if own.selfish == Behaviour::DelayRequests {
            pace.recovery += own.selfish_delay * DELAYING_RELAYS;
        }
        pace
    }

    fn boot(cx: &mut impl Context<Self>, start: Start) -> Self {
        let mut held = Held::default();
        let inner = P::boot(&mut Filter::new(cx, &mut held, 0.0), start);
        Self { inner, held, culprit: Self::culprit(cx) }
    }

    #[inline]
    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        let (inner, mut cx) = self.split(cx);
        inner.on_data(&mut cx, packet);
    }

    #[inline]
    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, message: &P::Message) {
        let (inner, cx) = self.split(cx);
        inner.on_message(&mut cx.prompted_by(message.kind()), from, message);
    }

    #[inline]
    fn on_timer(&mut self, cx: &mut impl Context<Self>, timer: Self::Timer) {
        match timer {
            Timer::Inner(timer) => {
                let (inner, mut cx) = self.split(cx);
                inner.on_timer(&mut cx, timer);
            }
            Timer::Release => self.held.release(cx),
        }
    }

    fn on_send_failed(&mut self, cx: &mut impl Context<Self>, to: NodeId, message: P::Message) {
        let (inner, mut cx) = self.split(cx);
        inner.on_send_failed(&mut cx, to, message);
    }

    #[inline]
    fn on_overheard(&mut self, cx: &mut impl Context<Self>, link: Link, message: &P::Message) {
        let (inner, mut cx) = self.split(cx);
        inner.on_overheard(&mut cx, link, message);
    }

    fn on_resources_changed(&mut self, cx: &mut impl Context<Self>) {
        self.culprit = Self::culprit(cx);
        let (inner, mut cx) = self.split(cx);
        inner.on_resources_changed(&mut cx);
    }

    fn route(&self, flow: Flow, now: Time) -> Option<Route> {
        self.inner.route(flow, now)
    }

    fn next_change(&self, (_, inner): &Self::Config, now: Time) -> Option<Time> {
        self.inner.next_change(inner, now)
    }

    fn marks(&self, (_, inner): &Self::Config, now: Time) -> Vec<(Mark, NodeId)> {
        let mut marks = self.inner.marks(inner, now);
        marks.extend(self.culprit.map(|me| (Mark::Selfish, me)));
        marks
    }

    fn overhears((_, inner): &Self::Config) -> bool {
        P::overhears(inner)
    }

    fn thresholds((own, inner): &Self::Config) -> Vec<(Resource, Percent)> {
        let mut thresholds = P::thresholds(inner);
        if own.selfish == Behaviour::ByBattery {
            thresholds.extend(Selfishness::THRESHOLDS.map(|level| (Resource::Battery, level)));
            thresholds.sort_unstable();
            thresholds.dedup();
        }
        thresholds
    }

    fn defaults(preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        P::defaults(preset)
    }

    fn assumptions(config: &Self::Config) -> Vec<String> {
        P::assumptions(Self::inner_config(config))
    }

    fn format_1_defaults(preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        P::format_1_defaults(preset)
    }

    #[allow(deprecated)]
    fn altruism(&self) -> f64 {
        self.inner.altruism()
    }
}

impl<P: Protocol> Wrapper for Selfish<P> {
    type Inner = P;

    const KEEPS_ROUTES: bool = true;

    fn inner(&self) -> &P {
        &self.inner
    }

    fn inner_config((_, inner): &Self::Config) -> &P::Config {
        inner
    }

    fn inner_timer(timer: Self::Timer) -> Option<P::Timer> {
        match timer {
            Timer::Inner(timer) => Some(timer),
            Timer::Release => None,
        }
    }
}
