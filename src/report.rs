//! The explorer's results, in words and as JSON.

use meshproof_checkers::explorer::{Counterexample, PropertyReport, Verdict};
use meshproof_model::Graph;
use serde::Serialize;

use crate::output::grouped;
use crate::trace_file::TraceFile;

/// One property's entry under `results`.
#[derive(Serialize)]
pub struct ResultJson {
    property: &'static str,
    verdict: String,
    topologies: usize,
    violating_topologies: usize,
    inconclusive_topologies: usize,
    states: u64,
    vacuous: bool,
    faults_excused: bool,
    timed_runs: u64,
    unfinished: Option<String>,
    trace: Option<TraceFile>,
}

impl ResultJson {
    pub fn new(result: &PropertyReport, trace: Option<TraceFile>) -> Self {
        Self {
            property: result.property,
            verdict: result.verdict.to_string(),
            topologies: result.topologies,
            violating_topologies: result.violating_topologies,
            inconclusive_topologies: result.inconclusive_topologies,
            states: result.states,
            vacuous: result.vacuous,
            faults_excused: result.faults_excused,
            timed_runs: result.timed_runs,
            unfinished: result.unfinished.clone(),
            trace,
        }
    }
}

/// The heading of a table of [`row`]s.
pub fn heading() -> String {
    columns("PROPERTY", "VERDICT", "TOPOLOGIES", "STATES")
}

pub fn row(result: &PropertyReport) -> String {
    let topologies = match result.verdict {
        Verdict::Violated => format!("{} of {}", result.violating_topologies, result.topologies),
        Verdict::Inconclusive => {
            format!("{} of {}", result.inconclusive_topologies, result.topologies)
        }
        _ => result.topologies.to_string(),
    };
    columns(result.property, &result.verdict.to_string(), &topologies, &grouped(result.states))
}

pub fn columns(property: &str, verdict: &str, topologies: &str, states: &str) -> String {
    format!("{property:<24}  {verdict:<12}  {topologies:>10}  {states:>11}")
}

/// Why a result proves less than it may seem to.
pub fn caveat(result: &PropertyReport) -> Option<String> {
    match (result.verdict, &result.unfinished) {
        (Verdict::Inconclusive, Some(why)) => Some(why.clone()),
        _ => result.vacuous.then(|| format!("vacuous: it never happened that {}", result.witness)),
    }
}

/// A counterexample, from its headline to what is wrong at its end.
pub fn story(property: &str, counterexample: &Counterexample) -> String {
    let Counterexample { graph, trace, story, reason, .. } = counterexample;
    let network = in_brief(graph);
    let steps = if trace.events.len() == 1 { "step" } else { "steps" };
    let lines: String = story.iter().map(|line| format!("  {line}\n")).collect();
    format!(
        "{property} is violated on {network} after {} {steps}\n{lines}{reason}",
        trace.events.len()
    )
}

/// A graph's links, or only its size if they are many.
pub fn in_brief(graph: &Graph) -> String {
    const LONGEST_LIST_OF_LINKS: usize = 90;
    let links = Some(graph.to_string()).filter(|links| links.len() <= LONGEST_LIST_OF_LINKS);
    links.unwrap_or_else(|| format!("a network of {} nodes", graph.names().nodes().len()))
}
