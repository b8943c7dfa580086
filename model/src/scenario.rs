//! Flows and settings as users write them: by name, before any network is chosen.

use std::fmt;
use std::str::FromStr;

use crate::link_spec::split_ends;
use crate::{
    Error, ErrorKind, Flow, Graph, LinkCost, Names, NodeId, OneWay, Preset, Result, Time, Value,
};

/// The most packets that a trace, and so the explorer, may have.
const MAX_PACKETS: u64 = 10_000;

/// `SOURCE:DESTINATION`, `SOURCE:DESTINATION@START`, or a stream: `SOURCE:DESTINATION@START+GAPxCOUNT`.
///
/// ```
/// use meshproof_model::{FlowSpec, Time};
///
/// let stream: FlowSpec = "0:4@1+0.5x3".parse()?;
/// assert!(stream.times().eq([1000, 1500, 2000].map(Time::millis)));
/// # Ok::<(), meshproof_model::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FlowSpec {
    /// The source's name.
    pub source: String,
    /// The destination's name.
    pub destination: String,
    /// When the source gets its first packet.
    pub start: Time,
    /// For a stream, the time between two packets.
    pub gap: Option<Time>,
    /// How many packets there are: 1, unless it is a stream.
    pub packets: u32,
}

impl FlowSpec {
    /// A flow that starts at `start`.
    pub fn new(source: impl fmt::Display, destination: impl fmt::Display, start: Time) -> Self {
        let (source, destination) = (source.to_string(), destination.to_string());
        Self { source, destination, start, gap: None, packets: 1 }
    }

    /// This flow as a stream of so many `packets`, each `gap` after the one before.
    #[must_use]
    pub fn repeated(self, gap: Time, packets: u32) -> Self {
        Self { gap: Some(gap), packets, ..self }
    }

    /// When the source gets each packet.
    pub fn times(&self) -> impl DoubleEndedIterator<Item = Time> + use<> {
        let (start, gap) = (self.start, self.gap.unwrap_or_default());
        (0..self.packets).map(move |place| start + gap * place.into())
    }

    /// This flow in a network whose nodes have these names.
    pub fn resolve(&self, names: &Names) -> Result<Flow> {
        let find = |name| names.find(name).map_err(|error| error.about(format!("flow {self}")));
        let flow = Flow { source: find(&self.source)?, destination: find(&self.destination)? };
        if flow.source == flow.destination {
            return Err(Error::new(format!("flow {self}: its source is its destination")));
        }
        if self.packets == 0 || self.gap == Some(Time::ZERO) {
            return Err(Error::new(format!("flow {self}: its gap and its count must be above 0")));
        }
        if self.gap.is_some() && self.times().next_back() > Some(Time::LIMIT) {
            return Err(Error::new(format!("flow {self}: it lasts over {} s", Time::LIMIT)));
        }
        Ok(flow)
    }
}

impl FromStr for FlowSpec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (ends, times) = text.rsplit_once('@').unwrap_or((text, "0"));
        let (start, stream) =
            parse_times(times).map_err(|error| error.about(format!("flow `{text}`")))?;
        let Some((source, destination)) = split_ends(ends) else {
            return Err(Error::new(format!(
                "`{text}` is not a flow, such as 0:2, 0:2@1.5 or 0:2@1+0.5x10"
            )));
        };
        let flow = Self::new(source, destination, start);
        Ok(stream.into_iter().fold(flow, |flow, (gap, packets)| flow.repeated(gap, packets)))
    }
}

/// Reads `START` or `START+GAPxCOUNT`.
fn parse_times(text: &str) -> Result<(Time, Option<(Time, u32)>)> {
    let malformed = || Error::new("a stream is START+GAPxCOUNT, such as 1+0.5x10");
    let Some((times, count)) = text.rsplit_once(['x', 'X', '×']) else {
        let start =
            text.parse().map_err(|error| if text.contains('+') { malformed() } else { error });
        return Ok((start?, None));
    };
    let (start, gap) = times.rsplit_once('+').ok_or_else(malformed)?;
    Ok((start.parse()?, Some((gap.parse()?, u32::parse(count)?))))
}

impl fmt::Display for FlowSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source, self.destination)?;
        match self.gap {
            Some(gap) => write!(f, "@{}+{gap}x{}", self.start, self.packets),
            None if self.start > Time::ZERO => write!(f, "@{}", self.start),
            None => Ok(()),
        }
    }
}

/// `KEY=VALUE` for every node, or `NODE.KEY=VALUE` for one.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assignment {
    /// The node's name, or `None` for every node.
    pub node: Option<String>,
    /// The setting.
    pub key: String,
    /// Its value.
    pub value: String,
}

impl Assignment {
    /// Gives `target`, which is `KEY` or `NODE.KEY`, a value.
    pub fn new(target: &str, value: impl fmt::Display) -> Self {
        // Names may be IP addresses, so the last dot is the one that separates node from key.
        let (node, key) = match target.rsplit_once('.') {
            Some((node, key)) => (Some(node.trim().to_owned()), key),
            None => (None, target),
        };
        Self { node, key: key.trim().to_owned(), value: value.to_string().trim().to_owned() }
    }
}

impl FromStr for Assignment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (target, value) = (text.rsplit_once('='))
            .ok_or_else(|| Error::new(format!("`{text}` is not KEY=VALUE or NODE.KEY=VALUE")))?;
        Ok(Self::new(target, value))
    }
}

impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(node) = &self.node {
            write!(f, "{node}.")?;
        }
        write!(f, "{}={}", self.key, self.value)
    }
}

