//! The header of RFC 4728 §6.1, which carries a protocol's options in front of a packet.

use meshproof_model::IpPacket;

/// The size of an IP header and the fixed part of this one.
pub(crate) const HEADER_BYTES: usize = 24;
pub(crate) const ADDRESS_BYTES: usize = 4;
/// The IP protocol that RFC 3692 sets aside for experiments.
pub(crate) const EXPERIMENT: u8 = 253;
const NO_NEXT_HEADER: u8 = 59;

/// Puts a header with some options in front of whatever the packet carries.
pub(crate) fn packet(protocol: u8, options: &[u8], carried: Option<IpPacket>) -> IpPacket {
    let mut packet = carried.unwrap_or(IpPacket::new(NO_NEXT_HEADER, Vec::new()));
    let length = (options.len() as u16).to_be_bytes();
    packet.payload = [&[packet.protocol, 0][..], &length, options, &packet.payload].concat();
    packet.protocol = protocol;
    packet
}
