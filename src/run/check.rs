//! Runs a check: a spec goes in, and verdicts come out with their traces.

use std::path::{Path, PathBuf};

use meshproof_checkers::explorer::{
    Exploration, ProbabilityBounds, PropertyReport, Report, Verdict,
};
use meshproof_model::{Error, Graph, Result};

use super::format_1::LATER_PROPERTIES;
use super::registry::{Entry, Registry, Search};
use super::trace_file::{TraceFile, former_defaults};
use super::work::Work;
use crate::input::{Inputs, graphs};
use crate::spec::check::CheckSpec;
use crate::spec::options::Given;

/// How a command ended, from best to worst. Bad input is an [`Error`] instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    AsExpected,
    Inconclusive,
    Violated,
}

/// A check whose protocol has been found, and whose topology has been read.
pub struct PreparedCheck<'a> {
    pub protocol: &'a Entry,
    pub spec: CheckSpec,
    pub exploration: Exploration,
    /// Where a relative path in `spec` starts.
    folder: PathBuf,
}

pub struct CheckResult {
    pub protocol: &'static str,
    pub bounds: Vec<String>,
    pub results: Vec<PropertyResult>,
}

pub struct PropertyResult {
    pub report: PropertyReport,
    /// Its counterexample as a file, and the shell command that finds it again.
    pub trace: Option<TraceFile>,
    pub command: Option<String>,
}

impl<'a> PreparedCheck<'a> {
    pub fn new(
        spec: CheckSpec,
        folder: &Path,
        registry: &'a Registry,
        work: &Work,
    ) -> Result<Self> {
        let protocol = registry.find(&spec.protocol)?;
        if spec.topology.is_empty() {
            return Err(Error::new("`topology` is missing"));
        }
        let mut exploration =
            spec.exploration(graphs::topology(&spec.topology, folder, &work.inputs)?);
        exploration.from_format_1 = work.merges_format_1();
        Ok(Self { protocol, spec, exploration, folder: folder.into() })
    }

    /// All of the protocol's properties or, in a merge, all that it had when the shards were run.
    pub fn all_properties(&self, work: &mut Work) -> Vec<String> {
        let mut names: Vec<_> = self.protocol.engines.properties().iter().map(|it| it.0).collect();
        if work.merges_format_1() {
            return names
                .extract_if(.., |it| !LATER_PROPERTIES.contains(it))
                .map(Into::into)
                .collect();
        }
        let listed = work.built_in(&[("properties", &names.join("\n"))]);
        listed.iter().flat_map(|(_, names)| names.lines()).map(Into::into).collect()
    }

    /// Finds any bad input, and gives the work for [`Self::run`].
    pub fn search(&self, properties: &[String]) -> Result<Search> {
        self.protocol.engines.explore(&self.exploration, properties)
    }

    /// A shard does its share of the work, and gives nothing.
    pub fn run(&self, search: Search, work: &mut Work) -> Result<Option<CheckResult>> {
        let Some(Report { bounds, results, .. }) = work.run(search)? else { return Ok(None) };
        let result = |report: PropertyReport| PropertyResult {
            trace: TraceFile::of(&report, self.protocol.name, &self.exploration.scenario),
            command: report
                .counterexample
                .as_ref()
                .map(|it| self.command(&it.graph, report.property)),
            report,
        };
        let results = results.into_iter().map(result).collect();
        Ok(Some(CheckResult { protocol: self.protocol.name, bounds: self.bounds(bounds), results }))
    }

    /// As [`Self::run`], for the probability of one property.
    pub fn probability(
        &self,
        property: &str,
        work: &mut Work,
    ) -> Result<Option<ProbabilityBounds>> {
        let found = work.run(self.protocol.engines.probability(&self.exploration, property)?)?;
        Ok(found.map(|mut found| {
            found.bounds = self.bounds(found.bounds);
            found
        }))
    }

    /// Results from shards of format 1 are for the defaults of their release, so the bounds name those.
    fn bounds(&self, mut bounds: Vec<String>) -> Vec<String> {
        let former = self.former_defaults();
        bounds
            .extend((!former.is_empty()).then(|| format!("former defaults {}", former.join(" "))));
        bounds
    }

    fn former_defaults(&self) -> Vec<String> {
        let former = former_defaults(self.protocol, &self.exploration.scenario).into_iter();
        former.filter(|_| self.exploration.from_format_1).map(|it| it.to_string()).collect()
    }

    /// The shell command that repeats this check, for one property on one graph.
    fn command(&self, graph: &Graph, property: &str) -> String {
        // Links read back as the same graph only if the names are plain and come in the same order.
        let links = graph.to_string();
        let read_back =
            || graphs::topology(&links, Path::new(""), &Inputs::new(|_| {}))?.graphs(&[]);
        let (mut spec, file) = (self.spec.clone(), self.folder.join(&self.spec.topology));
        if links.len() <= 200 && read_back().is_ok_and(|read| read == std::slice::from_ref(graph)) {
            spec.topology = links;
        } else if file.is_file() {
            spec.topology = file.display().to_string();
        }
        let mut options = spec.given_options();
        options.0.extend([
            Given::new("set", &self.former_defaults()),
            Given::new("property", &[property]),
        ]);
        options.command::<CheckSpec>("check")
    }
}

impl CheckResult {
    pub fn status(&self) -> Status {
        let status = |result: &PropertyResult| match result.report.verdict {
            Verdict::Holds => Status::AsExpected,
            Verdict::Violated => Status::Violated,
            _ => Status::Inconclusive,
        };
        self.results.iter().map(status).fold(Status::AsExpected, Status::max)
    }
}
