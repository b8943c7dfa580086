//! What nodes send, as far as engines and wrappers need to understand it.

use std::fmt::Debug;
use std::hash::Hash;

use crate::wire::UDP_HEADER_BYTES;
use crate::{Flow, IpPacket, Names, NodeId};

/// The UDP port of data packets in a capture: the Discard service's, which Wireshark leaves alone.
const DATA_PORT: u16 = 9;
/// A capture cuts a user's packet to this, which leaves room in an IP packet for any header.
const MOST_DATA_BYTES: u16 = 65_000;

/// A protocol's message.
pub trait Message: Clone + Eq + Hash + Debug + Send + Sync + 'static {
    /// What it is for. Everything but [`Kind::Data`] counts as a control packet.
    fn kind(&self) -> Kind;

    /// The node that created it, which is not its sender once it has been relayed.
    /// `None` for a message that travels only one hop.
    fn origin(&self) -> Option<NodeId>;

    /// Its size as an IP packet, with any data that it carries.
    fn bytes(&self) -> usize;

    /// The data packet that it carries.
    fn data(&self) -> Option<Data> {
        None
    }

    /// Which flood it belongs to, if each node should pass it on at most once.
    fn flood(&self) -> Option<Flood> {
        None
    }

    /// A few words for a trace, such as `RERR 2`.
    fn describe(&self, names: &Names) -> String {
        let _ = names;
        format!("{self:?}")
    }

    /// Its wire format, as `sender` sends it. Without one, a capture holds its description.
    fn encode(&self, sender: NodeId) -> Option<IpPacket> {
        let _ = sender;
        None
    }
}

crate::choices! {
    /// What a message is for.
    pub enum Kind {
        /// It looks for a route.
        Request = "request",
        /// It offers a route.
        Reply = "reply",
        /// It withdraws a route.
        Error = "error",
        /// It tells neighbours of its sender.
        Hello = "hello",
        /// It tells the network of some links.
        Topology = "topology",
        /// It carries a user's packet.
        Data = "data",
    }
}

/// The identity of a flood, such as a route request: the same in every copy of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Flood {
    /// Who started it.
    pub origin: NodeId,
    /// The origin's number for it.
    pub id: u32,
}

/// A message on its way out.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Envelope<M> {
    /// The neighbour that it is for, or `None` for all of them.
    pub to: Option<NodeId>,
    /// The message.
    pub message: M,
}

/// A user's packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Data {
    /// Its number, unique in the run.
    pub id: u32,
    /// Its source and destination.
    pub flow: Flow,
    /// Its size, before the network layer adds any header.
    pub bytes: u16,
    /// How many relays have passed it on.
    pub relays: u8,
}

impl Data {
    /// The most hops that a packet may travel: IP's usual time to live.
    pub const HOP_LIMIT: u8 = 64;

    /// A packet at its source.
    pub const fn new(id: u32, flow: Flow, bytes: u16) -> Self {
        Self { id, flow, bytes, relays: 0 }
    }

    /// This packet as a relay passes it on, or `None` at the hop limit.
    pub fn relayed(self) -> Option<Self> {
        (self.relays + 1 < Self::HOP_LIMIT).then_some(Self { relays: self.relays + 1, ..self })
    }

    /// Its size behind an IP header, for a protocol that adds no header of its own.
    pub const fn ip_bytes(self) -> usize {
        20 + self.bytes as usize
    }
}

/// A UDP datagram that holds the packet's id, and then zeros.
impl From<Data> for IpPacket {
    fn from(Data { id, flow, bytes, relays }: Data) -> Self {
        let mut body = id.to_be_bytes().to_vec();
        body.resize(usize::from(bytes.min(MOST_DATA_BYTES)).saturating_sub(UDP_HEADER_BYTES), 0);
        Self {
            source: Some(flow.source),
            destination: Some(flow.destination),
            ttl: Data::HOP_LIMIT.saturating_sub(relays),
            ..Self::udp(DATA_PORT, &body)
        }
    }
}

/// How a node finished with a data packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PacketOutcome {
    /// It arrived.
    Delivered,
    /// It was dropped.
    Discarded(Reason),
}

crate::choices! {
    /// Why a data packet was dropped.
    pub enum Reason {
        /// No route was known or found.
        NoRoute = "no-route",
        /// The next hop did not answer.
        LinkBroken = "link-broken",
        /// It travelled too many hops.
        HopLimit = "hop-limit",
        /// Too many packets were waiting for a route.
        BufferFull = "buffer-full",
        /// It waited too long for a route.
        Expired = "expired",
        /// Too many packets were waiting for the radio.
        QueueFull = "queue-full",
        /// It vanished on the air, and nobody noticed.
        Lost = "lost",
        /// The node had handled another copy of it.
        Duplicate = "duplicate",
        /// A relay would not pass it on.
        Selfish = "selfish",
        /// The node that held it stopped or restarted.
        NodeDown = "node-down",
        /// No path joined its source to its destination, so no protocol could have delivered it.
        Unreachable = "unreachable",
    }
}
