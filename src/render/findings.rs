//! The results of `claims`, as text and JSON.

use serde_json::{Value, json};

use super::plot;
use super::text::{self, aligned, estimate, joined};
use crate::papers::finding::{Finding, Judged, Tested};
use crate::papers::rule::{Case, Standing, Verdict};
use crate::run::statistics::{Collapses, Estimate};

pub const EARLIER: &str = "These figures are from an earlier release. Its protocols and presets \
                           differed, so the same commands may give other figures today.";

/// `is_full` tells whether the experiments had the papers' own sizes.
pub fn json(findings: &[Finding], is_full: bool) -> Value {
    let finding = |it: &Finding| {
        let more = json!({ "ours": ours(it), "verdict_in_words": verdict(it), "earlier_release": it.is_earlier() });
        joined(json!(it), more)
    };
    json!({ "full": is_full, "claims": findings.iter().map(finding).collect::<Value>() })
}

/// A table of the verdicts, or every case of a single claim.
pub fn text(findings: &[Finding]) -> String {
    let mut blocks = if let [finding] = findings { in_full(finding) } else { in_brief(findings) };
    blocks.extend(findings.iter().any(Finding::is_earlier).then(|| EARLIER.into()));
    blocks.retain(|block| !block.is_empty());
    blocks.join("\n\n")
}

fn in_brief(findings: &[Finding]) -> Vec<String> {
    let mut rows = vec![["CLAIM", "VERDICT", "THE PAPER", "OURS"].map(String::from).to_vec()];
    rows.extend(
        findings.iter().map(|it| vec![it.id.clone(), word(it).into(), it.figure.clone(), ours(it)]),
    );
    let partly = findings.iter().filter(|it| it.verdict == Verdict::Partly);
    let parts: Vec<_> = partly.map(|it| vec![it.id.clone(), verdict(it)]).collect();
    vec![
        aligned(&rows),
        aligned(&parts),
        format!("{}. Name one claim to see all its cases.", totals(findings)),
    ]
}

fn in_full(finding: &Finding) -> Vec<String> {
    let Finding { id, paper, source, says, rule_in_words, tests, .. } = finding;
    let detail = detail(finding).map(|it| format!(" ({it})")).unwrap_or_default();
    let source = format!("{paper} {source}");
    let facts = [("claim", &**says), ("source", source.trim()), ("rule", rule_in_words)];
    let facts = facts.iter().filter(|(_, it)| !it.is_empty());
    let facts: String = facts.map(|(label, text)| format!("\n  {label:<8}{text}")).collect();
    let mut blocks = vec![format!("{id}: {}{detail}{facts}", word(finding))];
    for test in tests {
        let row = |Judged { case, standing: it }: &Judged| {
            vec![String::new(), standing(*it).into(), figure(test, case), plot::label(&case.at)]
        };
        let mut lines = vec![title(test), aligned(&test.cases.iter().map(row).collect::<Vec<_>>())];
        lines.extend(test.trace.clone());
        lines.extend(test.command.as_ref().map(|command| format!("repeat with:  {command}")));
        blocks.push(lines.join("\n"));
    }
    blocks
}

/// The verdicts in their order, and then the word for one that is untestable for want of runs.
const WORDS: [&str; 5] = ["reproduced", "partly", "refuted", "untestable", "inconclusive"];

fn word(finding: &Finding) -> &'static str {
    WORDS[if finding.inconclusive { 4 } else { finding.verdict as usize }]
}

/// Such as `partly: only from 200 nodes`.
pub fn verdict(finding: &Finding) -> String {
    word(finding).to_owned() + &detail(finding).map(|it| format!(": {it}")).unwrap_or_default()
}

/// What a refutation amounts to, or which part holds. Unless the claim says, that is what was met.
fn detail(finding: &Finding) -> Option<String> {
    let met = |test: &Tested| {
        let cases = test.cases.iter().filter(|it| it.standing == Standing::Met);
        let cases: Vec<_> = cases.map(|it| plot::label(&it.case.at)).collect();
        let only = if cases.len() < test.cases.len() {
            format!(" with {}", cases.join(" or "))
        } else {
            String::new()
        };
        (!test.aside && !cases.is_empty()).then(|| format!("\"{}\"{only}", test.what))
    };
    match finding.verdict {
        Verdict::Partly if finding.part.is_empty() => Some(format!(
            "met only in {}",
            finding.tests.iter().filter_map(met).collect::<Vec<_>>().join(", and ")
        )),
        Verdict::Partly => Some(finding.part.clone()),
        _ => finding.refutation.clone(),
    }
}

/// Such as `3 reproduced, 1 refuted`.
pub fn totals(findings: &[Finding]) -> String {
    let counts = WORDS.map(|it| (findings.iter().filter(|found| word(found) == it).count(), it));
    let some = counts.iter().filter(|(count, _)| *count > 0);
    some.map(|(count, what)| format!("{count} {what}")).collect::<Vec<_>>().join(", ")
}

pub fn standing(standing: Standing) -> &'static str {
    ["met", "missed", "unclear"][standing as usize]
}

pub fn name(test: &Tested) -> String {
    format!("{}{}", if test.aside { "Aside: " } else { "" }, test.what)
}

pub fn title(test: &Tested) -> String {
    format!("{} (expected: {})", name(test), test.expect)
}

pub fn figure(test: &Tested, case: &Case) -> String {
    let collapses = case.collapses.map(|Collapses { collapsed, runs, median }| {
        format!("; median {}; {collapsed} of {runs} collapsed", text::figure(median))
    });
    case.estimate.map_or("no figure".into(), |it| shown(test, it)) + &collapses.unwrap_or_default()
}

fn shown(test: &Tested, figure: Estimate) -> String {
    match &*test.expect {
        "holds" => if figure.mean == 1.0 { "holds" } else { "violated" }.into(),
        _ => estimate(figure),
    }
}

/// The first test's figures.
fn ours(finding: &Finding) -> String {
    finding.tests.first().map(|test| extremes(test, |it| it)).unwrap_or_default()
}

/// A test's lowest case and its highest, each as `view` gives it.
pub fn extremes(test: &Tested, view: fn(Estimate) -> Estimate) -> String {
    let mut figures: Vec<_> =
        test.cases.iter().filter_map(|it| it.case.estimate.map(view)).collect();
    figures.sort_by(|a, b| a.mean.total_cmp(&b.mean));
    match figures.first().zip(figures.last()).map(|(a, b)| (shown(test, *a), shown(test, *b))) {
        Some((least, most)) if least == most => least,
        Some((least, most)) => format!("{least} to {most}"),
        None => "no figure".into(),
    }
}
