//! The results of `verify`.

use std::collections::BTreeMap;

use meshproof_checkers::explorer::Coverage;
use serde_json::{Value, json};

use super::html::{Row, Section};
use super::text::{grouped, joined, range, wrapped};
use super::{check, coverage, probability};
use crate::run::verify::{CaseResult, Comparison, Found};
use crate::run::wording::in_brief;

/// What stands under a check's row starts with this.
const INDENT: &str = "          ";

pub fn heading() -> String {
    columns(["RESULT", "PROTOCOL", "TOPOLOGY", "FAULTS", "STATES", "CHECK"])
}

fn columns([result, protocol, topology, faults, states, name]: [&str; 6]) -> String {
    format!("{result:<6}  {protocol:<11}  {topology:<9}  {faults:<22}  {states:>9}  {name}")
}

/// A check's row, and under it the verdicts. A check that failed always has its details.
pub fn text(
    CaseResult { case, bounds, results, .. }: &CaseResult<'_>,
    with_details: bool,
) -> String {
    let mut topology = case.check.spec.topology.clone();
    if topology.is_empty() {
        topology = "drawn".into();
    } else if topology.chars().count() > 9 {
        topology = topology.chars().take(8).chain(['…']).collect();
    }
    let faults = case.check.exploration().faults.in_words().join(", ");
    let faults = if faults.is_empty() { "none" } else { &faults };
    let is_hunt = case.check.is_hunt();
    let states =
        grouped(results.iter().map(size).max().unwrap_or(0)) + if is_hunt { " runs" } else { "" };
    let passed = results.iter().all(|result| result.failure.is_none());
    let result = if passed { "ok" } else { "FAILED" };
    let row = columns([result, case.check.protocol.name, &topology, faults, &states, &case.name]);
    let notes = textwrap::indent(&notes(results).map(|it| it + "\n").collect::<String>(), INDENT);
    if passed && !with_details {
        return format!("{row}\n{}\n{notes}", verdicts(results)).trim_end().into();
    }
    let heading = if is_hunt { check::hunt_heading() } else { check::heading() };
    let table: Vec<_> = [heading].into_iter().chain(results.iter().map(detail)).collect();
    let table = textwrap::indent(&table.join("\n"), INDENT);
    format!("{row}\n{}\n{table}\n{notes}", wrapped(bounds, "; ", INDENT))
}

fn notes(results: &[Comparison]) -> impl Iterator<Item = String> {
    results.iter().filter_map(Comparison::verdict).filter_map(check::note)
}

/// A check's states, or a hunt's runs.
fn size(result: &Comparison) -> u64 {
    match &result.found {
        Found::Verdict(found) => {
            found.report.hunt.as_ref().map_or(found.report.states, |it| it.runs)
        }
        Found::Probability(found) => found.states,
    }
}

/// Such as `holds: loop-free, delivered; violated, as expected: shortest-route`.
fn verdicts(results: &[Comparison]) -> String {
    let mut items = Vec::new();
    for alike in results.chunk_by(|a, b| a.expected == b.expected) {
        items.push(match &*alike[0].expected.to_string() {
            verdict @ ("holds" | "not-found") => format!("{verdict}:"),
            verdict @ ("violated" | "inconclusive") => format!("{verdict}, as expected:"),
            bound => format!("probability {bound}:"),
        });
        let marks = std::iter::repeat_n(",", alike.len() - 1).chain([";"]);
        items.extend(alike.iter().zip(marks).map(|(result, mark)| result.property.clone() + mark));
    }
    wrapped(&items, " ", INDENT).trim_end_matches(';').to_owned()
}

