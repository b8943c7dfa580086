//! What a hunt found: piece by piece, as shards store it, and as a whole.

use meshproof_model::{Error, FlowSpec, Graph, NodeId, Result, Time};
use serde::{Deserialize, Serialize};

use super::Hunter;
use super::case::Case;
use super::networks::Networks;
use crate::explorer::bounds;
use crate::explorer::coverage::Coverage;
use crate::explorer::exploration::Faults;
use crate::explorer::limits::Stop;
use crate::explorer::report::{Failure, HuntSummary, PropertyReport, Report, Verdict, Violation};

/// The names under which a panic and an endless flood are reported, beside the properties.
pub const NO_PANIC: &str = "no-panic";
/// See [`NO_PANIC`].
pub const FLOODS_END: &str = "floods-end";

/// What some runs found.
#[derive(Serialize, Deserialize)]
pub struct Catch {
    /// One for each property.
    pub(super) tallies: Vec<Tally>,
    /// A run that could not go on, and whether that was for a panic or else an endless flood.
    pub(super) breakdown: Option<(bool, Found)>,
    /// The limit that left some of the runs untried.
    pub(super) stop: Option<Stop>,
    /// Each run that reached something new, with all that was reached up to it.
    coverage: Vec<(u64, Coverage)>,
}

/// What some runs found of one property, up to its first violation.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Tally {
    runs: u64,
    witnesses: u64,
    /// Why some run could not be judged.
    unjudged: Option<Stop>,
    found: Option<Found>,
}

/// A shrunk failure.
#[derive(Serialize, Deserialize)]
pub(super) struct Found {
    /// The number of the run that failed, from 0.
    pub run: u64,
    pub network: Network,
    pub flows: Vec<String>,
    pub faults: Faults,
    pub reason: String,
    pub violation: Option<Violation>,
    pub check: Option<CheckOptions>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Network {
    /// By its place among the user's own.
    Kept(usize),
    Drawn {
        names: Vec<String>,
        links: Vec<(NodeId, NodeId)>,
    },
}

/// How a check that finds a failure again differs from the hunt.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct CheckOptions {
    pub faults: Faults,
    pub horizon: Option<Time>,
    pub jitters: u8,
    pub sample: Option<u32>,
    pub timed_runs: Option<u32>,
    pub max_states: Option<u64>,
}

impl Network {
    pub fn drawn(graph: &Graph) -> Self {
        let names = graph.names().nodes().map(|node| graph.names()[node].to_owned()).collect();
        Self::Drawn { names, links: graph.links().pairs().collect() }
    }

    /// A damaged shard might name a network or a node that does not exist.
    fn graph(self, networks: &Networks) -> Option<Graph> {
        match (self, networks) {
            (Self::Kept(place), Networks::Kept(graphs)) => graphs.get(place).cloned(),
            (Self::Drawn { names, links }, Networks::Drawn { nodes, .. }) => {
                let fits = links.iter().all(|(a, b)| a.max(b).index() < names.len());
                (fits && names.len() <= *nodes.end())
                    .then(|| Graph::new(names.into_iter().collect(), links))
            }
            _ => None,
        }
    }
}

impl Tally {
    pub fn violated(found: Found) -> Self {
        Self { runs: 1, witnesses: 1, unjudged: None, found: Some(found) }
    }

    /// Counts a run that did not violate the property.
    pub fn count(&mut self, is_witness: bool, unjudged: Option<&Stop>) {
        self.add(Self {
            runs: 1,
            witnesses: is_witness.into(),
            unjudged: unjudged.cloned(),
            found: None,
        });
    }

    /// Takes in later runs, unless an earlier one has violated the property.
    pub fn add(&mut self, later: Self) {
        if self.found.is_none() {
            self.runs = self.runs.saturating_add(later.runs);
            self.witnesses = self.witnesses.saturating_add(later.witnesses);
            self.unjudged = self.unjudged.take().or(later.unjudged);
            self.found = later.found;
        }
    }
}

impl Catch {
    pub(super) fn new(properties: usize) -> Self {
        let tallies = (0..properties).map(|_| Tally::default()).collect();
        Self { tallies, breakdown: None, stop: None, coverage: Vec::new() }
    }

