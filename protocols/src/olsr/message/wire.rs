//! OLSR's messages in the formats of RFC 3626 §3.3, §6.1 and §9.1.

use meshproof_model::{IpPacket, NodeId, Time};

use super::{Hello, Packet};

const PORT: u16 = 698;
const HELLO: u8 = 1;
const TC: u8 = 2;

/// §6.1.1: a neighbour type in two bits, and then a link type in two.
const SYMMETRIC: u8 = 0b01_10;
const RELAY: u8 = 0b10_10;
const HEARD: u8 = 0b00_01;
const LOST: u8 = 0b00_11;

/// The protocol numbers only its TCs, so packets and HELLOs have the number 0.
pub(super) fn encode(packet: &Packet, sender: NodeId) -> IpPacket {
    let (kind, validity, origin, [ttl, hops], number, body) = match packet {
        Packet::Data(data) => return (*data).into(),
        Packet::Hello(message) => (HELLO, message.validity, sender, [1, 0], 0, hello(message)),
        Packet::Tc(tc) => {
            let mut body = [(tc.ansn.0 as u16).to_be_bytes(), [0, 0]].concat();
            body.extend(tc.advertised.iter().flat_map(|node| node.address()));
            let way = [tc.time_to_live, u8::MAX - tc.time_to_live];
            (TC, tc.validity, tc.origin, way, tc.number.0 as u16, body)
        }
    };
    let length = |headers: usize| ((headers + body.len()) as u16).to_be_bytes();
    let fields: [&[u8]; 8] = [
        &length(16),
        &[0, 0],
        &[kind, time(validity)],
        &length(12),
        &origin.address(),
        &[ttl, hops],
        &number.to_be_bytes(),
        &body,
    ];
    IpPacket::udp(PORT, &fields.concat())
}

/// §6.1.
fn hello(Hello { interval, willingness, symmetric, relays, heard, lost, .. }: &Hello) -> Vec<u8> {
    let mut body = vec![0, 0, time(*interval), willingness.0];
    let others: Vec<_> = symmetric.iter().copied().filter(|node| !relays.contains(node)).collect();
    for (code, nodes) in [(SYMMETRIC, &others), (RELAY, relays), (HEARD, heard), (LOST, lost)] {
        if !nodes.is_empty() {
            body.extend([[code, 0], ((4 + 4 * nodes.len()) as u16).to_be_bytes()].concat());
            body.extend(nodes.iter().flat_map(|node| node.address()));
        }
    }
    body
}

/// §18.3: the least (1 + a/16) × 2^b sixteenths of a second that is not shorter, as a and then b.
fn time(span: Time) -> u8 {
    let nanos = |code: u8| (u64::from(16 + code % 16) * (1_000_000_000 / 256)) << (code / 16);
    (0..=u8::MAX).find(|&code| nanos(code) >= span.as_nanos()).unwrap_or(u8::MAX).rotate_left(4)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_coded_as_in_the_examples_of_section_18_3() {
        let coded = [2, 6, 15, 30].map(|seconds| time(Time::seconds(seconds)));
        assert_eq!(coded, [0x05, 0x86, 0xe7, 0xe8]);
    }
}
