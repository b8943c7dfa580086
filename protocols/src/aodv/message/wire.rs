//! AODV's messages in the formats of RFC 3561 §5.

use meshproof_model::{Flow, IpPacket, NodeId, SequenceNumber, Time};

use super::{Hello, Message, Reply, Request, RouteError};
use crate::policy::{Policy, extension_option};

const PORT: u16 = 654;

pub(super) fn encode<Y: Policy>(message: &Message<Y>, sender: NodeId) -> IpPacket {
    let mut words = match message {
        Message::Request(message) => request(message),
        Message::Reply(Reply { flow, number, hops, lifetime, acknowledge, .. }) => {
            reply([u8::from(*acknowledge) << 6, *hops], *flow, *number, *lifetime)
        }
        Message::Hello(Hello { number, lifetime, .. }) => {
            reply([0, 0], Flow { source: sender, destination: sender }, *number, *lifetime)
        }
        Message::Error(message) => error(message),
        Message::Acknowledgement => vec![4, 0],
        Message::Data(packet) => return (*packet).into(),
    };
    if let Some((_, extension)) = message.for_policy() {
        words.extend(extension_option::<Y>(extension));
    }
    let mut packet = IpPacket::udp(PORT, &words);
    if let Message::Request(request) = message {
        packet.ttl = request.ttl;
    }
    packet
}

/// §5.1.
fn request<Y: Policy>(request: &Request<Y>) -> Vec<u8> {
    let flags = u8::from(request.gratuitous) << 5
        | u8::from(request.destination_only) << 4
        | u8::from(request.destination_number.is_none()) << 3;
    [
        [1, flags, 0, request.hops],
        request.id.to_be_bytes(),
        request.flow.destination.address(),
        request.destination_number.unwrap_or_default().0.to_be_bytes(),
        request.flow.source.address(),
        request.source_number.0.to_be_bytes(),
    ]
    .concat()
}

/// §5.2.
fn reply([flags, hops]: [u8; 2], flow: Flow, number: SequenceNumber, lifetime: Time) -> Vec<u8> {
    let milliseconds = u32::try_from(lifetime.as_nanos() / 1_000_000).unwrap_or(u32::MAX);
    [
        [2, flags, 0, hops],
        flow.destination.address(),
        number.0.to_be_bytes(),
        flow.source.address(),
        milliseconds.to_be_bytes(),
    ]
    .concat()
}

/// §5.3, which has room for 255 destinations.
fn error(RouteError { unreachable, repaired }: &RouteError) -> Vec<u8> {
    let count = u8::try_from(unreachable.len()).unwrap_or(u8::MAX);
    let pairs = unreachable.iter().take(count.into()).flat_map(|(destination, number)| {
        [destination.address(), number.unwrap_or_default().0.to_be_bytes()]
    });
    [[3, u8::from(*repaired) << 7, 0, count]].into_iter().chain(pairs).flatten().collect()
}
