//! A run's messages as a capture for Wireshark: an Ethernet frame for each message on each hop.

use std::io::Write;

use meshproof_checkers::simulator::{Sent, Tap};
use meshproof_model::{Error, NodeId, Result};

use crate::input::io_error;

/// The header of a pcap file: times in nanoseconds, version 2.4, frames of up to 256 KiB, Ethernet.
const FILE_HEADER: [u32; 6] = [0xa1b2_3c4d, 0x0004_0002, 0, 0, 1 << 18, 1];
const ETHER_TYPE_IPV4: [u8; 2] = [8, 0];

/// Calls `run`, and writes each message that it sends to `file`. The outer error is one of writing.
pub fn capture<T>(file: &mut dyn Write, run: impl FnOnce(Tap<'_>) -> T) -> Result<T> {
    let mut written =
        file.write_all(FILE_HEADER.map(u32::to_le_bytes).as_flattened()).map_err(io_error);
    let result = run(Some(&mut |sent| {
        if written.is_ok() {
            written = record(sent).and_then(|record| file.write_all(&record).map_err(io_error));
        }
    }));
    written.map(|()| result)
}

fn record(Sent { at, from, to, packet, .. }: Sent) -> Result<Vec<u8>> {
    let too_large = |_| Error::new(format!("a message at {at} s is too large for an IP packet"));
    let [high, low] = u16::try_from(20 + packet.payload.len()).map_err(too_large)?.to_be_bytes();
    let source = packet.source.unwrap_or(from).address();
    let destination = packet.destination.or(to).map_or([u8::MAX; 4], NodeId::address);
    // RFC 791 §3.1, with no options and with "don't fragment" set.
    let ttl_and_protocol = [packet.ttl, packet.protocol, 0, 0];
    let mut ip = [[0x45, 0, high, low], [0, 0, 0x40, 0], ttl_and_protocol, source, destination];
    let sum: u32 =
        ip.as_flattened().chunks(2).map(|it| u32::from(it[0]) << 8 | u32::from(it[1])).sum();
    let sum = (sum & 0xffff) + (sum >> 16);
    ip[2][2..].copy_from_slice(&(!((sum + (sum >> 16)) as u16)).to_be_bytes());

    let ends = [to.map_or([u8::MAX; 6], hardware_address), hardware_address(from)];
    let frame =
        [ends.as_flattened(), &ETHER_TYPE_IPV4, ip.as_flattened(), &packet.payload].concat();
    let (nanos, length) = (at.as_nanos(), frame.len() as u32);
    let header = [(nanos / 1_000_000_000) as u32, (nanos % 1_000_000_000) as u32, length, length];
    Ok([header.map(u32::to_le_bytes).as_flattened(), &frame].concat())
}

/// A locally administered address that ends in the node's IP address.
fn hardware_address(node: NodeId) -> [u8; 6] {
    let [a, b, c, d] = node.address();
    [2, 0, a, b, c, d]
}
