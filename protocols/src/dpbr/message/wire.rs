//! DPBR's messages as options in a header like DSR's. The paper gives no formats, so these are ours.

use meshproof_model::{Flow, IpPacket, Percent};

use super::{Carried, Cause, Hop, Message, Notification, Reply, Request};
use crate::dpbr::{Reconstruction, Terms};
use crate::policy::option;
use crate::source_routing::header::{EXPERIMENT, packet};

const REQUEST: u8 = 1;
const REPLY: u8 = 2;
const ERROR: u8 = 3;
const NOTIFICATION: u8 = 4;
const HELLO: u8 = 5;
const DATA: u8 = 6;

pub(super) fn encode(message: &Message) -> IpPacket {
    let control = |kind, fields: &[&[u8]], ttl| {
        let mut packet = packet(EXPERIMENT, &option(kind, &fields.concat()), None);
        packet.ttl = ttl;
        packet
    };
    match message {
        Message::Request(Request { flow, flood, terms: asked, record, hop_limit, .. }) => {
            let id = (flood.id as u16).to_be_bytes();
            control(REQUEST, &[&id, &ends(*flow), &terms(*asked), &hops(record)], *hop_limit)
        }
        Message::Reply(Reply { flow, terms: asked, route, at }) => {
            control(REPLY, &[&[0, *at], &ends(*flow), &terms(*asked), &hops(route)], 1)
        }
        Message::Error(flow, cause) => {
            control(ERROR, &[&[0, u8::from(*cause == Cause::UnderMinimum)], &ends(*flow)], 1)
        }
        Message::Notification(Notification { flow, relay, hop_limit }) => {
            control(NOTIFICATION, &[&[0], &ends(*flow), &hops(&[*relay])], *hop_limit)
        }
        Message::Hello(participation) => control(HELLO, &[&[0, level(*participation)]], 1),
        Message::Data(Carried { packet: data, terms: asked, relays }) => {
            let option = option(DATA, &[&terms(*asked)[..], &hops(relays)].concat());
            packet(EXPERIMENT, &option, Some((*data).into()))
        }
    }
}

fn ends(flow: Flow) -> Vec<u8> {
    [flow.source.address(), flow.destination.address()].concat()
}

fn terms(terms: Terms) -> [u8; 4] {
    let flags = u8::from(terms.reply_from_cache) << 1
        | u8::from(terms.reconstruction == Reconstruction::Total);
    let threshold = terms.threshold.try_into().unwrap_or(u8::MAX);
    [level(terms.minimum), level(terms.target), threshold, flags]
}

fn hops(hops: &[Hop]) -> Vec<u8> {
    let hop = |hop: &Hop| hop.node.address().into_iter().chain([level(hop.participation)]);
    hops.iter().flat_map(hop).collect()
}

fn level(participation: Percent) -> u8 {
    participation.get() as u8
}
