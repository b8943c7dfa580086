//! Protocols with a fault built in, to show that each property can fail.

use meshproof::protocols::dpbr::{self, Dpbr};
use meshproof::protocols::dsr::{self, Body, Dsr};
use meshproof::protocols::policy::Policy;
use meshproof::{
    Context, Data, Flow, Input, Kind, Message, NodeId, PacketOutcome, Percent, Preset, Protocol,
    Resource, Resources, Route, Start, Time, Timing, Wrapper, choices, settings,
};
use meshproof_model::engine::{Effects, TimerChange, Turn};

choices! {
    pub enum Fault {
        None = "none",
        IgnoresErrors = "ignores-errors",
        SendsNoErrors = "sends-no-errors",
        BelievesItselfWilling = "believes-itself-willing",
        RecordsItselfTwice = "records-itself-twice",
        ForgetsSalvages = "forgets-salvages",
        RelayForgetsSalvages = "relay-forgets-salvages",
        TakesTheShortestPath = "takes-the-shortest-path",
        HidesRelays = "hides-relays",
    }
}

settings! {
    pub struct Config {
        /// What is wrong with every node.
        fault: Fault = Fault::None,
    }
}

/// A protocol whose own messages some faults rewrite.
pub trait Breakable: Protocol {
    fn spoil(&self, fault: Fault, now: Time, to: &mut Option<NodeId>, message: &mut Self::Message);
}

impl<Y: Policy> Breakable for Dsr<Y> {
    fn spoil(&self, fault: Fault, now: Time, to: &mut Option<NodeId>, message: &mut Self::Message) {
        match (fault, message) {
            (Fault::RecordsItselfTwice, dsr::Message::Request(request)) => {
                request.record.extend(request.record.last().copied());
            }
            (Fault::ForgetsSalvages, dsr::Message::Routed(route, _)) => route.salvages = 0,
            (Fault::RelayForgetsSalvages, dsr::Message::Routed(route, _)) if route.at > 0 => {
                route.salvages = 0
            }
            (Fault::TakesTheShortestPath, dsr::Message::Routed(route, Body::Data(packet)))
                if route.at == 0 =>
            {
                let paths = self.cache().routes_to(packet.flow.destination, now);
                route.nodes.truncate(1);
                route.nodes.extend_from_slice(paths.min_by_key(|path| path.len()).unwrap());
                *to = Some(route.nodes[1]);
            }
            _ => {}
        }
    }
}

impl Breakable for Dpbr {
    fn spoil(&self, fault: Fault, _: Time, _: &mut Option<NodeId>, message: &mut dpbr::Message) {
        if let (Fault::HidesRelays, dpbr::Message::Reply(reply)) = (fault, message)
            && reply.at == 0
            && reply.route.len() > 3
        {
            reply.route.remove(2);
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Broken<P>(P);

impl<P: Breakable> Broken<P> {
    /// Runs a handler of the sound protocol, and spoils what goes in and what comes out.
    fn relay(cx: &mut impl Context<Self>, handler: impl FnOnce(&mut Turn<'_, P>) -> P) -> Self {
        let ((Config { fault }, config), mut effects) = (cx.config().clone(), Effects::default());
        let is_deluded = fault == Fault::BelievesItselfWilling;
        let node = handler(&mut Turn {
            me: cx.me(),
            now: cx.now(),
            config: &config,
            resources: if is_deluded { Resources::default() } else { cx.resources() },
            network_size: cx.network_size(),
            costs: &Default::default(),
            draw: &mut |p| cx.chance(p),
            effects: &mut effects,
        });
        for mut sent in effects.sent {
            node.spoil(fault, cx.now(), &mut sent.to, &mut sent.message);
            match sent.to {
                _ if fault == Fault::SendsNoErrors && sent.message.kind() == Kind::Error => {}
                Some(to) => cx.unicast(to, sent.message),
                None => cx.broadcast(sent.message),
            }
        }
        for (packet, fate) in effects.finished {
            match fate {
                PacketOutcome::Delivered => cx.deliver(packet),
                PacketOutcome::Discarded(reason) => cx.discard(packet, reason),
            }
        }
        for (timer, change) in effects.timers {
            match change {
                TimerChange::Set { latest, .. } => cx.set_timer(timer, latest - cx.now()),
                TimerChange::Cancelled => cx.cancel_timer(timer),
            }
        }
        Self(node)
    }

    fn handle(&mut self, cx: &mut impl Context<Self>, input: Input<'_, P::Message, P::Timer>) {
        let is_error = matches!(input, Input::Message(_, message) if message.kind() == Kind::Error);
        if !(is_error && cx.config().0.fault == Fault::IgnoresErrors) {
            let mut node = self.0.clone();
            *self = Self::relay(cx, |turn| {
                turn.run(&mut node, input);
                node
            });
        }
    }
}

impl<P: Breakable> Protocol for Broken<P> {
    type Config = (Config, P::Config);
    type Message = P::Message;
    type Timer = P::Timer;

    fn pace(config: &Self::Config) -> Timing {
        P::pace(&config.1)
    }

    fn boot(cx: &mut impl Context<Self>, start: Start) -> Self {
        Self::relay(cx, |turn| P::boot(turn, start))
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        self.handle(cx, Input::Data(packet));
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, message: &P::Message) {
        self.handle(cx, Input::Message(from, message));
    }

    fn on_timer(&mut self, cx: &mut impl Context<Self>, timer: P::Timer) {
        self.handle(cx, Input::Timer(timer));
    }

    fn on_send_failed(&mut self, cx: &mut impl Context<Self>, to: NodeId, message: P::Message) {
        self.handle(cx, Input::SendFailed(to, &message));
    }

    fn on_resources_changed(&mut self, cx: &mut impl Context<Self>) {
        self.handle(cx, Input::ResourcesChanged);
    }

    fn route(&self, flow: Flow, now: Time) -> Option<Route> {
        self.0.route(flow, now)
    }

    fn thresholds(config: &Self::Config) -> Vec<(Resource, Percent)> {
        P::thresholds(&config.1)
    }

    fn defaults(preset: Option<Preset>) -> Vec<(&'static str, &'static str)> {
        P::defaults(preset)
    }
}

impl<P: Breakable> Wrapper for Broken<P> {
    type Inner = P;

    fn inner(&self) -> &P {
        &self.0
    }

    fn inner_config(config: &Self::Config) -> &P::Config {
        &config.1
    }

    fn inner_timer(timer: P::Timer) -> Option<P::Timer> {
        Some(timer)
    }
}
