//! Draws the traffic of a scenario.
//!
//! Each scenario first draws which kinds of traffic it has at all, as in Groce et al., *Swarm
//! Testing*. Flows disturb each other mostly where they share an end, so new ones often do.

use meshproof_model::{Flow, Links, NodeId, Time};
use rand::Rng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;

use super::case::Stream;
use super::networks;
use crate::explorer::walker::{just_either_side, log_scale, uniform};

const MOST_STREAMS: usize = 16;
const MOST_PACKETS: u32 = 300;
/// Enough to overflow the usual buffer of 64 packets.
const LONGEST_BURST: usize = 80;
/// Traffic lasts for up to this many of the protocol's longest time.
const LONGEST_SPAN: u64 = 3;
/// How far from one of the protocol's own times a time may be that is aimed at it.
const AIM: Time = Time::millis(100);

#[derive(Clone, Copy)]
enum Kind {
    Single,
    Burst,
    Steady,
}

struct Drawer<'a> {
    links: &'a Links,
    /// The protocol's own times, in order.
    times: &'a [Time],
    rng: &'a mut Pcg64Mcg,
    /// No stream starts after this, or goes on for longer.
    span: Time,
    /// How often a new flow shares an end with an earlier one.
    sharing: f64,
    streams: Vec<Stream>,
}

pub(super) fn draw(links: &Links, times: &[Time], rng: &mut Pcg64Mcg) -> Vec<Stream> {
    let longest = times.last().copied().unwrap_or(Time::seconds(1)) * LONGEST_SPAN;
    let span = match rng.random_range(0..8) {
        0..2 => Time::ZERO,
        2..4 => log_scale(rng, Time::millis(1), longest),
        _ => uniform(rng, Time::ZERO, longest),
    };
    let mut kinds = vec![Kind::Single];
    kinds.extend(rng.random_bool(0.15).then_some(Kind::Burst));
    kinds.extend((rng.random_bool(0.7) && span > Time::ZERO).then_some(Kind::Steady));
    let count = networks::log_scale(rng, 1..=MOST_STREAMS.min(3 * links.nodes().len()));
    let sharing = [0.3, 0.8, 1.0][rng.random_range(0..3)];
    let mut drawer = Drawer { links, times, rng, span, sharing, streams: Vec::new() };
    let mut packets_left = MOST_PACKETS;
    while drawer.streams.len() < count && packets_left > 0 {
        let kind = kinds[drawer.rng.random_range(0..kinds.len())];
        let stream = drawer.stream(kind);
        let packets = stream.packets.min(packets_left);
        drawer.streams.push(Stream { packets, ..stream });
        packets_left -= packets;
    }
    drawer.streams
}

impl Drawer<'_> {
    fn stream(&mut self, kind: Kind) -> Stream {
        let single = Stream::single(self.flow(), self.start());
        match kind {
            Kind::Single => single,
            Kind::Burst => {
                let gap = log_scale(self.rng, Time::micros(10), Time::millis(50));
                Stream {
                    gap,
                    packets: networks::log_scale(self.rng, 2..=LONGEST_BURST) as u32,
                    ..single
                }
            }
            Kind::Steady => {
                let gap = self.gap().max(self.span / u64::from(MOST_PACKETS)).max(Time::micros(10));
                let start = if self.rng.random_bool(0.5) { single.start / 4 } else { single.start };
                let length = uniform(self.rng, self.span / 2, self.span) - start;
                Stream {
                    start,
                    gap,
                    packets: 2 + (length.as_nanos() / gap.as_nanos()) as u32,
                    ..single
                }
            }
        }
    }

    fn flow(&mut self) -> Flow {
        let earlier = self.streams.choose(self.rng).filter(|_| self.rng.random_bool(self.sharing));
        let Some(Flow { source, destination }) = earlier.map(|stream| stream.flow) else {
            let source = NodeId::new(self.rng.random_range(0..self.links.nodes().len()));
            return Flow { source, destination: self.other_than(source) };
        };
        match self.rng.random_range(0..8) {
            0 => Flow { source, destination },
            1 => Flow { source: destination, destination: source },
            2..4 => Flow { source: self.other_than(destination), destination },
            4..6 => Flow { source, destination: self.other_than(source) },
            _ => Flow { source: self.other_than(source), destination: source },
        }
    }

    /// Any other node, or else one of those furthest away.
    fn other_than(&mut self, node: NodeId) -> NodeId {
        let distances = self.links.distances(node);
        let furthest = distances.iter().max().filter(|_| self.rng.random_bool(0.3));
        let fits = |other: &NodeId| {
            *other != node
                && furthest.is_none_or(|it| *it <= Some(0) || distances[other.index()] == *it)
        };
        let others: Vec<NodeId> = self.links.nodes().filter(fits).collect();
        others[self.rng.random_range(0..others.len())]
    }

    /// Anywhere in the span, or at one of the protocol's own times after some earlier packet.
    fn start(&mut self) -> Time {
        let Some(&earlier) = self.streams.choose(self.rng) else { return Time::ZERO };
        let packet =
            earlier.start + if self.rng.random_bool(0.5) { earlier.span() } else { Time::ZERO };
        match self.rng.random_range(0..8) {
            _ if self.span == Time::ZERO && self.rng.random_bool(0.6) => Time::ZERO,
            _ if self.span == Time::ZERO => log_scale(self.rng, Time::micros(10), Time::millis(30)),
            0 => just_either_side(self.rng, packet, AIM),
            1..3 => packet + self.own_time(),
            _ => uniform(self.rng, Time::ZERO, self.span),
        }
    }

    /// One of the protocol's own times, or a part of one, so that it keeps something alive.
    fn gap(&mut self) -> Time {
        let own = self.own_time();
        match self.rng.random_range(0..3) {
            0 => own,
            1 => uniform(self.rng, own / 4, own),
            _ => log_scale(self.rng, self.span / 100, self.span / 4),
        }
    }

    /// One of the protocol's own times, or just either side of it.
    fn own_time(&mut self) -> Time {
        let own = self.times.choose(self.rng).copied().unwrap_or(self.span);
        if self.rng.random_bool(0.2) { own } else { just_either_side(self.rng, own, AIM) }
    }
}
