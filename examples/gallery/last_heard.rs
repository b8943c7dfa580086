//! Each node tells whom it hears, and a source takes the last such neighbour as its next hop.
//!
//! On a one-way link, that neighbour cannot hear the source.

use std::collections::BTreeSet;
use std::convert::Infallible;

use meshproof::properties::delivered;
use meshproof::*;

pub fn show() {
    let check = Check::<LastHeard>::on(Topology::ring(4)).flow_at(0, 2, Time::seconds(1));
    check.assert_holds(delivered);
    super::exhibit("A next hop that cannot hear", &check.one_way(1, 0), delivered, "confirm");
}

settings! {
    pub struct Config {
        /// Take only a next hop that has said that it hears this node.
        confirm: bool = false,
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct LastHeard {
    /// Each destination with a neighbour that leads there, the last to be heard last.
    offers: Vec<(NodeId, NodeId)>,
    /// The neighbours that may be a next hop.
    trusted: BTreeSet<NodeId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Frame {
    Hello,
    Hears(NodeId),
    Data(Data),
}

impl Message for Frame {
    fn kind(&self) -> Kind {
        if self.data().is_some() { Kind::Data } else { Kind::Reply }
    }

    fn origin(&self) -> Option<NodeId> {
        self.data().map(|packet| packet.flow.source)
    }

    fn bytes(&self) -> usize {
        self.data().map_or(30, Data::ip_bytes)
    }

    fn data(&self) -> Option<Data> {
        if let Self::Data(packet) = self { Some(*packet) } else { None }
    }

    fn describe(&self, names: &Names) -> String {
        match self {
            Self::Hello => "hello".into(),
            Self::Hears(node) => format!("I hear {}", &names[*node]),
            Self::Data(_) => "data".into(),
        }
    }
}

impl Protocol for LastHeard {
    type Config = Config;
    type Message = Frame;
    type Timer = Infallible;

    fn pace(_: &Config) -> Timing {
        Timing::recovers_in(Time::seconds(1))
    }

    fn boot(cx: &mut impl Context<Self>, _: Start) -> Self {
        cx.broadcast(Frame::Hello);
        Self::default()
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        match self.route(packet.flow, cx.now()) {
            _ if packet.flow.destination == cx.me() => cx.deliver(packet),
            Some(Route::NextHop(next)) => cx.unicast(next, Frame::Data(packet)),
            _ => cx.discard(packet, Reason::NoRoute),
        }
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, frame: &Frame) {
        if !cx.config().confirm || *frame == Frame::Hears(cx.me()) {
            self.trusted.insert(from);
        }
        match *frame {
            Frame::Hello => {
                self.offers.push((from, from));
                cx.broadcast(Frame::Hears(from));
            }
            Frame::Hears(node) if node == cx.me() => {}
            Frame::Hears(node) => self.offers.push((node, from)),
            Frame::Data(packet) => match packet.relayed() {
                Some(packet) => self.on_data(cx, packet),
                None => cx.discard(packet, Reason::HopLimit),
            },
        }
    }

    fn on_timer(&mut self, _: &mut impl Context<Self>, _: Infallible) {}

    fn route(&self, flow: Flow, _: Time) -> Option<Route> {
        let fits =
            |(to, via): &&(NodeId, NodeId)| *to == flow.destination && self.trusted.contains(via);
        self.offers.iter().rfind(fits).map(|&(_, via)| Route::NextHop(via))
    }
}
