//! DSR's messages in the formats of RFC 4728 §6.

use meshproof_model::{Data, IpPacket, Link, NodeId};

use super::{Body, Message, Request, SourceRoute};
use crate::policy::{Policy, extension_option, option};
use crate::source_routing::header::{EXPERIMENT, packet};

const IP_PROTOCOL: u8 = 48;
const REQUEST: u8 = 1;
const REPLY: u8 = 2;
const ERROR: u8 = 3;
const SOURCE_ROUTE: u8 = 96;
const PAD_1: u8 = 224;
const NODE_UNREACHABLE: u8 = 1;

pub(super) fn encode<Y: Policy>(message: &Message<Y>) -> IpPacket {
    // Wireshark cannot skip an option that it does not know, so an extension follows the header.
    let extension = message.extended().map(|(_, extension)| extension_option::<Y>(extension));
    let extension = extension.filter(|it| !it.is_empty()).map(|it| IpPacket::new(EXPERIMENT, it));
    match message {
        Message::Request(message) => {
            let mut packet = packet(IP_PROTOCOL, &request(message), extension);
            (packet.source, packet.ttl) = (Some(message.flood.origin), message.hop_limit);
            packet
        }
        Message::Hello(_) => packet(IP_PROTOCOL, &[], extension),
        Message::Routed(route, body) => {
            let (source, options) = match body {
                Body::Data(data) => {
                    return packet(IP_PROTOCOL, &source_route(route), Some((*data).into()));
                }
                Body::Error(link) => (link.from, error(*link, route.destination())),
                Body::Reply { found, .. } => {
                    let mut reply = option(REPLY, &[vec![0], addresses(&found[1..])].concat());
                    // A header that another follows is a whole number of words.
                    reply.extend(extension.is_some().then_some(PAD_1));
                    (route.nodes[0], reply)
                }
            };
            let options = [options, source_route(route)].concat();
            let mut packet = packet(IP_PROTOCOL, &options, extension);
            (packet.source, packet.destination) = (Some(source), Some(route.destination()));
            packet.ttl = Data::HOP_LIMIT.saturating_sub(route.at);
            packet
        }
    }
}

/// §6.2, behind any error that it carries (§3.4.4).
fn request<Y: Policy>(Request { flood, target, record, broken, .. }: &Request<Y>) -> Vec<u8> {
    let id = (flood.id as u16).to_be_bytes();
    let request = option(REQUEST, &[&id[..], &target.address(), &addresses(&record[1..])].concat());
    [broken.map(|link| error(link, flood.origin)).unwrap_or_default(), request].concat()
}

/// §6.4. The protocol does not keep the Salvage count of the packet that failed, so it is 0.
fn error(Link { from, to }: Link, destination: NodeId) -> Vec<u8> {
    option(ERROR, &[vec![NODE_UNREACHABLE, 0], addresses(&[from, destination, to])].concat())
}

/// §6.7. It lists the relays, behind any node that salvaged the packet. A single hop needs none.
fn source_route(route: &SourceRoute) -> Vec<u8> {
    let listed = &route.nodes[usize::from(route.salvages == 0)..route.nodes.len() - 1];
    if listed.is_empty() {
        return Vec::new();
    }
    let counts = u16::from(route.salvages) << 6 | (route.ahead().len() - 1) as u16;
    option(SOURCE_ROUTE, &[&counts.to_be_bytes()[..], &addresses(listed)].concat())
}

fn addresses(nodes: &[NodeId]) -> Vec<u8> {
    nodes.iter().flat_map(|node| node.address()).collect()
}
