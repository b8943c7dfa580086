//! A protocol of your own, with the whole command line.
//!
//! `discovery` is the least that on-demand routing can be: a source floods a request, and the
//! target answers along the way back. It has no timers and carries no data. It is the protocol of
//! `validation/discovery.pml`, so SPIN must count the same states.
//!
//! ```sh
//! cargo run --release --example discovery -- verify
//! cargo run --release --example discovery -- check discovery --topology line:3 \
//!     --flow 0:2 --flow 1:2 --property route-found
//! ```

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::process::ExitCode;

use meshproof::{
    Context, Data, Flow, Kind, Message, Names, NodeId, Protocol, Reason, Registry, Route,
    SequenceNumber, Start, Time, Timing,
};

fn main() -> ExitCode {
    Registry::new()
        .protocol::<Discovery>("discovery", "A minimal on-demand route discovery", vec![])
        .suite("discovery.toml", include_str!("discovery.toml"))
        .main()
}

/// One node.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Discovery {
    number: SequenceNumber,
    /// The sources whose request this node has handled.
    seen: BTreeSet<NodeId>,
    routes: BTreeMap<NodeId, Entry>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Entry {
    number: SequenceNumber,
    hops: u8,
    next_hop: NodeId,
}

/// A request, with its source's number, or a reply, with its target's.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Packet {
    kind: Kind,
    flow: Flow,
    number: SequenceNumber,
    hops: u8,
}

impl Protocol for Discovery {
    type Config = ();
    type Message = Packet;
    type Timer = Infallible;

    const SYMMETRIC: bool = true;

    fn pace((): &()) -> Timing {
        Timing::recovers_in(Time::seconds(1))
    }

    fn boot(_: &mut impl Context<Self>, _: Start) -> Self {
        Self::default()
    }

    fn on_data(&mut self, cx: &mut impl Context<Self>, packet: Data) {
        self.number = self.number.next();
        self.seen.insert(cx.me());
        cx.broadcast(Packet {
            kind: Kind::Request,
            flow: packet.flow,
            number: self.number,
            hops: 0,
        });
        cx.discard(packet, Reason::NoRoute);
    }

    fn on_message(&mut self, cx: &mut impl Context<Self>, from: NodeId, packet: &Packet) {
        let Flow { source, destination } = packet.flow;
        let onward = Packet { hops: packet.hops.saturating_add(1), ..*packet };
        let offer = Entry { number: packet.number, hops: onward.hops, next_hop: from };
        if packet.kind == Kind::Reply {
            // Only a node that has learnt something passes a reply on.
            if self.learn(destination, offer) && cx.me() != source {
                self.send_back(cx, onward);
            }
        } else if self.seen.insert(source) {
            self.learn(source, offer);
            if cx.me() == destination {
                self.send_back(
                    cx,
                    Packet { kind: Kind::Reply, number: self.number, hops: 0, ..*packet },
                );
            } else {
                cx.broadcast(onward);
            }
        }
    }

    fn on_timer(&mut self, _: &mut impl Context<Self>, timer: Infallible) {
        match timer {}
    }

    fn route(&self, flow: Flow, _: Time) -> Option<Route> {
        self.routes.get(&flow.destination).map(|entry| Route::NextHop(entry.next_hop))
    }
}

impl Discovery {
    /// Takes a route if there is none, if its number is newer, or if it is as new and shorter.
    fn learn(&mut self, destination: NodeId, offer: Entry) -> bool {
        let is_better = self.routes.get(&destination).is_none_or(|known| {
            offer.number.is_newer_than(known.number)
                || (offer.number == known.number && offer.hops < known.hops)
        });
        if is_better {
            self.routes.insert(destination, offer);
        }
        is_better
    }

    fn send_back(&self, cx: &mut impl Context<Self>, reply: Packet) {
        if let Some(entry) = self.routes.get(&reply.flow.source) {
            cx.unicast(entry.next_hop, reply);
        }
    }
}

impl Message for Packet {
    fn kind(&self) -> Kind {
        self.kind
    }

    fn origin(&self) -> Option<NodeId> {
        Some(if self.kind == Kind::Request { self.flow.source } else { self.flow.destination })
    }

    fn bytes(&self) -> usize {
        44
    }

    fn describe(&self, names: &Names) -> String {
        format!("{} {}:{}", self.kind, &names[self.flow.source], &names[self.flow.destination])
    }
}
