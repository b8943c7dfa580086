//! The results of `check` and `hunt`.

use meshproof_checkers::explorer::{Counterexample, HuntSummary, PropertyReport, Verdict};
use serde_json::{Value, json};

use super::coverage;
use super::html::{Row, Section};
use super::text::{grouped, wrapped};
use crate::run::check::{CheckResult, PropertyResult};
use crate::run::trace_file::TraceFile;
use crate::run::wording::{self, caveat};

pub fn json(check: &CheckResult) -> Value {
    let results: Vec<_> = check.results.iter().map(property_json).collect();
    let mut all = json!({ "protocol": check.protocol, "bounds": check.bounds, "results": results });
    check.coverage.iter().for_each(|reached| all["coverage"] = coverage::json(reached));
    all
}

/// One property's entry under `results`.
pub fn property_json(result @ PropertyResult { report, trace, .. }: &PropertyResult) -> Value {
    if let Some(hunt) = &report.hunt {
        return hunt_json(result, hunt);
    }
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

/// The sizes are those of the shrunk scenario, and are null if there is none.
fn hunt_json(
    PropertyResult { report, trace, command }: &PropertyResult,
    hunt: &HuntSummary,
) -> Value {
    let failure = hunt.failure.as_ref();
    json!({
        "property": report.property,
        "verdict": report.verdict.to_string(),
        "runs": hunt.runs,
        "witnesses": hunt.witnesses,
        "vacuous": report.vacuous,
        "unfinished": report.unfinished,
        "nodes": failure.map(|it| it.graph.names().nodes().len()),
        "links": failure.map(|it| it.links()),
        "packets": failure.map(|it| it.packets()),
        "faults": failure.map(|it| it.faults()),
        "topology": failure.map(|it| it.graph.to_string()),
        "flows": failure.map(|it| it.flows.iter().map(ToString::to_string).collect::<Value>()),
        "reason": failure.map(|it| &it.reason),
        "command": command,
        "trace": trace,
    })
}

pub fn trace_file(trace: &TraceFile) -> String {
    format!("{:#}\n", json!(trace))
}

pub fn text(CheckResult { protocol, bounds, results, coverage }: &CheckResult) -> String {
    let is_hunt = results.iter().any(|result| result.report.hunt.is_some());
    let mut lines =
        vec![preamble(protocol, bounds), if is_hunt { hunt_heading() } else { heading() }];
    for PropertyResult { report, .. } in results {
        lines.push(row(report) + &caveat(report).map(|it| format!("  {it}")).unwrap_or_default());
    }
    lines.extend(results.iter().filter_map(note).map(|note| format!("\n{note}")));
    lines.extend(results.iter().filter_map(story));
    lines.extend(coverage.iter().map(|reached| coverage::text(protocol, reached)));
    lines.join("\n")
}

pub fn preamble(protocol: &str, bounds: &[String]) -> String {
    format!("{protocol}, within these bounds:\n{}\n", wrapped(bounds, "; ", "  "))
}

/// The heading of a table of [`row`]s.
pub fn heading() -> String {
    columns("PROPERTY", "VERDICT", "TOPOLOGIES", "STATES")
}

/// The heading of a table of a hunt's [`row`]s.
pub fn hunt_heading() -> String {
    columns("PROPERTY", "VERDICT", "RUNS", "WITNESSES")
}

pub fn row(report: &PropertyReport) -> String {
    if let Some(HuntSummary { runs, witnesses, .. }) = report.hunt {
        let verdict = report.verdict.to_string();
        return columns(report.property, &verdict, &grouped(runs), &grouped(witnesses));
    }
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
    let story = wording::failure(report)?;
    Some(format!("\n{story}\nrepeat with:  {}", command.as_ref()?))
}

pub fn section(CheckResult { protocol, bounds, results, .. }: &CheckResult) -> Section {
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
    let failure = report.hunt.as_ref().and_then(|hunt| hunt.failure.as_ref());
    Row {
        property: report.property.into(),
        result: report.verdict.to_string(),
        topologies: report.topologies,
        states: report.states,
        runs: report.hunt.as_ref().map(|hunt| [hunt.runs, hunt.witnesses]),
        is_wrong: caveat(report).is_some() || report.verdict == Verdict::Violated,
        remark: caveat(report)
            .or(failure.map(|it| format!("{}: {}", wording::shrunk(it), it.reason))),
        run: report.counterexample.as_ref().map(drawing),
    }
}
