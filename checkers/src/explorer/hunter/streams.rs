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

const MOST_STREAMS: usize = 24;
const MOST_PACKETS: u32 = 300;
/// A steady stream has at most about so many packets.
const LONGEST_STREAM: u64 = 60;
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

/// How a scenario's streams are spread over its time.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Spread {
    /// All at about one instant, so that their floods race.
    AtOnce,
    /// In a few such waves, so that floods race through the tables that earlier ones have filled.
    /// The flows of one wave often have one source.
    InWaves,
    Anywhere,
    /// Some race at the start, steady ones go on from there, and the rest come at the end. Those
    /// meet the tables as long use has left them, with some entries kept alive and others gone.
    AtBothEnds,
}

/// Which nodes a scenario's flows join.
#[derive(Clone, Copy)]
enum Ends {
    /// Any two. So great a share of the flows has an end of an earlier one.
    Any { sharing: f64 },
    /// A gateway and some other node. These shares of the flows are from the gateway, in the first
    /// half of the scenario and in the second.
    Gateway { node: NodeId, outbound: [f64; 2] },
}

struct Drawer<'a> {
    links: &'a Links,
    /// The protocol's own times, in order.
    times: &'a [Time],
    rng: &'a mut Pcg64Mcg,
    spread: Spread,
    /// About how long the traffic lasts.
    span: Time,
    ends: Ends,
    streams: Vec<Stream>,
}

/// If faults end at a `horizon`, most scenarios keep their traffic within it.
pub(super) fn draw(
    links: &Links,
    times: &[Time],
    horizon: Option<Time>,
    rng: &mut Pcg64Mcg,
) -> Vec<Stream> {
    let longest = times.last().copied().unwrap_or(Time::seconds(1)) * LONGEST_SPAN;
    let longest = horizon.filter(|_| rng.random_bool(0.7)).map_or(longest, |it| it.min(longest));
    let (spread, span) = match rng.random_range(0..13) {
        0..2 => (Spread::AtOnce, Time::millis(30)),
        2..6 => (Spread::InWaves, log_scale(rng, longest / 500, longest / 10)),
        6 => (Spread::Anywhere, log_scale(rng, Time::millis(1), longest)),
        7..9 => (Spread::Anywhere, uniform(rng, Time::ZERO, longest)),
        _ => (Spread::AtBothEnds, uniform(rng, longest / 8, longest)),
    };
    let mut kinds = vec![Kind::Single; rng.random_range(1..=6)];
    kinds.extend(rng.random_bool(0.15).then_some(Kind::Burst));
    kinds.extend(
        (rng.random_bool(0.6) && !matches!(spread, Spread::AtOnce | Spread::InWaves))
            .then_some(Kind::Steady),
    );
    let most = MOST_STREAMS.min(3 * links.nodes().len());
    let count = match spread {
        Spread::AtBothEnds => rng.random_range(2..=most),
        Spread::InWaves => rng.random_range(2..=most.min(10)),
        _ => networks::log_scale(rng, 1..=most),
    };
    let ends = match rng.random_range(0..5) {
        0 => Ends::Any { sharing: 0.3 },
        1 => Ends::Any { sharing: 0.9 },
        _ => {
            let node = NodeId::new(rng.random_range(0..links.nodes().len()));
            let outbound = [[0.0, 0.0], [0.5, 0.5], [1.0, 0.0], [0.1, 0.9]][rng.random_range(0..4)];
            Ends::Gateway { node, outbound }
        }
    };
    let mut drawer = Drawer { links, times, rng, spread, span, ends, streams: Vec::new() };
    let mut packets_left = MOST_PACKETS;
    while drawer.streams.len() < count && packets_left > 0 {
        let kind = match spread {
            Spread::AtBothEnds if drawer.streams.is_empty() => Kind::Steady,
            _ => kinds[drawer.rng.random_range(0..kinds.len())],
        };
        let stream = drawer.stream(kind);
        let packets = stream.packets.min(packets_left);
        drawer.streams.push(Stream { packets, ..stream });
        packets_left -= packets;
    }
    drawer.streams
}

