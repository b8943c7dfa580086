//! Messages as IP packets, for packet captures.

use crate::NodeId;

pub(crate) const UDP_HEADER_BYTES: usize = 8;

/// A message as an IPv4 packet. Unless told otherwise it goes one hop, from its sender to the
/// neighbour that it is for, or to all of them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct IpPacket {
    /// The source, if it is not the sender.
    pub source: Option<NodeId>,
    /// The destination, if it is not that of the hop.
    pub destination: Option<NodeId>,
    /// The time to live.
    pub ttl: u8,
    /// IANA's number for what the payload is.
    pub protocol: u8,
    /// All that follows the IP header.
    pub payload: Vec<u8>,
}

impl IpPacket {
    /// A packet of the IP protocol numbered `protocol`.
    pub fn new(protocol: u8, payload: Vec<u8>) -> Self {
        Self { source: None, destination: None, ttl: 1, protocol, payload }
    }

    /// A UDP datagram from and to `port`, without a checksum.
    pub fn udp(port: u16, body: &[u8]) -> Self {
        let length = u16::try_from(UDP_HEADER_BYTES + body.len()).unwrap_or(u16::MAX);
        let header = [port, port, length, 0].map(u16::to_be_bytes);
        Self::new(17, [header.as_flattened(), body].concat())
    }
}

impl NodeId {
    /// Its IPv4 address in a capture: 10.0.0.1 for the first node, and so on.
    pub const fn address(self) -> [u8; 4] {
        (0x0a00_0001 + self.index() as u32).to_be_bytes()
    }
}
