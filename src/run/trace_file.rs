//! A counterexample as a file, with all that `replay` needs to run it again.

use std::collections::HashSet;

use meshproof_checkers::explorer::PropertyReport;
use meshproof_checkers::simulator::Tap;
use meshproof_checkers::trace::{FORMAT, Trace};
use meshproof_model::{Assignment, ErrorKind, Graph, Links, MAX_NODES, NodeId, Result, Scenario};
use serde::{Deserialize, Serialize};

use super::registry::{Entry, Registry};
use crate::input::format::parse_json;

/// What to say of a trace of format 1 that no longer shows its violation.
pub const MAY_BE_REPAIRED: &str =
    "this trace was made by an earlier release, and may rest on a bug that has since been repaired";

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TraceFile {
    pub format: u32,
    protocol: String,
    pub property: String,
    /// The names, in the order of the ids that `links` and `run` use.
    nodes: Vec<String>,
    links: Vec<(NodeId, NodeId)>,
    /// Each one-way link, from its sender, and each cost other than 1. New in format 2.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    one_way: Vec<(NodeId, NodeId)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    costs: Vec<(NodeId, NodeId, u32)>,
    flows: Vec<String>,
    settings: Vec<String>,
    preset: Option<String>,
    /// What the explorer said. A replay reads neither, but shows the story.
    pub story: Vec<String>,
    pub reason: String,
    run: Trace,
}

/// What the simulator made of a trace.
pub struct Replay {
    /// The violation that it showed, if any.
    pub reason: Option<String>,
    /// The defaults of the trace's release that it was run with, where today's differ.
    pub former_defaults: Vec<Assignment>,
    /// Whether it shows the violation with those defaults, and not with today's.
    pub is_repaired_by_defaults: bool,
}

/// The defaults that have changed since format 1, without those that `scenario` sets for all nodes.
pub fn former_defaults(protocol: &Entry, scenario: &Scenario) -> Vec<Assignment> {
    let is_set = |key| scenario.settings.iter().any(|it| it.node.is_none() && it.key == key);
    let former = (protocol.format_1_defaults)(scenario.preset).into_iter();
    former.filter(|it| !is_set(it.0)).map(|(key, value)| Assignment::new(key, value)).collect()
}

impl TraceFile {
    /// The file for a result's counterexample, if it has one.
    pub fn of(result: &PropertyReport, protocol: &str, scenario: &Scenario) -> Option<Self> {
        let counterexample = result.counterexample.as_ref()?;
        let (names, links) = (counterexample.graph.names(), counterexample.graph.links());
        Some(Self {
            format: counterexample.format,
            protocol: protocol.into(),
            property: result.property.into(),
            nodes: names.nodes().map(|node| names[node].to_owned()).collect(),
            links: links.pairs().collect(),
            one_way: links.one_way().map(|link| (link.from, link.to)).collect(),
            costs: links.costs().given().to_vec(),
            flows: scenario.flows.iter().map(ToString::to_string).collect(),
            settings: scenario.settings.iter().map(ToString::to_string).collect(),
            preset: scenario.preset.map(|preset| preset.to_string()),
            story: counterexample.story.clone(),
            reason: counterexample.reason.clone(),
            run: counterexample.trace.clone(),
        })
    }

    pub fn parse(text: &str) -> Result<Self> {
        parse_json(text, "a trace", FORMAT)
    }

    /// Runs it in the simulator, with the defaults of the release that made it.
    pub fn replay(&self, tap: Tap<'_>, registry: &Registry) -> Result<Replay> {
        let mut scenario = Scenario::default();
        scenario.flows = self.flows.iter().map(|flow| flow.parse()).collect::<Result<_>>()?;
        scenario.settings = self.settings.iter().map(|it| it.parse()).collect::<Result<_>>()?;
        scenario.preset = self.preset.as_deref().map(str::parse).transpose()?;
        let (protocol, graph) = (registry.find(&self.protocol)?, self.graph()?);
        let replay = |tap: Tap<'_>, defaults: &[Assignment]| {
            let mut scenario = scenario.clone();
            scenario.settings.splice(..0, defaults.iter().cloned());
            protocol.engines.replay(tap, (&graph, &scenario, &self.run), &self.property)
        };
        let is_old = self.format == 1;
        let former = if is_old { former_defaults(protocol, &scenario) } else { Vec::new() };
        let reason = replay(tap, &former).map_err(|error| match error.kind() {
            ErrorKind::Invalid if is_old => {
                let used: String = former.iter().map(|it| format!(" with {it}")).collect();
                error.about(format!("{MAY_BE_REPAIRED}; it cannot be followed{used}"))
            }
            _ => error,
        })?;
        let is_repaired_by_defaults =
            reason.is_some() && !former.is_empty() && !matches!(replay(None, &[]), Ok(Some(_)));
        Ok(Replay { reason, former_defaults: former, is_repaired_by_defaults })
    }

    fn graph(&self) -> Result<Graph> {
        let count = self.nodes.len();
        let is_bad = count > MAX_NODES || self.nodes.iter().collect::<HashSet<_>>().len() < count;
        bail_if!(is_bad, "`nodes` must hold at most {MAX_NODES} names, all different");
        let costed = self.costs.iter().map(|&(a, b, _)| (a, b));
        let mut pairs = self.links.iter().chain(&self.one_way).copied().chain(costed);
        let is_bad = pairs.any(|(a, b)| a == b || a.max(b).index() >= count);
        bail_if!(is_bad, "each of `links` must join two of the {count} `nodes`");
        bail_if!(self.costs.iter().any(|it| it.2 == 0), "each of `costs` must be at least 1");
        let two_way = self.links.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
        let mut links = Links::directed(count, two_way.chain(self.one_way.iter().copied()));
        self.costs.iter().for_each(|&(a, b, cost)| links.set_cost(a, b, cost));
        Ok(Graph::new(self.nodes.iter().cloned().collect(), []).with_links(links))
    }
}