    pub(super) fn cover(&mut self, run: u64, mut reached: Coverage) {
        let so_far = self.coverage.last().map(|(_, so_far)| so_far);
        so_far.into_iter().for_each(|so_far| reached.add(so_far));
        if so_far != Some(&reached) {
            self.coverage.push((run, reached));
        }
    }

    /// Takes in later runs. Threads may have played some that one thread would never have come to,
    /// and those are left out.
    pub(super) fn add(&mut self, later: Self) {
        if self.last_run().is_some() {
            return;
        }
        self.tallies.iter_mut().zip(later.tallies).for_each(|(tally, later)| tally.add(later));
        self.breakdown = later.breakdown.filter(|_| self.last_run().is_none());
        self.stop = self.stop.take().or(later.stop);
        let last = self.last_run().unwrap_or(u64::MAX);
        for (run, reached) in later.coverage.into_iter().filter(|&(run, _)| run <= last) {
            self.cover(run, reached);
        }
    }

    /// The run that ended the hunt, if one has: by a breakdown, or by violating the last property.
    fn last_run(&self) -> Option<u64> {
        let mut violations = self.tallies.iter().map(|tally| Some(tally.found.as_ref()?.run));
        let last_violation = violations.try_fold(0, |last, run| Some(last.max(run?)));
        last_violation.or(self.breakdown.as_ref().map(|(_, found)| found.run))
    }
}

impl Hunter {
    pub(super) fn report(&self, catches: Vec<Catch>) -> Result<Report> {
        if catches.iter().any(|catch| catch.tallies.len() != self.properties.len()) {
            return Err(Error::new("the saved results are those of other properties"));
        }
        let mut all = Catch::new(self.properties.len());
        catches.into_iter().for_each(|catch| all.add(catch));
        let all_stop = all.stop;
        // A limit on time is how a hunt without a count of runs is meant to end.
        let stop = all_stop
            .clone()
            .filter(|_| self.hunting.runs.is_some() || self.guard.has_memory().is_err());
        let breakdown = all.breakdown.map(|(is_panic, found)| {
            let (name, runs) = (if is_panic { NO_PANIC } else { FLOODS_END }, found.run + 1);
            (name, Tally { runs, witnesses: runs, ..Tally::violated(found) })
        });
        let ended_by =
            breakdown.as_ref().map(|(name, _)| format!("the hunt ended when {name} was violated"));
        let mut results = Vec::new();
        for (property, tally) in self.properties.iter().zip(all.tallies) {
            let too_few = all_stop.clone().filter(|_| tally.runs == 0);
            let unfinished = ended_by.clone().or(stop.clone()).or(too_few);
            results.push(self.result(property.name, property.witness, tally, unfinished)?);
        }
        for (name, tally) in breakdown.into_iter() {
            results.push(self.result(name, "a run began", tally, None)?);
        }
        let coverage = all.coverage.pop().map(|(_, reached)| reached);
        Ok(Report {
            bounds: bounds::of_hunt(
                &self.hunting.exploration,
                self.hunting.nodes.clone(),
                self.hunting.runs,
            ),
            results,
            coverage,
        })
    }

    fn result(
        &self,
        property: &'static str,
        witness: &'static str,
        Tally { runs, witnesses, unjudged, found }: Tally,
        stop: Option<Stop>,
    ) -> Result<PropertyReport> {
        let mut report = PropertyReport::empty(property, witness);
        let mut summary = HuntSummary { runs, witnesses, failure: None };
        let Some(Found { run, network, flows, faults, reason, violation, check }) = found else {
            (report.verdict, report.vacuous) = (Verdict::NotFound, witnesses == 0);
            return Ok(PropertyReport {
                unfinished: stop.or(unjudged),
                hunt: Some(summary),
                ..report
            });
        };
        let graph = network.graph(&self.networks);
        let graph = graph.ok_or_else(|| Error::new("a saved result is for another network"))?;
        let flows: Vec<FlowSpec> = flows.iter().map(|flow| flow.parse()).collect::<Result<_>>()?;
        let case = Case::with_flows(graph.clone(), &flows)?;
        let check = check.map(|check| check.apply(case.within(&self.hunting.exploration)));
        report.counterexample = violation.map(|it| Violation { links: None, ..it }.on(&graph));
        summary.failure =
            Some(Failure { run: run.saturating_add(1), graph, flows, faults, reason, check });
        Ok(PropertyReport { verdict: Verdict::Violated, hunt: Some(summary), ..report })
    }
}
