//! The results of `claims`, as text and JSON.

use serde_json::{Value, json};

use super::plot;
use super::text::{aligned, estimate};
use crate::papers::claim::Claim;
use crate::papers::finding::{Finding, Judged, Tested};
use crate::papers::rule::{Case, Standing, Verdict};

/// `is_full` tells whether the experiments had the papers' own sizes.
pub fn json(findings: &[Finding<'_>], is_full: bool) -> Value {
    let finding = |it @ Finding { claim, .. }: &Finding<'_>| {
        json!({
            "id": claim.id, "verdict": it.verdict.to_string(), "refutation": it.refutation,
            "paper": claim.paper, "source": claim.source, "says": claim.says, "figure": claim.figure,
            "ours": ours(it), "evidence": it.evidence,
            "rule": claim.rule.to_string(), "rule_in_words": claim.rule.in_words(),
            "note": claim.note, "tests": it.tests,
        })
    };
    json!({ "full": is_full, "claims": findings.iter().map(finding).collect::<Value>() })
}

/// A table of the verdicts, or every case of a single claim.
pub fn text(findings: &[Finding<'_>]) -> String {
    if let [finding] = findings {
        return in_full(finding);
    }
    let mut rows = vec![["CLAIM", "VERDICT", "THE PAPER", "OURS"].map(String::from).to_vec()];
    for it @ Finding { claim, verdict, .. } in findings {
        rows.push(vec![claim.id.clone(), verdict.to_string(), claim.figure.clone(), ours(it)]);
    }
    format!("{}\n\n{}. Name one claim to see all its cases.", aligned(&rows), totals(findings))
}

fn in_full(Finding { claim, verdict, refutation, tests, .. }: &Finding<'_>) -> String {
    let Claim { id, paper, source, says, rule, .. } = claim;
    let refutation = refutation.map(|it| format!(" ({it})")).unwrap_or_default();
    let source = format!("{paper} {source}");
    let facts = [("claim", &**says), ("source", source.trim()), ("rule", rule.in_words())];
    let facts = facts.iter().filter(|(_, it)| !it.is_empty());
    let facts: String = facts.map(|(label, text)| format!("\n  {label:<8}{text}")).collect();
    let mut blocks = vec![format!("{id}: {verdict}{refutation}{facts}")];
    for test in tests {
        let row = |Judged { case, standing: it }: &Judged| {
            vec![String::new(), standing(*it).into(), figure(test, case), plot::label(&case.at)]
        };
        let mut lines = vec![title(test), aligned(&test.cases.iter().map(row).collect::<Vec<_>>())];
        lines.extend(test.trace.clone());
        lines.extend(test.command.as_ref().map(|command| format!("repeat with:  {command}")));
        blocks.push(lines.join("\n"));
    }
    blocks.join("\n\n")
}

/// Such as `3 reproduced, 1 refuted`.
pub fn totals(findings: &[Finding<'_>]) -> String {
    let verdicts = [Verdict::Reproduced, Verdict::Partly, Verdict::Refuted, Verdict::Untestable];
    counted(
        &verdicts
            .map(|verdict| (findings.iter().filter(|it| it.verdict == verdict).count(), verdict)),
    )
}

/// Each count that is not 0, with what it counts.
pub fn counted(counts: &[(usize, impl std::fmt::Display)]) -> String {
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
    match case.estimate {
        Some(it) if test.expect == "holds" => {
            if it.mean == 1.0 { "holds" } else { "violated" }.into()
        }
        Some(it) => estimate(it),
        None => "no figure".into(),
    }
}

/// The first test's figures.
pub fn ours(finding: &Finding<'_>) -> String {
    finding.tests.first().map(extremes).unwrap_or_default()
}

/// A test's lowest case and its highest.
pub fn extremes(test: &Tested) -> String {
    let mut means: Vec<_> =
        test.cases.iter().filter_map(|it| Some((it.case.estimate?.mean, &it.case))).collect();
    means.sort_by(|a, b| a.0.total_cmp(&b.0));
    match means.first().zip(means.last()).map(|(a, b)| (figure(test, a.1), figure(test, b.1))) {
        Some((least, most)) if least == most => least,
        Some((least, most)) => format!("{least} to {most}"),
        None => "no figure".into(),
    }
}
