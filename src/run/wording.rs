//! The sentences that are part of a result itself: assertions panic with them, and files store them.

use meshproof_checkers::explorer::{Counterexample, PropertyReport, Verdict};
use meshproof_model::Graph;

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
