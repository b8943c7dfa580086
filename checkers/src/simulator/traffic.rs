//! Who sends data packets to whom, and when.

use std::collections::BTreeSet;

use meshproof_model::{Error, Flow, FlowSpec, Names, Result, Time};

use super::random::{Purpose, Random};

/// The most data packets that a run may send. Each is remembered until the end.
const MAX_PACKETS: u64 = 20_000_000;
/// The most flows that may be drawn.
const MAX_RANDOM_FLOWS: usize = 100_000;

/// Packets of one size from one node to another, at a constant rate.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Stream {
    /// Its ends, and the time of its first packet.
    pub flow: FlowSpec,
    /// Each packet's size, before the network layer adds any header.
    pub bytes: u16,
    /// The time between two packets, or `None` for a single packet.
    pub interval: Option<Time>,
    /// Whether each gap is drawn from half to one and a half times the interval.
    pub varies: bool,
    /// No packet is sent at or after this.
    pub stop: Time,
    /// No more packets are sent than this.
    pub most_packets: u64,
}

impl Stream {
    /// The packets of `flow`, each of `bytes`: a single one, unless `flow` is itself a stream.
    pub fn new(flow: FlowSpec, bytes: u16) -> Self {
        let (interval, most_packets) =
            (flow.gap, flow.gap.map_or(u64::MAX, |_| flow.packets.into()));
        Self { flow, bytes, interval, varies: false, stop: Time::NEVER, most_packets }
    }
}

/// Flows between different pairs of nodes, which the seed picks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RandomFlows {
    count: usize,
    earliest: Time,
    latest: Time,
}

impl RandomFlows {
    /// `count` flows, each of which starts at some time in `starts`.
    pub fn new(count: usize, starts: std::ops::RangeInclusive<Time>) -> Self {
        let (earliest, latest) = starts.into_inner();
        Self { count, earliest, latest }
    }

    pub(super) fn draw(&self, names: &Names, seed: u64) -> Result<Vec<FlowSpec>> {
        let nodes: Vec<_> = names.nodes().collect();
        let count = nodes.len() as u64;
        let most = (nodes.len() * nodes.len().saturating_sub(1)).min(MAX_RANDOM_FLOWS);
        if self.count > most {
            return Err(Error::new(format!("{count} nodes can have at most {most} random flows")));
        }
        if self.earliest > self.latest {
            return Err(Error::new("the random flows' first start is after their last"));
        }
        let mut random = Random::new(seed, Purpose::Flows);
        let (mut pairs, mut flows) = (BTreeSet::new(), Vec::new());
        while flows.len() < self.count {
            let [source, destination] = [(); 2].map(|()| nodes[random.below(count) as usize]);
            if source != destination && pairs.insert((source, destination)) {
                let start = random.time_between(self.earliest, self.latest);
                flows.push(FlowSpec::new(&names[source], &names[destination], start));
            }
        }
        Ok(flows)
    }
}

/// A stream in a run, with times that count from boot.
pub(super) struct Source {
    pub flow: Flow,
    pub bytes: u16,
    pub start: Time,
    interval: Option<Time>,
    varies: bool,
    stop: Time,
    packets_left: u64,
}

impl Source {
    /// The sources of a run that lasts from `origin` until `end`.
    pub fn all(streams: &[Stream], names: &Names, origin: Time, end: Time) -> Result<Vec<Self>> {
        let source = |stream: &Stream| {
            if stream.interval == Some(Time::ZERO) {
                return Err(Error::new(format!(
                    "flow {}: its interval must be above 0",
                    stream.flow
                )));
            }
            Ok(Self {
                flow: stream.flow.resolve(names)?,
                bytes: stream.bytes,
                start: origin + stream.flow.start,
                interval: stream.interval,
                varies: stream.varies,
                stop: end.min(origin + stream.stop),
                packets_left: stream.most_packets,
            })
        };
        let sources: Vec<Self> = streams.iter().map(source).collect::<Result<_>>()?;
        let packets = sources.iter().map(Self::expected_packets).fold(0, u64::saturating_add);
        if packets > MAX_PACKETS {
            return Err(Error::new(format!(
                "the flows would send {packets} packets, and a run has at most {MAX_PACKETS}"
            )));
        }
        Ok(sources)
    }

    fn expected_packets(&self) -> u64 {
        let span = (self.stop - self.start).as_nanos();
        self.interval.map_or(1, |gap| span.div_ceil(gap.as_nanos())).min(self.packets_left)
    }

    /// When the first packet is due, if ever.
    pub fn first(&mut self) -> Option<Time> {
        self.take_packet(self.start)
    }

    /// When the packet after the one sent `now` is due, if ever.
    pub fn next(&mut self, now: Time, random: &mut Random) -> Option<Time> {
        let interval = self.interval?;
        let spread = if self.varies { interval / 2 } else { Time::ZERO };
        self.take_packet(now + random.time_between(interval - spread, interval + spread))
    }

    fn take_packet(&mut self, at: Time) -> Option<Time> {
        self.packets_left = self.packets_left.checked_sub(1)?;
        (at < self.stop).then_some(at)
    }
}
