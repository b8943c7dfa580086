//! DSR's messages (RFC 4728 §6).

mod wire;

use meshproof_model::{Data, Flood, Flow, IpPacket, Kind, Link, Names, NodeId};
use smallvec::SmallVec;

use crate::policy::{Header, Policy};
use crate::source_routing::header::{ADDRESS_BYTES, HEADER_BYTES};

const ERROR_BYTES: usize = 16;

/// A sequence of nodes, each a neighbour of the one before.
pub type Path = SmallVec<[NodeId; 12]>;

/// Whether the way from `start` along `path` crosses `link`, in either direction.
#[inline]
pub(super) fn uses(start: NodeId, path: &[NodeId], Link { from, to }: Link) -> bool {
    let mut previous = start;
    path.iter().any(|&node| {
        let hop = (std::mem::replace(&mut previous, node), node);
        hop == (from, to) || hop == (to, from)
    })
}

/// What DSR sends, under the policy `Y`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Message<Y: Policy> {
    /// A request, which is broadcast.
    Request(Request<Y>),
    /// Something that follows a source route.
    Routed(SourceRoute, Body<Y>),
    /// A HELLO. DSR has none of its own: it sends them for a policy that counts neighbours.
    Hello(Y::Extension),
}

/// A route request (§6.2).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Request<Y: Policy> {
    /// Its initiator, and that node's number for it.
    pub flood: Flood,
    /// The node that it seeks.
    pub target: NodeId,
    /// The nodes that have sent it, the initiator first.
    pub record: Path,
    /// How many hops it may still travel, this one included.
    pub hop_limit: u8,
    /// A broken link that the initiator has been told of (§3.4.4).
    pub broken: Option<Link>,
    /// What the sender's policy added.
    pub extension: Y::Extension,
}

/// The way that a packet takes, and how far it has come (§6.7).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct SourceRoute {
    /// From the node that chose the route to the packet's destination.
    pub nodes: Path,
    /// The sender's place among them.
    pub at: u8,
    /// How many times the packet has been salvaged.
    pub salvages: u8,
}

/// What follows a source route.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Body<Y: Policy> {
    /// A route reply (§6.3).
    Reply {
        /// The route that it offers, from the initiator to the target.
        found: Path,
        /// What the sender's policy added.
        extension: Y::Extension,
    },
    /// A route error (§6.4): the link's sender could not reach its receiver.
    Error(Link),
    /// A user's packet.
    Data(Data),
}

impl<Y: Policy> Request<Y> {
    pub(super) fn flow(&self) -> Flow {
        Flow { source: self.flood.origin, destination: self.target }
    }

    pub(super) fn header(&self) -> Header {
        Header::Request { flow: self.flow(), id: self.flood.id, may_travel_on: self.hop_limit > 1 }
    }
}

/// The header of a reply that offers `found`.
pub(super) fn reply_header(found: &[NodeId]) -> Header {
    Header::Reply { flow: Flow { source: found[0], destination: found[found.len() - 1] } }
}

impl SourceRoute {
    pub(super) fn new(start: NodeId, onward: impl IntoIterator<Item = NodeId>) -> Self {
        Self { nodes: [start].into_iter().chain(onward).collect(), at: 0, salvages: 0 }
    }

    /// The nodes before the sender.
    pub fn behind(&self) -> &[NodeId] {
        &self.nodes[..self.at.into()]
    }

    /// The nodes after the sender.
    #[inline]
    pub fn ahead(&self) -> &[NodeId] {
        &self.nodes[usize::from(self.at) + 1..]
    }

    pub(super) fn destination(&self) -> NodeId {
        self.nodes[self.nodes.len() - 1]
    }

    /// Its option lists the relays and any node that salvaged it. A single hop needs none.
    fn bytes(&self) -> usize {
        match self.nodes.len() - 2 + usize::from(self.salvages > 0) {
            0 => 0,
            addresses => 4 + ADDRESS_BYTES * addresses,
        }
    }
}

