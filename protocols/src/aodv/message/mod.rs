//! AODV's messages (RFC 3561 §5), each with room for a policy's extension.

mod wire;

use meshproof_model::{
    self as model, Data, Flood, Flow, IpPacket, Kind, Names, NodeId, SequenceNumber, Time,
};
use smallvec::SmallVec;

use crate::policy::{Header, Heard, Policy};

/// The IP and UDP headers in front of every control message.
const HEADER_BYTES: usize = 20 + 8;

/// What an AODV node sends.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Message<Y: Policy> {
    /// RREQ, §5.1.
    Request(Request<Y>),
    /// RREP, §5.2.
    Reply(Reply<Y>),
    /// RERR, §5.3.
    Error(RouteError),
    /// RREP-ACK, §5.4.
    Acknowledgement,
    /// A RREP that travels one hop and speaks of its sender, §6.9.
    Hello(Hello<Y>),
    /// A user's packet, which AODV forwards as it is.
    Data(Data),
}

/// A search for a route.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Request<Y: Policy> {
    /// The originator and the destination.
    pub flow: Flow,
    /// The originator's number for this attempt.
    pub id: u32,
    /// The originator's sequence number.
    pub source_number: SequenceNumber,
    /// The destination's newest sequence number seen so far; `None` is the U flag.
    pub destination_number: Option<SequenceNumber>,
    /// The hops from the originator to the sender.
    pub hops: u8,
    /// The hop limit in its IP header.
    pub ttl: u8,
    /// The D flag.
    pub destination_only: bool,
    /// The G flag.
    pub gratuitous: bool,
    /// What the policy adds.
    pub extension: Y::Extension,
    /// With `adaptive_timeouts`: when its originator sent it. It is not on the wire.
    pub(super) asked_at: Option<Time>,
}

/// An offer of a route.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Reply<Y: Policy> {
    /// The node that wants the route, and the node that it leads to.
    pub flow: Flow,
    /// The destination's sequence number.
    pub number: SequenceNumber,
    /// The hops from the sender to the destination.
    pub hops: u8,
    /// How long the route may be believed in.
    pub lifetime: Time,
    /// The A flag.
    pub acknowledge: bool,
    /// What the policy adds.
    pub extension: Y::Extension,
    /// With `adaptive_timeouts`: when the request that it answers was sent. It is not on the wire.
    pub(super) asked_at: Option<Time>,
}

/// News that routes through the sender have broken.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct RouteError {
    pub(super) unreachable: Unreachable,
    /// The N flag: the route was repaired, and is only longer now.
    pub repaired: bool,
}

/// Destinations, each with its sequence number if one is known.
pub(super) type Unreachable = SmallVec<[(NodeId, Option<SequenceNumber>); 2]>;

impl RouteError {
    /// The destinations that it names.
    pub fn destinations(&self) -> impl Iterator<Item = NodeId> {
        self.unreachable.iter().map(|&(destination, _)| destination)
    }
}

/// A node's news of itself.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Hello<Y: Policy> {
    /// The sender's sequence number.
    pub number: SequenceNumber,
    /// How long the sender may be believed in.
    pub lifetime: Time,
    /// What the policy adds.
    pub extension: Y::Extension,
}

impl<Y: Policy> Request<Y> {
    pub(super) fn flood(&self) -> Flood {
        Flood { origin: self.flow.source, id: self.id }
    }

    pub(super) fn may_travel_on(&self) -> bool {
        self.ttl > 1
    }

    pub(super) fn heard(&self, from: NodeId) -> Heard<'_, Y::Extension> {
        Heard {
            from,
            header: request_header(self.flow, self.id, self.ttl),
            extension: &self.extension,
        }
    }
}

pub(super) fn request_header(flow: Flow, id: u32, ttl: u8) -> Header {
    Header::Request { flow, id, may_travel_on: ttl > 1 }
}

impl<Y: Policy> Message<Y> {
    /// What the policy may know of it.
    pub(super) fn for_policy(&self) -> Option<(Header, &Y::Extension)> {
        match self {
            Self::Request(request) => {
                Some((request_header(request.flow, request.id, request.ttl), &request.extension))
            }
            Self::Reply(reply) => Some((Header::Reply { flow: reply.flow }, &reply.extension)),
            Self::Hello(hello) => Some((Header::Hello, &hello.extension)),
            Self::Error(_) | Self::Acknowledgement | Self::Data(_) => None,
        }
    }
}

impl<Y: Policy> model::Message for Message<Y> {
    fn kind(&self) -> Kind {
        match self {
            Self::Request(_) => Kind::Request,
            Self::Reply(_) | Self::Acknowledgement => Kind::Reply,
            Self::Error(_) => Kind::Error,
            Self::Hello(_) => Kind::Hello,
            Self::Data(_) => Kind::Data,
        }
    }

    fn origin(&self) -> Option<NodeId> {
        match self {
            Self::Request(Request { flow, .. }) | Self::Data(Data { flow, .. }) => {
                Some(flow.source)
            }
            Self::Reply(reply) => Some(reply.flow.destination),
            Self::Error(_) | Self::Acknowledgement | Self::Hello(_) => None,
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Request(_) => HEADER_BYTES + 24 + Y::EXTENSION_BYTES,
            Self::Reply(_) | Self::Hello(_) => HEADER_BYTES + 20 + Y::EXTENSION_BYTES,
            Self::Error(error) => HEADER_BYTES + 4 + 8 * error.unreachable.len(),
            Self::Acknowledgement => HEADER_BYTES + 2,
            Self::Data(packet) => packet.ip_bytes(),
        }
    }

    fn data(&self) -> Option<Data> {
        if let Self::Data(packet) = self { Some(*packet) } else { None }
    }

    fn flood(&self) -> Option<Flood> {
        if let Self::Request(request) = self { Some(request.flood()) } else { None }
    }

    fn encode(&self, sender: NodeId) -> Option<IpPacket> {
        Some(wire::encode(self, sender))
    }

    fn describe(&self, names: &Names) -> String {
        let ends = |flow: Flow| names.join([flow.source, flow.destination], ":");
        let words = match self {
            Self::Request(Request { flow, id, destination_number, ttl, .. }) => {
                let number = destination_number.map_or("?".into(), |number| number.to_string());
                format!("RREQ {} #{id} seq {number} ttl {ttl}", ends(*flow))
            }
            Self::Reply(reply) => {
                format!("RREP {} seq {} hops {}", ends(reply.flow), reply.number, reply.hops)
            }
            Self::Error(error) => {
                let flag = if error.repaired { " (repaired)" } else { "" };
                format!("RERR {}{flag}", names.join(error.destinations(), ","))
            }
            Self::Acknowledgement => "RREP-ACK".into(),
            Self::Hello(_) => "HELLO".into(),
            Self::Data(packet) => format!("data {}", ends(packet.flow)),
        };
        match self.for_policy().and_then(|(header, extension)| Y::describe(header, extension)) {
            Some(extension) => format!("{words} {extension}"),
            None => words,
        }
    }
}
