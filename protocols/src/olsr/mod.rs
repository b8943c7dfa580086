//! OLSR: the core of RFC 3626, on one interface.
//!
//! HELLOs tell a node of its neighbours and theirs. It picks enough of them as multipoint relays
//! (MPRs) to reach everyone two hops away. Each MPR floods a TC that names the nodes which picked
//! it, and only MPRs pass floods on. Routes are shortest paths over what the node has heard.

mod by_node;
mod config;
mod derived;
mod game;
mod message;
mod neighbourhood;
mod policy;
mod relays;
mod routes;
#[cfg(test)]
mod tests;
mod topology;
mod tuples;
mod willingness;

use meshproof_model::{
    Context, Data, Flow, Mark, NodeId, Preset, Protocol, Reason, Route, SequenceNumber, Start,
    Time, Timing,
};

pub use config::Config;
use derived::Derived;
pub use game::{Game, GameConfig, GameOlsr, Strategy};
pub use message::{Hello, Packet, Tc};
pub use neighbourhood::{Neighbour, Neighbourhood};
pub use policy::{Fixed, WillingnessPolicy};
use routes::Routes;
use topology::{Advertisement, DuplicateSet, TopologySet};
pub use willingness::Willingness;

/// One node of OLSR, whose willingness `W` decides.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Olsr<W = Fixed> {
    me: NodeId,
    willingness: Willingness,
    policy: W,
    /// The number of its latest TC. Nobody reads a HELLO's, and counting those too would keep
    /// apart two states that differ only in which of two timers ran first.
    number: SequenceNumber,
    neighbourhood: Neighbourhood,
    advertisement: Advertisement,
    topology: TopologySet,
    seen: DuplicateSet,
    /// The TCs that wait out their jitter.
    held: Vec<Tc>,
    relays: Derived<Vec<NodeId>>,
    routes: Derived<Routes>,
}

/// OLSR's timers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Timer {
    /// A HELLO is due.
    Hello,
    /// A TC is due.
    Tc,
    /// The TCs that are being held go on.
    Forward,
    /// Something that the node has heard stops being valid.
    Expiry,
    /// The policy decides.
    Willingness,
}

impl<W: WillingnessPolicy> Protocol for Olsr<W> {
    type Config = (Config, W::Config);
    type Message = Packet;
    type Timer = Timer;

    fn pace(config: &Self::Config) -> Timing {
        let settled = Self::settling_time(config);
        let advertised = config.0.tc_interval + config.0.flood_time(Data::HOP_LIMIT.into());
        Timing::recovers_in(settled.max(config.0.memory()) + advertised)
            .after_warm_up(settled + advertised)
    }

    fn boot(cx: &mut impl Context<Self>, _: Start) -> Self {
        let Config { hello_interval, tc_interval, willingness, .. } = cx.config().0;
        cx.set_timer_between(Timer::Hello, Time::ZERO, hello_interval);
        cx.set_timer_between(Timer::Tc, Time::ZERO, tc_interval);
        Self::await_decision(cx);
        Self {
            me: cx.me(),
            willingness,
            policy: W::default(),
            number: SequenceNumber::default(),
            neighbourhood: Neighbourhood::default(),
            advertisement: Advertisement::default(),
            topology: TopologySet::default(),
            seen: DuplicateSet::default(),
            held: Vec::new(),
            relays: Derived::default(),
            routes: Derived::default(),
        }
    }

    /// OLSR keeps no packet waiting: without a route, it is dropped.
    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        match self.next_hop(packet.flow.destination) {
            Some(next_hop) => cx.unicast(next_hop, Packet::Data(packet)),
            None => cx.discard(packet, Reason::NoRoute),
        }
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, message: &Packet) {
        match message {
            Packet::Hello(hello) => self.on_hello(cx, from, hello),
            Packet::Tc(tc) => self.on_tc(cx, from, tc),
            Packet::Data(packet) if packet.flow.destination == self.me => cx.deliver(*packet),
            Packet::Data(packet) => match packet.relayed() {
                Some(packet) => self.on_data(cx, packet),
                None => cx.discard(*packet, Reason::HopLimit),
            },
        }
    }

    fn on_timer(&mut self, cx: &mut impl Context<Self>, timer: Timer) {
        match timer {
            Timer::Hello => self.send_hello(cx),
            Timer::Tc => self.send_tc(cx),
            Timer::Forward => self.held.drain(..).for_each(|tc| cx.broadcast(Packet::Tc(tc))),
            Timer::Expiry => self.expire(cx),
            Timer::Willingness => {
                self.willingness = self.policy.decide(cx, &self.neighbourhood);
                Self::await_decision(cx);
            }
        }
    }

    fn route(&self, flow: Flow, _: Time) -> Option<Route> {
        self.next_hop(flow.destination).map(Route::NextHop)
    }

    /// A timer deletes whatever expires.
    fn next_change(&self, _: &Self::Config, _: Time) -> Option<Time> {
        Some(Time::NEVER)
    }

    fn marks(&self, _: &Self::Config, _: Time) -> Vec<(Mark, NodeId)> {
        self.relays().iter().map(|&relay| (Mark::Relay, relay)).collect()
    }

    fn defaults(preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        let ns3 =
            [("forward_jitter", "true"), ("interval_jitter", "false"), ("empty_tcs", "false")];
        if preset == Some(Preset::Ns3) { ns3.into() } else { Vec::new() }
    }

    fn format_1_defaults(preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        let ns3 = [("interval_jitter", "true"), ("empty_tcs", "true")];
        if preset == Some(Preset::Ns3) { ns3.into() } else { Vec::new() }
    }
}

impl<W: WillingnessPolicy> Olsr<W> {
    /// The willingness that its next HELLO will announce.
    pub fn willingness(&self) -> Willingness {
        self.willingness
    }

