//! A counterexample as a file, with all that `replay` needs to run it again.

use std::collections::HashSet;
use std::path::Path;

use meshproof_checkers::explorer::PropertyReport;
use meshproof_checkers::simulator::Tap;
use meshproof_checkers::trace::Trace;
use meshproof_model::{Assignment, Error, Graph, MAX_NODES, NodeId, Result, Scenario};
use serde::{Deserialize, Serialize};

use crate::files;
use crate::input::stored;
use crate::registry::Registry;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct TraceFile {
    format: u32,
    protocol: String,
    pub property: String,
    /// The names, in the order of the ids that `links` and `run` use.
    nodes: Vec<String>,
    links: Vec<(NodeId, NodeId)>,
    flows: Vec<String>,
    settings: Vec<String>,
    preset: Option<String>,
    /// What the explorer said. A replay reads neither, but shows the story.
    pub story: Vec<String>,
    pub reason: String,
    run: Trace,
}

impl TraceFile {
    /// The file for a result's counterexample, if it has one.
    pub fn of(result: &PropertyReport, protocol: &str, scenario: &Scenario) -> Option<Self> {
        let counterexample = result.counterexample.as_ref()?;
        let names = counterexample.graph.names();
        Some(Self {
            format: counterexample.format,
            protocol: protocol.into(),
            property: result.property.into(),
            nodes: names.nodes().map(|node| names[node].to_owned()).collect(),
            links: counterexample.graph.links().pairs().collect(),
            flows: scenario.flows.iter().map(ToString::to_string).collect(),
            settings: scenario.settings.iter().map(ToString::to_string).collect(),
            preset: scenario.preset.map(|preset| preset.to_string()),
            story: counterexample.story.clone(),
            reason: counterexample.reason.clone(),
            run: counterexample.trace.clone(),
        })
    }

    pub fn read(path: &Path) -> Result<Self> {
        stored::read(path, "a trace")
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let json = serde_json::to_string_pretty(self).map_err(Error::new)?;
        files::save(path, format!("{json}\n").as_bytes())
    }

    /// Runs it in the simulator, and gives the violation that it shows, if any.
    pub fn replay(&self, tap: Tap<'_>, registry: &Registry) -> Result<Option<String>> {
        let mut scenario = Scenario::default();
        scenario.flows = self.flows.iter().map(|flow| flow.parse()).collect::<Result<_>>()?;
        scenario.settings =
            self.settings.iter().map(|setting| setting.parse()).collect::<Result<_>>()?;
        scenario.preset = self.preset.as_deref().map(str::parse).transpose()?;
        let engines = &registry.find(&self.protocol)?.engines;
        if self.format == 1 {
            let former = engines.format_1_defaults(scenario.preset).into_iter();
            scenario.settings.splice(..0, former.map(|(key, value)| Assignment::new(key, value)));
        }
        engines.replay(tap, &self.graph()?, &scenario, &self.run, &self.property)
    }

    fn graph(&self) -> Result<Graph> {
        let count = self.nodes.len();
        if count > MAX_NODES || self.nodes.iter().collect::<HashSet<_>>().len() < count {
            return Err(Error::new(format!(
                "`nodes` must hold at most {MAX_NODES} names, all different"
            )));
        }
        if self.links.iter().any(|(a, b)| a == b || a.max(b).index() >= count) {
            return Err(Error::new(format!(
                "each of `links` must join two of the {count} `nodes`"
            )));
        }
        Ok(Graph::new(self.nodes.iter().cloned().collect(), self.links.iter().copied()))
    }
}
