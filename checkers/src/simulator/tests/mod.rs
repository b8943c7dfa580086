//! The simulator against closed forms, with a protocol that needs no discovery.

mod accounts;
mod energy;
mod faults;
mod link_layer;
mod movement;
mod watching;

use meshproof_model::{
    Context, Data, Flow, Graph, Kind, Link, Mark, Message, NodeId, Percent, Probability, Protocol,
    Reason, Resource, Route, Start, Time, Timing, settings,
};

use super::{Movement, Outcome, Point, Simulation, simulate};

settings! {
    struct Config {
        /// Whether packets go out as broadcasts.
        broadcasts: bool = false,
        /// How often a node sends each packet.
        copies: u8 = 1,
        /// The chance that a relay passes a packet on.
        relays: Probability = Probability::CERTAIN,
        /// Whether it keeps its own packets for ever.
        hoards: bool = false,
        /// Whether it sends its packets to a node that the network lacks.
        strays: bool = false,
        /// The time between two HELLOs, if they are sent.
        hello: Time = Time::LIMIT,
        /// Its warm-up.
        warm_up: Time = Time::ZERO,
        /// Whether it overhears.
        overhears: bool = false,
        /// The battery level that it wants to be told of.
        threshold: Percent = Percent::EMPTY,
        /// Whether it owns up to being selfish.
        selfish: bool = false,
        /// Whether it suspects the next node, and has it as its relay.
        marks_next: bool = false,
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Packet {
    Hello,
    Data(Data),
}

impl Message for Packet {
    fn kind(&self) -> Kind {
        if *self == Self::Hello { Kind::Hello } else { Kind::Data }
    }

    fn origin(&self) -> Option<NodeId> {
        self.data().map(|packet| packet.flow.source)
    }

    fn bytes(&self) -> usize {
        self.data().map_or(40, Data::ip_bytes)
    }

    fn data(&self) -> Option<Data> {
        if let Self::Data(packet) = *self { Some(packet) } else { None }
    }
}

/// Passes each packet to the node whose number is one nearer to its destination's.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Stepwise {
    me: NodeId,
}

impl Stepwise {
    fn next_hop(&self, flow: Flow) -> NodeId {
        let me = self.me.index();
        NodeId::new(if flow.destination > self.me { me + 1 } else { me - 1 })
    }
}

impl Protocol for Stepwise {
    type Config = Config;
    type Message = Packet;
    type Timer = ();

    fn pace(config: &Config) -> Timing {
        Timing::recovers_in(Time::seconds(1)).after_warm_up(config.warm_up)
    }

    fn boot(cx: &mut impl Context<Self>, _: Start) -> Self {
        cx.set_timer((), cx.config().hello);
        Self { me: cx.me() }
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        for _ in 0..cx.config().copies {
            match cx.config() {
                Config { hoards: true, .. } => {}
                Config { broadcasts: true, .. } => cx.broadcast(Packet::Data(packet)),
                Config { strays: true, .. } => cx.unicast(NodeId::new(999), Packet::Data(packet)),
                _ => cx.unicast(self.next_hop(packet.flow), Packet::Data(packet)),
            }
        }
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, _: NodeId, message: &Packet) {
        let Packet::Data(packet) = *message else { return };
        if packet.flow.destination == self.me {
            cx.deliver(packet);
        } else if !cx.config().broadcasts && cx.chance(cx.config().relays) {
            cx.unicast(self.next_hop(packet.flow), Packet::Data(packet.relayed().unwrap()));
        } else {
            cx.discard(packet, Reason::Selfish);
        }
    }

    fn on_timer(&mut self, cx: &mut impl Context<Self>, (): ()) {
        cx.broadcast(Packet::Hello);
        cx.set_timer((), cx.config().hello);
    }

    /// A HELLO, like the next handler's, shows in the outcome that it was called.
    fn on_overheard(&mut self, cx: &mut impl Context<Self>, _: Link, _: &Packet) {
        cx.broadcast(Packet::Hello);
    }

    fn on_resources_changed(&mut self, cx: &mut impl Context<Self>) {
        cx.broadcast(Packet::Hello);
    }

    fn route(&self, flow: Flow, _: Time) -> Option<Route> {
        Some(Route::NextHop(self.next_hop(flow)))
    }

    fn marks(&self, config: &Config, _: Time) -> Vec<(Mark, NodeId)> {
        let next = NodeId::new(self.me.index() + 1);
        let own = config.selfish.then_some((Mark::Selfish, self.me));
        let others = config.marks_next.then_some([(Mark::Suspect, next), (Mark::Relay, next)]);
        others.into_iter().flatten().chain(own).collect()
    }

    fn overhears(config: &Config) -> bool {
        config.overhears
    }

    fn thresholds(config: &Config) -> Vec<(Resource, Percent)> {
        vec![(Resource::Battery, config.threshold)]
    }
}

fn graph(links: &str) -> Graph {
    links.parse().unwrap()
}

/// Nodes that stand on a line, at these metres.
fn standing_at(metres: &[f64]) -> Movement {
    Movement::new(metres.iter().map(|&x| Point::new(x, 0.0).unwrap()).collect()).unwrap()
}

/// A run of whole `seconds`, with flows such as `"0:1 2:1@3"`.
fn simulation(placement: impl Into<super::Placement>, seconds: u64, flows: &str) -> Simulation {
    let flows = flows.split_whitespace().map(|flow| flow.parse().unwrap());
    flows.fold(Simulation::new(placement, Time::seconds(seconds)), Simulation::flow)
}

fn run(simulation: &Simulation) -> Outcome {
    let outcome = simulate::<Stepwise>(simulation, Vec::new()).unwrap();
    let dropped: u64 = outcome.dropped.values().sum();
    assert_eq!(outcome.sent, outcome.delivered + dropped + outcome.in_flight);
    outcome
}

fn dropped(outcome: &Outcome) -> Vec<(&str, u64)> {
    outcome.dropped.iter().map(|(reason, &count)| (reason.as_str(), count)).collect()
}
