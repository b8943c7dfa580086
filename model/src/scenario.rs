//! Flows and settings as users write them: by name, before any network is chosen.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Flow, Names, Preset, Result, Time};

/// `SOURCE:DESTINATION`, or `SOURCE:DESTINATION@SECONDS`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FlowSpec {
    /// The source's name.
    pub source: String,
    /// The destination's name.
    pub destination: String,
    /// When the source gets its packet.
    pub start: Time,
}

impl FlowSpec {
    /// A flow that starts at `start`.
    pub fn new(source: impl fmt::Display, destination: impl fmt::Display, start: Time) -> Self {
        Self { source: source.to_string(), destination: destination.to_string(), start }
    }

    /// This flow in a network whose nodes have these names.
    pub fn resolve(&self, names: &Names) -> Result<Flow> {
        let find = |name| names.find(name).map_err(|error| error.about(format!("flow {self}")));
        let flow = Flow { source: find(&self.source)?, destination: find(&self.destination)? };
        if flow.source == flow.destination {
            return Err(Error::new(format!("flow {self}: its source is its destination")));
        }
        Ok(flow)
    }
}

impl FromStr for FlowSpec {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (ends, start) = text.rsplit_once('@').unwrap_or((text, "0"));
        let start = start.parse().map_err(|error: Error| error.about(format!("flow `{text}`")))?;
        // Names may be hardware addresses, so the middle colon is the one that separates them.
        let parts: Vec<&str> = ends.split(':').map(str::trim).collect();
        let (source, destination) = parts.split_at(parts.len() / 2);
        let (source, destination) = (source.join(":"), destination.join(":"));
        if parts.len() % 2 == 1 || source.is_empty() || destination.is_empty() {
            return Err(Error::new(format!("`{text}` is not a flow, such as 0:2 or 0:2@1.5")));
        }
        Ok(Self { source, destination, start })
    }
}

impl fmt::Display for FlowSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source, self.destination)?;
        if self.start > Time::ZERO {
            write!(f, "@{}", self.start)?;
        }
        Ok(())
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
    fn broken_flows_are_refused() {
        for text in ["0", "0:", ":1", "0:1:2", "0:1@", "0:1@-3"] {
            assert!(text.parse::<FlowSpec>().is_err(), "{text}");
        }
        assert!(FlowSpec::new(1, 1, Time::ZERO).resolve(&Names::numbered(2)).is_err());
    }
}
