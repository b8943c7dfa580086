//! Runs a check: a spec goes in, and verdicts come out with their traces.

use std::path::{Path, PathBuf};

use meshproof_checkers::explorer::{
    Coverage, Exploration, Hunting, ProbabilityBounds, PropertyReport, Verdict,
};
use meshproof_model::{Graph, Result};

use super::format_1::LATER_PROPERTIES;
use super::registry::{Entry, Search};
use super::trace_file::{TraceFile, former_defaults};
use super::work::Work;
use crate::input::{Inputs, graphs};
use crate::spec::check::CheckSpec;
use crate::spec::options::Given;

/// How a command ended, from best to worst. Bad input is an error instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    AsExpected,
    Inconclusive,
    Violated,
}

/// A check or a hunt whose protocol has been found, and whose topology has been read.
pub struct PreparedCheck {
    pub protocol: &'static Entry,
    pub spec: CheckSpec,
    input: SearchInput,
    /// Where a relative path in `spec` starts.
    folder: PathBuf,
}

/// What the explorer or the hunter is given.
pub(super) enum SearchInput {
    Check(Exploration),
    Hunt(Hunting),
}

pub struct CheckResult {
    pub protocol: &'static str,
    pub bounds: Vec<String>,
    pub results: Vec<PropertyResult>,
    pub coverage: Option<Coverage>,
}

pub struct PropertyResult {
    pub report: PropertyReport,
    /// Its counterexample as a file, and the shell command that finds it again.
    pub trace: Option<TraceFile>,
    pub command: Option<String>,
}

impl PreparedCheck {
    pub fn new(spec: CheckSpec, folder: &Path, work: &Work) -> Result<Self> {
        work.registry.find(&spec.protocol)?;
        bail_if!(spec.topology.is_empty(), "`topology` is missing");
        let topology = graphs::topology(&spec.topology, folder, spec.reading(), &work.inputs)?;
        let mut exploration = spec.exploration(topology);
        exploration.from_format_1 = work.merges_format_1();
        Self::of(SearchInput::Check(exploration), spec, folder, work)
    }

    pub(super) fn of(
        input: SearchInput,
        spec: CheckSpec,
        folder: &Path,
        work: &Work,
    ) -> Result<Self> {
        let protocol = work.registry.find(&spec.protocol)?;
        Ok(Self { protocol, spec, input, folder: folder.into() })
    }

    pub fn is_hunt(&self) -> bool {
        matches!(self.input, SearchInput::Hunt(_))
    }

    pub fn exploration(&self) -> &Exploration {
        match &self.input {
            SearchInput::Check(exploration) => exploration,
            SearchInput::Hunt(hunting) => &hunting.exploration,
        }
    }

    pub fn exploration_mut(&mut self) -> &mut Exploration {
        match &mut self.input {
            SearchInput::Check(exploration) => exploration,
            SearchInput::Hunt(hunting) => &mut hunting.exploration,
        }
    }

    /// All of the protocol's properties or, in a merge, all that it had when the shards were run.
    pub fn all_properties(&self, work: &mut Work) -> Vec<String> {
        let mut names: Vec<_> = self.protocol.properties.iter().map(|it| it.0).collect();
        if work.merges_format_1() {
            names.retain(|name| !LATER_PROPERTIES.contains(name));
            return names.into_iter().map(Into::into).collect();
        }
        let listed = work.built_in(&[("properties", &names.join("\n"))]);
        listed.iter().flat_map(|(_, names)| names.lines()).map(Into::into).collect()
    }

    /// Finds any bad input, and gives the work for [`Self::run`].
    pub fn search(&self, properties: &[String]) -> Result<Search> {
        let engines = &self.protocol.engines;
        match &self.input {
            SearchInput::Check(exploration) => engines.explore(exploration, properties),
            SearchInput::Hunt(hunting) => engines.hunt(hunting, properties),
        }
    }

    /// A shard does its share of the work, and gives nothing.
    pub fn run(&self, search: Search, work: &mut Work) -> Result<Option<CheckResult>> {
        let found = match search {
            Search::Check(job) => work.run(job)?,
            Search::Hunt(job) => work.run(job)?,
        };
        let Some(found) = found else { return Ok(None) };
        let asked = found.results.iter().map(|report| report.property);
        let asked: Vec<_> = asked.filter(|name| self.protocol.has_property(name)).collect();
        let bounds = found.bounds.into_iter().chain(self.former_defaults_bound()).collect();
        let result = |report: PropertyReport| {
            if let SearchInput::Hunt(hunting) = &self.input {
                return self.hunt_result(hunting, report, &asked);
            }
            let trace = TraceFile::of(&report, self.protocol.name, &self.exploration().scenario);
            let graph = report.counterexample.as_ref().map(|found| &found.graph);
            let command =
                graph.map(|graph| self.command(self.spec.clone(), graph, report.property));
            PropertyResult { report, trace, command }
        };
        let results = found.results.into_iter().map(result).collect();
        Ok(Some(CheckResult {
            protocol: self.protocol.name,
            bounds,
            results,
            coverage: found.coverage,
        }))
    }

    /// As [`Self::run`], for the probability of the property called `name`.
    pub fn probability(&self, name: &str, work: &mut Work) -> Result<Option<ProbabilityBounds>> {
        let mut found = work.run(self.protocol.engines.probability(self.exploration(), name)?)?;
        found.iter_mut().for_each(|found| found.bounds.extend(self.former_defaults_bound()));
        Ok(found)
    }

    /// Results from shards of format 1 hold for their release's defaults, so a bound names those.
    fn former_defaults_bound(&self) -> Option<String> {
        let former = self.former_defaults();
        (!former.is_empty()).then(|| format!("former defaults {}", former.join(" ")))
    }

    fn former_defaults(&self) -> Vec<String> {
        let former = former_defaults(self.protocol, &self.exploration().scenario).into_iter();
        former.filter(|_| self.exploration().from_format_1).map(|it| it.to_string()).collect()
    }

    /// The topology's file, as a path from the working folder.
    pub(super) fn topology_file(&self) -> Option<String> {
        let file = self.folder.join(&self.spec.topology);
        file.is_file().then(|| file.display().to_string())
    }

    /// The shell command of the check `spec`, for one property on one graph.
    pub(super) fn command(&self, mut spec: CheckSpec, graph: &Graph, property: &str) -> String {
        // Links read back as the same graph only if the names are plain and come in the same order.
        let links = graph.to_string();
        let read_back = || {
            graphs::topology(&links, Path::new(""), Default::default(), &Inputs::new(|_| {}))?
                .graphs(&[])
        };
        if links.len() <= 200 && read_back().is_ok_and(|read| read == std::slice::from_ref(graph)) {
            (spec.topology, spec.format, spec.directed, spec.weighted) =
                (links, None, false, false);
        } else if let Some(file) = self.topology_file() {
            spec.topology = file;
        }
        let mut options = spec.given_options();
        options.0.push(Given::new("set", &self.former_defaults()));
        options.0.push(Given::new("property", &[property]));
        options.command::<CheckSpec>("check")
    }
}

impl CheckResult {
    pub fn status(&self) -> Status {
        let status = |result: &PropertyResult| match result.report.verdict {
            Verdict::Holds | Verdict::NotFound => Status::AsExpected,
            Verdict::Violated => Status::Violated,
            _ => Status::Inconclusive,
        };
        self.results.iter().map(status).fold(Status::AsExpected, Status::max)
    }
}
