//! The results of `check`.

use meshproof_checkers::explorer::{Counterexample, PropertyReport, Verdict};
use serde_json::{Value, json};

use super::html::{Row, Section};
use super::text::{grouped, wrapped};
use crate::run::check::{CheckResult, PropertyResult};
use crate::run::trace_file::TraceFile;
use crate::run::wording::{self, caveat};

pub fn json(check: &CheckResult) -> Value {
    let results: Vec<_> = check.results.iter().map(property_json).collect();
    json!({ "protocol": check.protocol, "bounds": check.bounds, "results": results })
}

/// One property's entry under `results`.
pub fn property_json(PropertyResult { report, trace, .. }: &PropertyResult) -> Value {
    json!({
        "property": report.property,
        "verdict": report.verdict.to_string(),
        "topologies": report.topologies,
        "violating_topologies": report.violating_topologies,
        "inconclusive_topologies": report.inconclusive_topologies,
        "states": report.states,
        "vacuous": report.vacuous,
        "faults_excused": report.faults_excused,
        "timed_runs": report.timed_runs,
        "unfinished": report.unfinished,
        "trace": trace,
    })
}

pub fn trace_file(trace: &TraceFile) -> String {
    format!("{:#}\n", json!(trace))
}

pub fn text(CheckResult { protocol, bounds, results }: &CheckResult) -> String {
    let mut lines = vec![preamble(protocol, bounds), heading()];
    for PropertyResult { report, .. } in results {
        lines.push(row(report) + &caveat(report).map(|it| format!("  {it}")).unwrap_or_default());
    }
    lines.extend(results.iter().filter_map(note).map(|note| format!("\n{note}")));
    lines.extend(results.iter().filter_map(story));
    lines.join("\n")
}

pub fn preamble(protocol: &str, bounds: &[String]) -> String {
    format!("{protocol}, within these bounds:\n{}\n", wrapped(bounds, "; ", "  "))
}

/// The heading of a table of [`row`]s.
pub fn heading() -> String {
    columns("PROPERTY", "VERDICT", "TOPOLOGIES", "STATES")
}

pub fn row(report: &PropertyReport) -> String {
    let all = report.topologies;
    let topologies = match report.verdict {
        Verdict::Violated => format!("{} of {all}", report.violating_topologies),
        Verdict::Inconclusive => format!("{} of {all}", report.inconclusive_topologies),
        _ => all.to_string(),
    };
    columns(report.property, &report.verdict.to_string(), &topologies, &grouped(report.states))
}

pub fn columns(property: &str, verdict: &str, topologies: &str, states: &str) -> String {
    format!("{property:<24}  {verdict:<12}  {topologies:>10}  {states:>11}")
}

/// What a reader should know of a result, though it fails nothing.
pub fn note(PropertyResult { report, .. }: &PropertyResult) -> Option<String> {
    report.faults_excused.then(|| {
        format!(
            "note: every link that broke cut a flow's ends apart, which excuses {}, so nothing \
             was shown about repair",
            report.property
        )
    })
}

/// The counterexample, if there is one, with the command that repeats it.
pub fn story(PropertyResult { report, command, .. }: &PropertyResult) -> Option<String> {
    let story = wording::story(report.property, report.counterexample.as_ref()?);
    Some(format!("\n{story}\nrepeat with:  {}", command.as_ref()?))
}

pub fn section(CheckResult { protocol, bounds, results }: &CheckResult) -> Section {
    let notes = [bounds.join("; ")].into_iter().chain(results.iter().filter_map(note)).collect();
    let rows = results.iter().map(page_row).collect();
    Section { title: (*protocol).into(), notes, rows, ..Section::default() }
}

pub fn page_row(PropertyResult { report, command, .. }: &PropertyResult) -> Row {
    let drawing = |Counterexample { graph, frames, reason, .. }: &Counterexample| {
        let names: Vec<&str> = graph.names().nodes().map(|node| &graph.names()[node]).collect();
        let links: Vec<_> = graph.links().pairs().collect();
        json!({ "names": names, "links": links, "frames": frames, "reason": reason, "command": command })
    };
    Row {
        property: report.property.into(),
        result: report.verdict.to_string(),
        topologies: report.topologies,
        states: report.states,
        is_wrong: caveat(report).is_some() || report.counterexample.is_some(),
        remark: caveat(report),
        run: report.counterexample.as_ref().map(drawing),
    }
}