    /// Its policy's state.
    pub fn policy(&self) -> &W {
        &self.policy
    }

    /// What it knows of the nodes within two hops.
    pub fn neighbourhood(&self) -> &Neighbourhood {
        &self.neighbourhood
    }

    /// Its MPRs, in order.
    pub fn relays(&self) -> &[NodeId] {
        self.relays.get(|| relays::select(self.me, &self.neighbourhood)).as_slice()
    }

    /// From boot or a fault until every MPR knows who has chosen it, and no unwilling node still
    /// takes itself for one. Without `empty_tcs`, the links of former MPRs must then expire too.
    pub fn settling_time(config: &(Config, W::Config)) -> Time {
        let expiry = if config.0.empty_tcs { Time::ZERO } else { config.0.topology_hold() };
        config.0.two_hops_known() + config.0.hello_interval.max(W::settling_time(config)) + expiry
    }

    fn next_hop(&self, destination: NodeId) -> Option<NodeId> {
        let compute = || routes::compute(self.me, &self.neighbourhood, &self.topology);
        self.routes.get(compute).get(&destination).copied()
    }

    /// RFC 3626 §6.2.
    fn send_hello(&mut self, cx: &mut impl Context<Self>) {
        let now = cx.now();
        self.expire(cx);
        self.seen.expire(now);
        let relays = self.relays().to_vec();
        let hello = self.neighbourhood.hello(now, &cx.config().0, self.willingness, relays);
        cx.broadcast(Packet::Hello(Box::new(hello)));
        Self::repeat(cx, Timer::Hello, cx.config().0.hello_interval);
    }

    /// RFC 3626 §6.4.
    fn on_hello(&mut self, cx: &mut impl Context<Self>, from: NodeId, hello: &Hello) {
        self.policy.on_hello(from);
        if self.neighbourhood.hear(self.me, from, hello, cx.now(), &cx.config().0) {
            self.relays.forget();
            self.routes.forget();
        }
        self.watch(cx, hello.validity);
    }

    /// RFC 3626 §9.3.
    fn send_tc(&mut self, cx: &mut impl Context<Self>) {
        let selectors = self.neighbourhood.iter().filter(|(_, neighbour)| neighbour.is_selector());
        let selectors = selectors.map(|(node, _)| node).collect();
        let validity = cx.config().0.topology_hold();
        if let Some((ansn, advertised)) = self.advertisement.renew(selectors, cx.now(), validity)
            && (cx.config().0.empty_tcs || !advertised.is_empty())
        {
            self.number = self.number.next();
            let (origin, number, time_to_live) = (self.me, self.number, u8::MAX);
            let tc = Tc { origin, number, time_to_live, validity, ansn, advertised };
            cx.broadcast(Packet::Tc(tc));
        }
        Self::repeat(cx, Timer::Tc, cx.config().0.tc_interval);
    }

    /// RFC 3626 §3.4 and §9.5. Only the first copy counts, even if it is not one to pass on.
    fn on_tc(&mut self, cx: &mut impl Context<Self>, from: NodeId, tc: &Tc) {
        let now = cx.now();
        if tc.origin == self.me || self.seen.contains(tc, now) {
            return;
        }
        let Some(sender) = self.neighbourhood.get(from) else { return };
        if sender.is_selector() && tc.time_to_live > 1 {
            self.forward(cx, Tc { time_to_live: tc.time_to_live - 1, ..tc.clone() });
        }
        self.seen.insert(tc, now + cx.config().0.duplicate_hold);
        if self.topology.learn(tc, now) {
            self.routes.forget();
        }
        self.watch(cx, tc.validity);
    }

    /// RFC 3626 §3.5. A TC that finds others waiting leaves with them.
    fn forward(&mut self, cx: &mut impl Context<Self>, tc: Tc) {
        if !cx.config().0.forward_jitter {
            return cx.broadcast(Packet::Tc(tc));
        }
        if self.held.is_empty() {
            cx.set_timer_between(Timer::Forward, Time::ZERO, cx.config().0.max_jitter());
        }
        self.held.push(tc);
    }

    /// Deletes what has expired, and sets a timer for the next such moment.
    ///
    /// Each HELLO comes here too, so the timer need look no further ahead than that. While
    /// neighbours keep refreshing what they said, it never runs.
    fn expire(&mut self, cx: &mut impl Context<Self>) {
        let now = cx.now();
        if self.neighbourhood.expire(now) {
            self.relays.forget();
            self.routes.forget();
        }
        if self.topology.expire(now) {
            self.routes.forget();
        }
        let wait = self.neighbourhood.next_expiry().min(self.topology.next_expiry()) - now;
        if wait < cx.config().0.hello_interval {
            cx.set_timer(Timer::Expiry, wait);
        } else {
            cx.cancel_timer(Timer::Expiry);
        }
    }

    /// Sets the expiry timer if what was just heard could expire before this node's next HELLO.
    fn watch(&mut self, cx: &mut impl Context<Self>, validity: Time) {
        if validity < cx.config().0.hello_interval {
            self.expire(cx);
        }
    }

    /// RFC 3626 §3.5: jitter only ever shortens an interval.
    fn repeat(cx: &mut impl Context<Self>, timer: Timer, interval: Time) {
        let config = &cx.config().0;
        let jitter =
            if config.interval_jitter { config.max_jitter().min(interval / 4) } else { Time::ZERO };
        cx.set_timer_between(timer, interval - jitter, interval);
    }

    fn await_decision(cx: &mut impl Context<Self>) {
        if let Some(period) = W::period(&cx.config().1) {
            cx.set_timer(Timer::Willingness, period);
        }
    }
}
