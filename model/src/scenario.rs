//! Flows and settings as users write them: by name, before any network is chosen.

use std::fmt;
use std::str::FromStr;

use crate::{Error, ErrorKind, Flow, Names, Preset, Result, Time, Value};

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
        // Names may be hardware addresses, so the middle colon is the one that separates them.
        let parts: Vec<&str> = ends.split(':').map(str::trim).collect();
        let (source, destination) = parts.split_at(parts.len() / 2);
        let (source, destination) = (source.join(":"), destination.join(":"));
        if parts.len() % 2 == 1 || source.is_empty() || destination.is_empty() {
            return Err(Error::new(format!(
                "`{text}` is not a flow, such as 0:2, 0:2@1.5 or 0:2@1+0.5x10"
            )));
        }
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

/// The flows and settings of a run, which fit any network that has the nodes they name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Scenario {
    /// The flows.
    pub flows: Vec<FlowSpec>,
    /// The settings. One for a single node overrides one for all; otherwise the later wins.
    pub settings: Vec<Assignment>,
    /// The preset, which applies before any setting.
    pub preset: Option<Preset>,
}

impl Scenario {
    /// The names that its flows and settings use.
    pub fn named(&self) -> Vec<&str> {
        let ends = self.flows.iter().flat_map(|flow| [flow.source.as_str(), &flow.destination]);
        ends.chain(self.settings.iter().filter_map(|setting| setting.node.as_deref())).collect()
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
    fn broken_flows_are_refused() {
        for text in ["0", "0:", ":1", "0:1:2", "0:1@", "0:1@-3", "0:1@1+2", "0:1@2x3", "0:1@1+2x-3"]
        {
            assert!(text.parse::<FlowSpec>().is_err(), "{text}");
        }
        assert!(FlowSpec::new(1, 1, Time::ZERO).resolve(&Names::numbered(2)).is_err());
    }
}