impl<Y: Policy> Message<Y> {
    /// What a policy may know of it, if it is of a kind that a policy extends.
    pub(super) fn extended(&self) -> Option<(Header, &Y::Extension)> {
        match self {
            Self::Request(request) => Some((request.header(), &request.extension)),
            Self::Routed(_, Body::Reply { found, extension }) => {
                Some((reply_header(found), extension))
            }
            Self::Routed(..) => None,
            Self::Hello(extension) => Some((Header::Hello, extension)),
        }
    }
}

impl<Y: Policy> meshproof_model::Message for Message<Y> {
    fn kind(&self) -> Kind {
        match self {
            Self::Request(_) => Kind::Request,
            Self::Routed(_, Body::Reply { .. }) => Kind::Reply,
            Self::Routed(_, Body::Error(_)) => Kind::Error,
            Self::Routed(_, Body::Data(_)) => Kind::Data,
            Self::Hello(_) => Kind::Hello,
        }
    }

    /// A reply speaks for its target, even when it comes from another node's cache.
    fn origin(&self) -> Option<NodeId> {
        match self {
            Self::Request(request) => Some(request.flood.origin),
            Self::Routed(_, Body::Reply { found, .. }) => found.last().copied(),
            Self::Routed(_, Body::Error(link)) => Some(link.from),
            Self::Routed(_, Body::Data(packet)) => Some(packet.flow.source),
            Self::Hello(_) => None,
        }
    }

    fn bytes(&self) -> usize {
        let options = match self {
            Self::Request(request) => {
                4 + ADDRESS_BYTES * request.record.len() + request.broken.map_or(0, |_| ERROR_BYTES)
            }
            Self::Routed(route, Body::Reply { found, extension }) => {
                let padding = usize::from(Y::extension_bytes(extension) > 0);
                route.bytes() + 3 + ADDRESS_BYTES * (found.len() - 1) + padding
            }
            Self::Routed(route, Body::Error(_)) => route.bytes() + ERROR_BYTES,
            Self::Routed(route, Body::Data(packet)) => route.bytes() + usize::from(packet.bytes),
            Self::Hello(_) => 0,
        };
        let extension = self.extended().map_or(0, |(_, extension)| Y::extension_bytes(extension));
        HEADER_BYTES + options + extension
    }

    fn data(&self) -> Option<Data> {
        match self {
            Self::Routed(_, Body::Data(packet)) => Some(*packet),
            _ => None,
        }
    }

    fn flood(&self) -> Option<Flood> {
        match self {
            Self::Request(request) => Some(request.flood),
            _ => None,
        }
    }

    fn encode(&self, _: NodeId) -> Option<IpPacket> {
        Some(wire::encode(self))
    }

    fn describe(&self, names: &Names) -> String {
        let join = |nodes: &[NodeId]| names.join(nodes.iter().copied(), "-");
        let error = |link: &Link| format!("RERR {}", join(&[link.from, link.to]));
        let mut words = vec![match self {
            Self::Request(Request { flood, target, record, .. }) => {
                format!("RREQ #{} for {} by {}", flood.id, &names[*target], join(record))
            }
            Self::Routed(_, Body::Reply { found, .. }) => format!("RREP {}", join(found)),
            Self::Routed(_, Body::Error(link)) => error(link),
            Self::Routed(route, Body::Data(_)) => format!("data along {}", join(&route.nodes)),
            Self::Hello(_) => "HELLO".to_owned(),
        }];
        match self {
            Self::Request(request) => {
                words.extend((request.hop_limit == 1).then(|| "last hop".to_owned()));
                words.extend(request.broken.as_ref().map(error));
            }
            Self::Routed(route, _) if route.salvages > 0 => words.push("salvaged".to_owned()),
            _ => {}
        }
        words.extend(self.extended().and_then(|(header, added)| Y::describe(header, added)));
        words.join(", ")
    }
}