/// The flows, settings and special links of a run, which fit any network that has what they name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scenario {
    /// The flows.
    pub flows: Vec<FlowSpec>,
    /// The settings. One for a single node overrides one for all; otherwise the later wins.
    pub settings: Vec<Assignment>,
    /// The preset, which applies before any setting.
    pub preset: Option<Preset>,
    /// The links that work in one direction only.
    pub one_way: Vec<OneWay>,
    /// The links that do not cost 1. Of two costs for one link, the later wins.
    pub costs: Vec<LinkCost>,
}

impl Scenario {
    /// The names that its flows, settings and links use. A cost whose names have hyphens of their
    /// own adds none, since only a network can tell where they part.
    pub fn named(&self) -> Vec<&str> {
        let ends = self.flows.iter().flat_map(|flow| [flow.source.as_str(), &flow.destination]);
        let one_way = self.one_way.iter().flat_map(|link| [link.from.as_str(), &link.to]);
        let costs = self.costs.iter().filter(|cost| cost.readings().count() == 1);
        (ends.chain(self.settings.iter().filter_map(|setting| setting.node.as_deref())))
            .chain(one_way)
            .chain(costs.flat_map(LinkCost::readings).flatten())
            .collect()
    }

    /// Each packet's ends and time, flow by flow. A packet's place here is its id in a trace.
    #[doc(hidden)]
    pub fn packets(&self, names: &Names) -> Result<Vec<(Flow, Time)>> {
        if self.flows.iter().map(|flow| u64::from(flow.packets)).sum::<u64>() > MAX_PACKETS {
            let cause = format!("the explorer takes at most {MAX_PACKETS} packets");
            return Err(Error::of_kind(ErrorKind::TooLarge, cause));
        }
        let mut packets = Vec::new();
        for flow in &self.flows {
            let ends = flow.resolve(names)?;
            packets.extend(flow.times().map(|time| (ends, time)));
        }
        Ok(packets)
    }

    /// `graph`, with this scenario's one-way links and costs. It must have each link that they name.
    pub fn apply_to(&self, graph: &Graph) -> Result<Graph> {
        let mut links = graph.links().clone();
        for link in &self.one_way {
            let about = |error: Error| error.about(format!("one-way link {link}"));
            let (from, to) = find_link(graph, [&link.from, &link.to]).map_err(about)?;
            if !links.reaches(from, to) {
                return Err(about(Error::new("that link works only in the other direction")));
            }
            if links.reaches(to, from) {
                links.toggle_direction(to, from);
            }
        }
        for cost in &self.costs {
            let found = cost.readings().map(|names| find_link(graph, names)).reduce(Result::or);
            let found = found.filter(|_| cost.cost > 0);
            let found = found.unwrap_or_else(|| Err(Error::new("it needs a link, and at least 1")));
            let (a, b) = found.map_err(|error| error.about(format!("cost {cost}")))?;
            links.set_cost(a, b, cost.cost);
        }
        Ok(graph.with_links(links))
    }
}

fn find_link(graph: &Graph, [first, second]: [&str; 2]) -> Result<(NodeId, NodeId)> {
    let (a, b) = (graph.names().find(first)?, graph.names().find(second)?);
    if graph.links().joins(a, b) {
        return Ok((a, b));
    }
    Err(Error::new(format!("the topology has no link between {first} and {second}")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_may_look_like_addresses() {
        assert_eq!("a:1:b:2@1.5".parse(), Ok(FlowSpec::new("a:1", "b:2", Time::millis(1500))));
        let setting: Assignment = "10.0.0.1.battery=12.5".parse().unwrap();
        assert_eq!(
            (setting.node.as_deref(), &*setting.key, &*setting.value),
            (Some("10.0.0.1"), "battery", "12.5")
        );
    }

    #[test]
    fn a_stream_reads_back_as_it_was_written() {
        let stream = FlowSpec::new(0, 4, Time::ZERO).repeated(Time::millis(2900), 8);
        assert_eq!(stream.to_string(), "0:4@0+2.9x8");
        assert_eq!("0:4@0 + 2900ms X 8".parse(), Ok(stream));
        for text in ["0:1@0+0x3", "0:1@0+1x0", "0:1@0+1000x4000000000"] {
            assert!(text.parse::<FlowSpec>().unwrap().resolve(&Names::numbered(2)).is_err());
        }
    }

    #[test]
    fn one_way_links_and_costs_apply_only_to_links_that_exist() {
        let graph = Graph::from_names(&[], &[("a", "b-1"), ("b-1", "c")]).unwrap();
        let apply = |one_way: &[&str], cost: &str| {
            let one_way = one_way.iter().map(|text| text.parse()).collect::<Result<_>>()?;
            let scenario = Scenario { one_way, costs: vec![cost.parse()?], ..Scenario::default() };
            scenario.apply_to(&graph).map(|graph| graph.to_string())
        };
        assert_eq!(apply(&["b-1:a"], "b-1-c=3").unwrap(), "b-1-c=3,b-1>a");
        assert!(apply(&["a:c"], "b-1-c=3").is_err());
        assert!(apply(&["b-1:a", "a:b-1"], "b-1-c=3").is_err());
        for cost in ["a-c=3", "a-a=3", "b-1-c=0", "b-1-c=1.5", "b-1-c", "a=3"] {
            assert!(apply(&[], cost).is_err(), "{cost}");
        }
    }

    #[test]
    fn broken_flows_are_refused() {
        for text in ["0", "0:", ":1", "0:1:2", "0:1@", "0:1@-3", "0:1@1+2", "0:1@2x3", "0:1@1+2x-3"]
        {
            assert!(text.parse::<FlowSpec>().is_err(), "{text}");
        }
        assert!(FlowSpec::new(1, 1, Time::ZERO).resolve(&Names::numbered(2)).is_err());
    }
}
