//! An engine's bytes as a [`Message`].

use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use meshproof_model::{Data, IpPacket, Kind, Message, Names, NodeId};

use super::engine::Engine;
use super::payload::packet_in;

/// An IP header and a UDP header.
const HEADER_BYTES: usize = 28;

/// What an [`Adapter`](super::Adapter) sends: its engine's bytes, or data along its routes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Packet(pub(super) Body);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Body {
    Data(Data),
    Bytes(Bytes),
}

/// An engine's bytes, with what follows from them.
#[derive(Clone)]
pub(super) struct Bytes {
    pub bytes: Arc<[u8]>,
    kind: Kind,
    data: Option<Data>,
    port: Option<u16>,
    describe: fn(&[u8], &Names) -> String,
}

impl Packet {
    pub(super) fn of<E: Engine>(bytes: Arc<[u8]>) -> Self {
        let data = E::CARRIES_DATA.then(|| packet_in(&bytes)).flatten();
        let kind = if data.is_some() { Kind::Data } else { E::kind(&bytes) };
        Self(Body::Bytes(Bytes { bytes, kind, data, port: E::UDP_PORT, describe: E::describe }))
    }
}

impl Message for Packet {
    fn kind(&self) -> Kind {
        if let Body::Bytes(it) = &self.0 { it.kind } else { Kind::Data }
    }

    fn origin(&self) -> Option<NodeId> {
        self.data().map(|packet| packet.flow.source)
    }

    fn bytes(&self) -> usize {
        match &self.0 {
            Body::Data(packet) => packet.ip_bytes(),
            Body::Bytes(it) => HEADER_BYTES + it.bytes.len(),
        }
    }

    fn data(&self) -> Option<Data> {
        match &self.0 {
            Body::Data(packet) => Some(*packet),
            Body::Bytes(it) => it.data,
        }
    }

    fn describe(&self, names: &Names) -> String {
        match &self.0 {
            Body::Data(Data { flow, .. }) => {
                format!("data {}", names.join([flow.source, flow.destination], ":"))
            }
            Body::Bytes(it) => (it.describe)(&it.bytes, names),
        }
    }

    fn encode(&self, _: NodeId) -> Option<IpPacket> {
        let Body::Bytes(it) = &self.0 else { return None };
        it.port.map(|port| IpPacket::udp(port, &it.bytes))
    }
}

impl PartialEq for Bytes {
    fn eq(&self, other: &Self) -> bool {
        self.bytes == other.bytes
    }
}

impl Eq for Bytes {}

impl Hash for Bytes {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.bytes.hash(hasher);
    }
}

impl fmt::Debug for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02x?}", self.bytes)
    }
}
