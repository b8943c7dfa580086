//! Runs a hunt. Its results have the shape of a check's, so suites and reports take both alike.

use std::path::Path;

use meshproof_checkers::explorer::{
    Exploration, FLOODS_END, Failure, Hunting, NO_PANIC, PropertyReport,
};
use meshproof_model::Result;

use super::check::{PreparedCheck, PropertyResult, SearchInput};
use super::trace_file::TraceFile;
use super::work::Work;
use crate::input::graphs;
use crate::spec::check::CheckSpec;
use crate::spec::hunt::HuntSpec;
use crate::spec::options::Given;

impl PreparedCheck {
    pub fn hunt(spec: HuntSpec, folder: &Path, work: &Work) -> Result<Self> {
        spec.refuse_options_of_checks()?;
        work.registry.find(&spec.check.protocol)?;
        let read =
            || graphs::topology(&spec.check.topology, folder, spec.check.reading(), &work.inputs);
        let topology = (!spec.check.topology.is_empty()).then(read).transpose()?;
        Self::of(SearchInput::Hunt(spec.hunting(topology)?), spec.check, folder, work)
    }

    /// The result for one property, of a hunt for all of these `properties`.
    pub(super) fn hunt_result(
        &self,
        hunting: &Hunting,
        report: PropertyReport,
        properties: &[&str],
    ) -> PropertyResult {
        let Some(failure) = report.hunt.as_ref().and_then(|hunt| hunt.failure.as_ref()) else {
            return PropertyResult { report, trace: None, command: None };
        };
        let mut scenario = hunting.exploration.scenario.clone();
        scenario.flows.clone_from(&failure.flows);
        let is_breakdown = [NO_PANIC, FLOODS_END].contains(&report.property);
        let properties = if is_breakdown { properties } else { &[report.property] };
        let command = self.check_command(failure, report.property);
        let command = command.unwrap_or_else(|| self.hunt_command(hunting, failure, properties));
        let trace = TraceFile::of(&report, self.protocol.name, &scenario);
        PropertyResult { report, trace, command: Some(command) }
    }

    /// The `check` that the hunter has seen to find `failure`.
    fn check_command(&self, failure: &Failure, property: &str) -> Option<String> {
        let mut spec = CheckSpec { max_seconds: None, ..self.spec.clone() };
        let check = failure.check.as_ref()?;
        spec.copy_values(check, &Exploration::on(check.topology.clone()));
        if spec.topology.is_empty() {
            spec.topology = failure.graph.to_string();
        }
        Some(self.command(spec, &failure.graph, property))
    }

    /// This hunt, up to the run that failed.
    fn hunt_command(&self, hunting: &Hunting, failure: &Failure, properties: &[&str]) -> String {
        let mut spec = CheckSpec { max_seconds: None, ..self.spec.clone() };
        spec.topology = self.topology_file().unwrap_or(spec.topology);
        let mut options = spec.given_options();
        let nodes = hunting.nodes.iter().filter(|&nodes| *nodes != Hunting::NODES);
        let nodes: Vec<_> = nodes.map(|it| format!("{}..{}", it.start(), it.end())).collect();
        options.0.push(Given::new("nodes", &nodes));
        options.0.push(Given::new("runs", &[failure.run]));
        options.0.push(Given::new("property", properties));
        options.command::<HuntSpec>("hunt")
    }
}
