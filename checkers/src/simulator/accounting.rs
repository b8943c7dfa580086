//! Accounts for every data packet, and counts control messages.
//!
//! A lost ACK or a broadcast makes copies of a packet, so each copy is tracked: it is
//! either with a node's protocol or with the link layer. A packet is delivered once any copy has
//! arrived, and dropped once none is left.

use std::collections::BTreeMap;

use meshproof_model::{Data, Flow, Kind, NodeId, PacketOutcome, Reason, Time};
use smallvec::SmallVec;

use super::outcome::{Outcome, ratio};

/// Where a node's protocol got a copy from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CopyOrigin {
    /// From its user, or back from its link layer.
    Own,
    /// From a neighbour. Sending it on is forwarding.
    Received,
}

struct Packet {
    created: Time,
    source: u32,
    with_link_layer: u32,
    holders: SmallVec<[(NodeId, CopyOrigin); 2]>,
    /// Delivered, or else why a copy was last dropped.
    status: PacketOutcome,
}

#[derive(Clone, Default)]
struct Work {
    forwarded: u64,
    control: u64,
}

pub(super) struct PacketAccounts {
    packets: Vec<Packet>,
    nodes: Vec<Work>,
    control: BTreeMap<Kind, u64>,
    control_bytes: u64,
    delays: Vec<Time>,
    hops: u64,
    delivered_bytes: u64,
}

impl PacketAccounts {
    pub fn new(nodes: usize) -> Self {
        Self {
            packets: Vec::new(),
            nodes: vec![Work::default(); nodes],
            control: BTreeMap::new(),
            control_bytes: 0,
            delays: Vec::new(),
            hops: 0,
            delivered_bytes: 0,
        }
    }

    /// Creates a packet of the traffic source at this index. The source's node holds it.
    pub fn open(&mut self, source: u32, flow: Flow, bytes: u16, now: Time) -> Data {
        self.packets.push(Packet {
            created: now,
            source,
            with_link_layer: 0,
            holders: SmallVec::from_slice(&[(flow.source, CopyOrigin::Own)]),
            status: PacketOutcome::Discarded(Reason::Lost),
        });
        Data::new(self.packets.len() as u32 - 1, flow, bytes)
    }

    /// Whether this is a packet of the run. A faulty protocol may make one up.
    pub fn knows(&self, packet: Data) -> bool {
        (packet.id as usize) < self.packets.len()
    }

    pub fn count_control(&mut self, node: NodeId, kind: Kind, bytes: u32) {
        self.nodes[node.index()].control += 1;
        *self.control.entry(kind).or_default() += 1;
        self.control_bytes += u64::from(bytes);
    }

    /// The protocol of `node` gets a copy.
    pub fn give_to_protocol(&mut self, packet: Data, node: NodeId, origin: CopyOrigin) {
        self.packets[packet.id as usize].holders.push((node, origin));
    }

    /// The protocol of `node` gives a copy to its link layer.
    pub fn give_to_link_layer(&mut self, packet: Data, node: NodeId) {
        let packet = &mut self.packets[packet.id as usize];
        packet.with_link_layer += 1;
        if packet.take_from(node) == Some(CopyOrigin::Received) {
            self.nodes[node.index()].forwarded += 1;
        }
    }

    /// A link layer has finished with its copy, and dropped it if there is a `reason`.
    pub fn release(&mut self, packet: Data, reason: Option<Reason>) {
        let packet = &mut self.packets[packet.id as usize];
        packet.with_link_layer -= 1;
        if let Some(reason) = reason {
            packet.note_drop(reason);
        }
    }

    /// A copy has vanished between the link layer and the protocol.
    pub fn lose(&mut self, packet: Data, reason: Reason) {
        self.packets[packet.id as usize].note_drop(reason);
    }

    /// The protocol of `node` has finished with its copy.
    pub fn close(&mut self, data: Data, node: NodeId, status: PacketOutcome, now: Time) {
        let packet = &mut self.packets[data.id as usize];
        packet.take_from(node);
        match status {
            PacketOutcome::Discarded(reason) => packet.note_drop(reason),
            PacketOutcome::Delivered if packet.status == PacketOutcome::Delivered => {}
            PacketOutcome::Delivered => {
                packet.status = PacketOutcome::Delivered;
                self.delays.push(now - packet.created);
                self.hops += u64::from(data.relays) + 1;
                self.delivered_bytes += u64::from(data.bytes);
            }
        }
    }

    /// Drops every copy that the protocol of `node` holds.
    pub fn shut_down(&mut self, node: NodeId) {
        for packet in &mut self.packets {
            while packet.take_from(node).is_some() {
                packet.note_drop(Reason::NodeDown);
            }
        }
    }

    /// Fills in an outcome that has its duration, its nodes and its flows.
    pub fn report(&mut self, outcome: &mut Outcome) {
        let mut dropped = BTreeMap::new();
        for packet in &self.packets {
            let flow = &mut outcome.flows[packet.source as usize];
            flow.sent += 1;
            match packet.status {
                PacketOutcome::Delivered => flow.delivered += 1,
                _ if packet.with_link_layer > 0 || !packet.holders.is_empty() => {
                    outcome.in_flight += 1;
                }
                PacketOutcome::Discarded(reason) => {
                    flow.unreachable += u64::from(reason == Reason::Unreachable);
                    *dropped.entry(reason).or_default() += 1;
                }
            }
        }
        for (node, work) in outcome.nodes.iter_mut().zip(&self.nodes) {
            (node.forwarded, node.control_packets) = (work.forwarded, work.control);
        }
        let delivered = outcome.flows.iter().map(|flow| flow.delivered).sum();
        outcome.sent = self.packets.len() as u64;
        outcome.delivered = delivered;
        outcome.dropped = by_name(&dropped);
        outcome.delivery_ratio = ratio(delivered as f64, outcome.sent);
        let nanos: u128 = self.delays.iter().map(|delay| u128::from(delay.as_nanos())).sum();
        outcome.mean_delay_s = ratio(nanos as f64 / 1e9, delivered);
        outcome.median_delay_s = median(&mut self.delays).map(Time::as_seconds);
        outcome.mean_hops = ratio(self.hops as f64, delivered);
        if self.delivered_bytes > 0 {
            outcome.throughput_bps = 8.0 * self.delivered_bytes as f64 / outcome.duration_s;
        }
        outcome.control_packets = self.control.values().sum();
        outcome.control_by_kind = by_name(&self.control);
        outcome.control_bytes = self.control_bytes;
        outcome.overhead_ratio = ratio(outcome.control_packets as f64, delivered);
    }
}

impl Packet {
    fn take_from(&mut self, node: NodeId) -> Option<CopyOrigin> {
        let place = self.holders.iter().position(|&(holder, _)| holder == node)?;
        Some(self.holders.swap_remove(place).1)
    }

    fn note_drop(&mut self, reason: Reason) {
        if self.status != PacketOutcome::Delivered {
            self.status = PacketOutcome::Discarded(reason);
        }
    }
}

/// The middle time, or the earlier of the middle two.
fn median(times: &mut [Time]) -> Option<Time> {
    let middle = times.len().checked_sub(1)? / 2;
    Some(*times.select_nth_unstable(middle).1)
}

fn by_name(counts: &BTreeMap<impl ToString, u64>) -> BTreeMap<String, u64> {
    counts.iter().map(|(key, &count)| (key.to_string(), count)).collect()
}