impl Drawer<'_> {
    fn stream(&mut self, kind: Kind) -> Stream {
        let start = self.start(kind);
        let single = Stream::single(self.flow(start), start);
        match kind {
            Kind::Single => single,
            Kind::Burst => {
                let gap = log_scale(self.rng, Time::micros(10), Time::millis(50));
                let packets = networks::log_scale(self.rng, 2..=LONGEST_BURST) as u32;
                Stream { gap, packets, ..single }
            }
            Kind::Steady => {
                let gap = self.gap().max(self.span / LONGEST_STREAM).max(Time::micros(10));
                let end = match self.spread {
                    Spread::AtBothEnds => self.span,
                    _ => uniform(self.rng, single.start, self.span),
                };
                let packets = 2 + ((end - single.start).as_nanos() / gap.as_nanos()) as u32;
                Stream { gap, packets, ..single }
            }
        }
    }

    fn flow(&mut self, start: Time) -> Flow {
        let in_its_wave = |last: &&Stream| self.spread == Spread::InWaves && last.start == start;
        if let Some(&Stream { flow: Flow { source, .. }, .. }) =
            self.streams.last().filter(in_its_wave)
            && self.rng.random_bool(0.6)
        {
            return Flow { source, destination: self.other_than(source) };
        }
        match self.ends {
            Ends::Any { sharing } => self.any_flow(sharing),
            Ends::Gateway { node, outbound } => {
                let other = self.other_than(node);
                match self.rng.random_bool(outbound[usize::from(start > self.span / 2)]) {
                    true => Flow { source: node, destination: other },
                    false => Flow { source: other, destination: node },
                }
            }
        }
    }

    fn any_flow(&mut self, sharing: f64) -> Flow {
        let earlier = self.streams.choose(self.rng).filter(|_| self.rng.random_bool(sharing));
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
        let furthest = distances
            .iter()
            .max()
            .filter(|_| self.rng.random_bool(if self.streams.is_empty() { 0.6 } else { 0.2 }));
        let fits = |other: &NodeId| {
            *other != node
                && furthest.is_none_or(|it| *it <= Some(0) || distances[other.index()] == *it)
        };
        let others: Vec<NodeId> = self.links.nodes().filter(fits).collect();
        others[self.rng.random_range(0..others.len())]
    }

    fn start(&mut self, kind: Kind) -> Time {
        let Some(&earlier) = self.streams.choose(self.rng) else { return Time::ZERO };
        let packet =
            earlier.start + if self.rng.random_bool(0.5) { earlier.span() } else { Time::ZERO };
        match (self.spread, kind, self.rng.random_range(0..8)) {
            (Spread::AtOnce, _, 0..5) => Time::ZERO,
            (Spread::AtOnce, ..) => log_scale(self.rng, Time::micros(10), self.span),
            (Spread::InWaves, _, 0..5) => self.streams[self.streams.len() - 1].start,
            (Spread::InWaves, ..) => self.streams[self.streams.len() - 1].start + self.span / 4,
            (Spread::Anywhere, _, 0) => just_either_side(self.rng, packet, AIM),
            (Spread::Anywhere, _, 1..3) => packet + self.own_time(),
            (Spread::Anywhere, ..) => uniform(self.rng, Time::ZERO, self.span),
            (_, Kind::Steady, _) | (.., 0..3) => {
                log_scale(self.rng, Time::millis(1), self.span / 8)
            }
            _ => self.span - log_scale(self.rng, Time::millis(1), self.span / 8),
        }
    }

    /// One of the protocol's own times, or a part of one, so that it keeps something alive.
    fn gap(&mut self) -> Time {
        let own = self.own_time();
        match self.rng.random_range(0..4) {
            0 => own,
            1 => uniform(self.rng, own / 4, own),
            _ => log_scale(self.rng, self.span / LONGEST_STREAM, self.span / 6),
        }
    }

    /// One of the protocol's own times, or just either side of it.
    fn own_time(&mut self) -> Time {
        let own = self.times.choose(self.rng).copied().unwrap_or(self.span);
        if self.rng.random_bool(0.2) { own } else { just_either_side(self.rng, own, AIM) }
    }
}