/// One property's line of the detailed table.
pub fn detail(result @ Comparison { property, expected, .. }: &Comparison) -> String {
    let remark = remark(result).unwrap_or("ok".into());
    let found = match &result.found {
        Found::Verdict(found) => return format!("{}  {remark}", check::row(&found.report)),
        Found::Probability(found) => found,
    };
    let (topologies, states) = (found.topologies.to_string(), grouped(found.states));
    let row = check::columns(property, &format!("p {expected}"), &topologies, &states);
    let worst =
        (found.topologies > 1).then(|| format!(", and least on {}", in_brief(&found.worst)));
    format!("{row}  {remark}\n      p is {}{}", range(found.probability), worst.unwrap_or_default())
}

fn remark(result: &Comparison) -> Option<String> {
    match &result.failure {
        Some((_, why)) => Some(format!("FAILED: {why}")),
        None => (!["holds", "not-found"].contains(&&*result.expected.to_string()))
            .then(|| "ok, as expected".into()),
    }
}

/// How many results passed, and how many failed.
fn counts(cases: &[CaseResult<'_>]) -> (usize, usize) {
    let results = cases.iter().flat_map(|case| &case.results);
    let failed = results.clone().filter(|result| result.failure.is_some()).count();
    (results.count() - failed, failed)
}

/// Each unexpected counterexample, and the totals.
pub fn summary(cases: &[CaseResult<'_>]) -> String {
    let violations =
        cases.iter().flat_map(|it| &it.results).filter_map(Comparison::unexpected_violation);
    let stories: String = violations.filter_map(check::story).map(|story| story + "\n").collect();
    let (passed, failed) = counts(cases);
    let reached = coverage_by_protocol(cases).into_iter();
    let reached: String =
        reached.map(|(protocol, it)| coverage::text(protocol, &it) + "\n").collect();
    format!("{stories}{reached}\n{passed} passed, {failed} failed")
}

fn coverage_by_protocol(cases: &[CaseResult<'_>]) -> BTreeMap<&'static str, Coverage> {
    let mut all = BTreeMap::<_, Coverage>::new();
    for CaseResult { case, coverage, .. } in cases {
        coverage.iter().for_each(|it| all.entry(case.check.protocol.name).or_default().add(it));
    }
    all
}

pub fn json(cases: &[CaseResult<'_>]) -> Value {
    let result = |Comparison { property, expected, found, failure }: &Comparison| {
        let found = match found {
            Found::Verdict(found) => check::property_json(found),
            Found::Probability(found) => probability::json(property, found),
        };
        let (expected, why) = (expected.to_string(), failure.as_ref().map(|(_, why)| why));
        joined(json!({ "expected": expected, "passed": why.is_none(), "failure": why }), found)
    };
    let check = |CaseResult { case, bounds, results, .. }: &CaseResult<'_>| {
        let (protocol, results) =
            (case.check.protocol.name, results.iter().map(result).collect::<Value>());
        json!({ "name": case.name, "protocol": protocol, "bounds": bounds, "results": results })
    };
    let (passed, failed) = counts(cases);
    let checks: Value = cases.iter().map(check).collect();
    let mut all = json!({ "passed": passed, "failed": failed, "checks": checks });
    for (protocol, reached) in coverage_by_protocol(cases) {
        all["coverage"][protocol] = coverage::json(&reached);
    }
    all
}

pub fn title(CaseResult { case, .. }: &CaseResult<'_>) -> String {
    format!("{}: {}", case.check.protocol.name, case.name)
}

pub fn section(case: &CaseResult<'_>) -> Section {
    let row = |result: &Comparison| {
        let row = match &result.found {
            Found::Verdict(found) => check::page_row(found),
            Found::Probability(found) => Row {
                property: result.property.clone(),
                result: format!("probability {}", range(found.probability)),
                topologies: found.topologies,
                states: found.states,
                ..Row::default()
            },
        };
        Row { is_wrong: result.failure.is_some(), remark: remark(result), ..row }
    };
    let notes = [case.bounds.join("; ")].into_iter().chain(notes(&case.results)).collect();
    let rows = case.results.iter().map(row).collect();
    Section { title: title(case), notes, rows, ..Section::default() }
}
