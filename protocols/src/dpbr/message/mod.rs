//! DPBR's messages. The paper gives no formats, so sizes follow DSR's, with a byte for each level.

mod wire;

use meshproof_model::{Data, Flood, Flow, IpPacket, Kind, Names, NodeId, Percent};
use smallvec::SmallVec;

use super::Terms;
use crate::source_routing::header::{ADDRESS_BYTES, HEADER_BYTES};

const FLOW_BYTES: usize = 2 * ADDRESS_BYTES;
const HOP_BYTES: usize = ADDRESS_BYTES + 1;
const TERMS_BYTES: usize = 4;

/// A node, and its degree of participation as it last announced it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Hop {
    /// The node.
    pub node: NodeId,
    /// Its degree of participation.
    pub participation: Percent,
}

/// A sequence of nodes, each a neighbour of the one before.
pub type Hops = SmallVec<[Hop; 6]>;

pub(super) fn levels(hops: &[Hop]) -> impl Iterator<Item = Percent> + Clone {
    hops.iter().map(|hop| hop.participation)
}

pub(super) fn passes(hops: &[Hop], node: NodeId) -> bool {
    hops.iter().any(|hop| hop.node == node)
}

/// What DPBR sends.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Message {
    /// A request, which is broadcast.
    Request(Request),
    /// A reply, on its way back to the node that asked.
    Reply(Reply),
    /// The sender can no longer carry this flow.
    Error(Flow, Cause),
    /// A relay tells the destination that its participation has fallen.
    Notification(Notification),
    /// The sender's degree of participation, for its neighbours.
    Hello(Percent),
    /// A user's packet.
    Data(Carried),
}

/// A route request.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Request {
    /// The flow that needs a route.
    pub flow: Flow,
    /// Who asks: the flow's source, a relay that mends the route, or the flow's destination.
    pub flood: Flood,
    /// What is asked of the route.
    pub terms: Terms,
    /// The nodes that have sent it, the one that asks first.
    pub record: Hops,
    /// How many hops it may still travel, this one included.
    pub hop_limit: u8,
    /// Whether the sender has already forwarded a worse copy.
    pub is_repeat: bool,
}

/// A route reply.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Reply {
    /// The flow that needs a route.
    pub flow: Flow,
    /// The terms of the request.
    pub terms: Terms,
    /// The route, from the node that asked to the destination.
    pub route: Hops,
    /// The receiver's place on it.
    pub at: u8,
}

/// A notice that a relay's participation has fallen, though not under the minimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Notification {
    /// The flow that it relays.
    pub flow: Flow,
    /// The relay.
    pub relay: Hop,
    /// How many hops it may still travel, this one included.
    pub hop_limit: u8,
}

/// Why a node can no longer carry a flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cause {
    /// It has no way on.
    NoRoute,
    /// Its own participation has fallen under the minimum.
    UnderMinimum,
}

/// A data packet, and what it tells the destination.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Carried {
    /// The packet.
    pub packet: Data,
    /// The terms of its route.
    pub terms: Terms,
    /// The relays that have sent it.
    pub relays: Hops,
}

impl Request {
    /// Whether the flow's destination floods it, to reach the source.
    pub fn is_backward(&self) -> bool {
        self.flood.origin == self.flow.destination
    }

    /// The node that it seeks.
    pub fn target(&self) -> NodeId {
        if self.is_backward() { self.flow.source } else { self.flow.destination }
    }

    pub(super) fn relays(&self) -> &[Hop] {
        &self.record[1..]
    }
}

impl Reply {
    /// The terms that the route really has: a weak destination lowers the minimum (§3.2).
    pub fn offered(&self) -> Terms {
        self.terms.lowered_to(self.route[self.route.len() - 1].participation)
    }
}

impl meshproof_model::Message for Message {
    fn kind(&self) -> Kind {
        match self {
            Self::Request(_) => Kind::Request,
            Self::Reply(_) => Kind::Reply,
            Self::Error(..) | Self::Notification(..) => Kind::Error,
            Self::Hello(_) => Kind::Hello,
            Self::Data(_) => Kind::Data,
        }
    }

    fn origin(&self) -> Option<NodeId> {
        match self {
            Self::Request(request) => Some(request.flood.origin),
            Self::Reply(reply) => Some(reply.flow.destination),
            Self::Notification(notification) => Some(notification.relay.node),
            Self::Data(carried) => Some(carried.packet.flow.source),
            Self::Error(..) | Self::Hello(_) => None,
        }
    }

    fn bytes(&self) -> usize {
        let options = match self {
            Self::Request(Request { record: hops, .. })
            | Self::Reply(Reply { route: hops, .. }) => {
                4 + FLOW_BYTES + TERMS_BYTES + HOP_BYTES * hops.len()
            }
            Self::Error(..) => 4 + FLOW_BYTES,
            Self::Notification(..) => 3 + FLOW_BYTES + HOP_BYTES,
            Self::Hello(_) => 4,
            Self::Data(Carried { packet, relays, .. }) => {
                2 + TERMS_BYTES + HOP_BYTES * relays.len() + usize::from(packet.bytes)
            }
        };
        HEADER_BYTES + options
    }

    fn data(&self) -> Option<Data> {
        match self {
            Self::Data(carried) => Some(carried.packet),
            _ => None,
        }
    }

    fn flood(&self) -> Option<Flood> {
        match self {
            Self::Request(request) if !request.is_repeat => Some(request.flood),
            _ => None,
        }
    }

    fn encode(&self, _: NodeId) -> Option<IpPacket> {
        Some(wire::encode(self))
    }

    fn describe(&self, names: &Names) -> String {
        let ends = |flow: &Flow| names.join([flow.source, flow.destination], ":");
        let hop = |hop: &Hop| format!("{}({})", &names[hop.node], hop.participation);
        let join = |hops: &Hops| hops.iter().map(hop).collect::<Vec<_>>().join("-");
        match self {
            Self::Request(Request { flow, flood, terms, record, .. }) => {
                format!(
                    "RREQ {} #{} by {} min {}",
                    ends(flow),
                    flood.id,
                    join(record),
                    terms.minimum
                )
            }
            Self::Reply(reply) => {
                let minimum = reply.offered().minimum;
                format!("RREP {} {} min {minimum}", ends(&reply.flow), join(&reply.route))
            }
            Self::Error(flow, Cause::NoRoute) => format!("RERR {}", ends(flow)),
            Self::Error(flow, Cause::UnderMinimum) => format!("RERR {} under min", ends(flow)),
            Self::Notification(Notification { flow, relay, .. }) => {
                format!("notification {} {}", ends(flow), hop(relay))
            }
            Self::Hello(participation) => format!("HELLO {participation}"),
            Self::Data(carried) => format!("data {}", ends(&carried.packet.flow)),
        }
    }
}
