//! One scenario of a hunt: a network, and the packets that its nodes are given.

use meshproof_model::{Flow, FlowSpec, Graph, Result, Time, Topology};

use crate::explorer::exploration::Exploration;

#[derive(Clone, Debug)]
pub(super) struct Case {
    pub graph: Graph,
    pub streams: Vec<Stream>,
}

/// Some packets of one flow, evenly spaced.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stream {
    pub flow: Flow,
    pub start: Time,
    pub gap: Time,
    pub packets: u32,
}

impl Stream {
    pub fn single(flow: Flow, start: Time) -> Self {
        Self { flow, start, gap: Time::ZERO, packets: 1 }
    }

    /// From its first packet to its last.
    pub fn span(&self) -> Time {
        self.gap * u64::from(self.packets.saturating_sub(1))
    }
}

impl Case {
    pub fn with_flows(graph: Graph, flows: &[FlowSpec]) -> Result<Self> {
        let stream = |spec: &FlowSpec| {
            let (flow, gap) = (spec.resolve(graph.names())?, spec.gap.unwrap_or_default());
            Ok(Stream { flow, start: spec.start, gap, packets: spec.packets })
        };
        Ok(Self { streams: flows.iter().map(stream).collect::<Result<_>>()?, graph })
    }

    /// Its streams, as `--flow` takes them.
    pub fn flows(&self) -> Vec<FlowSpec> {
        let spec = |&Stream { flow, start, gap, packets }: &Stream| {
            let names = self.graph.names();
            let single = FlowSpec::new(&names[flow.source], &names[flow.destination], start);
            if packets > 1 { single.repeated(gap, packets) } else { single }
        };
        self.streams.iter().map(spec).collect()
    }

    /// `bounds`, with this network and this traffic in place of its own.
    pub fn within(&self, bounds: &Exploration) -> Exploration {
        let mut scenario = bounds.scenario.clone();
        scenario.flows = self.flows();
        let topology = Topology::given("a drawn network", vec![self.graph.clone()]);
        Exploration { topology, scenario, coverage: false, ..*bounds }
    }

    /// This case without the packets that start at `time` or later.
    pub fn until(&self, time: Time) -> Self {
        let cut = |stream: &Stream| {
            let fit = (time - stream.start).as_nanos().div_ceil(stream.gap.as_nanos().max(1));
            Stream { packets: fit.min(stream.packets.into()) as u32, ..*stream }
        };
        let streams = self.streams.iter().map(cut).filter(|stream| stream.packets > 0).collect();
        Self { graph: self.graph.clone(), streams }
    }

    /// When to look for leads: at the last packet of all, and at each packet of the longest stream.
    /// A look costs more on a large network, so there it is only at every few packets.
    pub fn moments(&self) -> Vec<Time> {
        let last = self.streams.iter().map(|it| it.start + it.span()).max();
        let every = 1 + self.graph.names().nodes().len() / 6;
        let packets = |&Stream { start, gap, packets, .. }: &Stream| {
            (0..packets).rev().step_by(every * every).map(move |place| start + gap * place.into())
        };
        let longest = self.streams.iter().max_by_key(|stream| stream.span());
        longest.into_iter().flat_map(packets).chain(last).collect()
    }

    pub fn packets(&self) -> u64 {
        self.streams.iter().map(|stream| u64::from(stream.packets)).sum()
    }
}
