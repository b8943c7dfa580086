//! A run's messages as a capture for Wireshark: an Ethernet frame for each message on each hop.

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use etherparse::{EtherType, Ethernet2Header, IpNumber, Ipv4Header};
use meshproof_checkers::simulator::{Sent, Tap};
use meshproof_model::{Error, NodeId, Result};
use pcap_file::Endianness;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapTsResolution, PcapWriter};

use crate::files::save_with;

/// Plays a run, and writes what it sends to any `path`.
pub fn record<T>(path: Option<&Path>, play: impl FnOnce(Tap<'_>) -> Result<T>) -> Result<T> {
    let Some(path) = path else { return play(None) };
    let header = PcapHeader {
        snaplen: 1 << 18,
        ts_resolution: PcapTsResolution::NanoSecond,
        endianness: Endianness::Little,
        ..PcapHeader::default()
    };
    save_with(path, |file| {
        let mut writer = PcapWriter::with_header(file, header).map_err(Error::new)?;
        let mut failure = None;
        let result = play(Some(&mut |sent| {
            failure = failure.take().or_else(|| write(&mut writer, sent).err());
        }))?;
        failure.map_or(Ok(result), |error| Err(error.in_file(path)))
    })
}

fn write(
    writer: &mut PcapWriter<impl Write>,
    Sent { at, from, to, packet, .. }: Sent,
) -> Result<()> {
    let ethernet = Ethernet2Header {
        source: hardware_address(from),
        destination: to.map_or([u8::MAX; 6], hardware_address),
        ether_type: EtherType::IPV4,
    };
    let source = packet.source.unwrap_or(from).address();
    let destination = packet.destination.or(to).map_or([u8::MAX; 4], NodeId::address);
    let length = packet.payload.len().try_into().unwrap_or(u16::MAX);
    let mut ip =
        Ipv4Header::new(length, packet.ttl, IpNumber(packet.protocol), source, destination)
            .map_err(|_| {
                Error::new(format!("a message at {at} s is too large for an IP packet"))
            })?;
    ip.header_checksum = ip.calc_header_checksum();
    let frame = [&ethernet.to_bytes()[..], &ip.to_bytes(), &packet.payload].concat();
    let record = PcapPacket::new(Duration::from_nanos(at.as_nanos()), frame.len() as u32, frame);
    writer.write_packet(&record.map_err(Error::new)?).map(drop).map_err(Error::new)
}

/// A locally administered address that ends in the node's IP address.
fn hardware_address(node: NodeId) -> [u8; 6] {
    let [a, b, c, d] = node.address();
    [2, 0, a, b, c, d]
}
