//! The sentences that are part of a result itself: assertions panic with them, and files store them.

use meshproof_checkers::explorer::{Counterexample, Failure, PropertyReport, Verdict};
use meshproof_model::Graph;

/// Why a result proves less than it may seem to.
pub fn caveat(result: &PropertyReport) -> Option<String> {
    match (result.verdict, &result.unfinished) {
        (Verdict::Inconclusive | Verdict::NotFound, Some(why)) => Some(why.clone()),
        _ => result.vacuous.then(|| format!("vacuous: it never happened that {}", result.witness)),
    }
}

/// How a property is violated, if it is: its story, after a hunt with the shrunk scenario.
pub fn failure(result: &PropertyReport) -> Option<String> {
    let story = result.counterexample.as_ref().map(|found| story(result.property, found));
    let Some(failure) = result.hunt.as_ref().and_then(|hunt| hunt.failure.as_ref()) else {
        return story;
    };
    let (network, reason) = (in_brief(&failure.graph), &failure.reason);
    let story =
        story.unwrap_or_else(|| format!("{} is violated on {network}\n{reason}", result.property));
    Some(format!("{story}\n{}", shrunk(failure)))
}

/// Such as `run 7 shrank to 3 nodes, 2 links, 2 packets and 1 reboot, with flows 0:2 1:2`.
pub fn shrunk(failure: &Failure) -> String {
    let count = |count: u64, noun| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let nodes = count(failure.graph.names().nodes().len() as u64, "node");
    let (links, packets) =
        (count(failure.links() as u64, "link"), count(failure.packets(), "packet"));
    let faults = Some(failure.faults.in_words().join(", ")).filter(|words| !words.is_empty());
    let flows: Vec<String> = failure.flows.iter().map(ToString::to_string).collect();
    let flows =
        if flows.is_empty() { String::new() } else { format!(", with flows {}", flows.join(" ")) };
    let (run, faults) = (failure.run, faults.unwrap_or("no fault".into()));
    format!("run {run} shrank to {nodes}, {links}, {packets} and {faults}{flows}")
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
