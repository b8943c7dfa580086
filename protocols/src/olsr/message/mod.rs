//! What OLSR sends. Each message travels in a packet of its own.

mod wire;

use std::sync::Arc;

use meshproof_model::{Data, Flood, IpPacket, Kind, Message, Names, NodeId, SequenceNumber, Time};

use super::Willingness;

/// IP, UDP, the packet and message headers (RFC 3626 §3.3), and a HELLO's or TC's first word.
const HEADER_BYTES: usize = 20 + 8 + 4 + 12 + 4;
const LINK_HEADER_BYTES: usize = 4;
const ADDRESS_BYTES: usize = 4;

/// An OLSR message, or a user's packet.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Packet {
    /// A HELLO.
    Hello(Box<Hello>),
    /// A topology control message.
    Tc(Tc),
    /// A user's packet.
    Data(Data),
}

/// RFC 3626 §6.1. On one interface, four link codes can occur. Every list is in order.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Hello {
    /// How long it may be believed.
    pub validity: Time,
    /// The time between two of the sender's HELLOs.
    pub interval: Time,
    /// The sender's willingness.
    pub willingness: Willingness,
    /// SYM_LINK: the sender's symmetric neighbours.
    pub symmetric: Arc<[NodeId]>,
    /// MPR_NEIGH: those of them that are its MPRs.
    pub relays: Vec<NodeId>,
    /// ASYM_LINK: the nodes that it only hears.
    pub heard: Vec<NodeId>,
    /// LOST_LINK: the neighbours that it has stopped hearing.
    pub lost: Vec<NodeId>,
}

/// RFC 3626 §9.1.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Tc {
    /// The node that it speaks for.
    pub origin: NodeId,
    /// The origin's number for this message.
    pub number: SequenceNumber,
    /// How many more hops it may travel.
    pub time_to_live: u8,
    /// How long it may be believed.
    pub validity: Time,
    /// The origin's number for this set of advertised neighbours.
    pub ansn: SequenceNumber,
    /// The origin's MPR selectors, in order.
    pub advertised: Arc<[NodeId]>,
}

impl Message for Packet {
    fn kind(&self) -> Kind {
        match self {
            Self::Hello(_) => Kind::Hello,
            Self::Tc(_) => Kind::Topology,
            Self::Data(_) => Kind::Data,
        }
    }

    fn origin(&self) -> Option<NodeId> {
        match self {
            Self::Hello(_) => None,
            Self::Tc(tc) => Some(tc.origin),
            Self::Data(packet) => Some(packet.flow.source),
        }
    }

    fn bytes(&self) -> usize {
        match self {
            Self::Hello(hello) => {
                let others = hello.symmetric.len().saturating_sub(hello.relays.len());
                let blocks = [others, hello.relays.len(), hello.heard.len(), hello.lost.len()];
                let used = blocks.into_iter().filter(|&addresses| addresses > 0);
                used.fold(HEADER_BYTES, |sum, addresses| {
                    sum + LINK_HEADER_BYTES + ADDRESS_BYTES * addresses
                })
            }
            Self::Tc(tc) => HEADER_BYTES + ADDRESS_BYTES * tc.advertised.len(),
            Self::Data(packet) => packet.ip_bytes(),
        }
    }

    fn data(&self) -> Option<Data> {
        if let Self::Data(packet) = self { Some(*packet) } else { None }
    }

    fn flood(&self) -> Option<Flood> {
        let Self::Tc(tc) = self else { return None };
        Some(Flood { origin: tc.origin, id: tc.number.0 })
    }

    fn encode(&self, sender: NodeId) -> Option<IpPacket> {
        Some(wire::encode(self, sender))
    }

    fn describe(&self, names: &Names) -> String {
        let list = |nodes: &[NodeId]| names.join(nodes.iter().copied(), ",");
        match self {
            Self::Hello(hello) => {
                let mut text = "HELLO".to_owned();
                for (label, nodes) in [
                    ("sym", &hello.symmetric[..]),
                    ("mpr", &hello.relays),
                    ("asym", &hello.heard),
                    ("lost", &hello.lost),
                ] {
                    if !nodes.is_empty() {
                        text += &format!(" {label} {}", list(nodes));
                    }
                }
                if hello.willingness != Willingness::DEFAULT {
                    text += &format!(" will {}", hello.willingness);
                }
                text
            }
            Self::Tc(tc) if tc.advertised.is_empty() => format!("TC {}: none", &names[tc.origin]),
            Self::Tc(tc) => format!("TC {}: {}", &names[tc.origin], list(&tc.advertised)),
            Self::Data(_) => "data".to_owned(),
        }
    }
}
