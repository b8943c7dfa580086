//! Lays out findings: an index, and a page for each paper that has one.

use super::chart;
use super::findings::{EARLIER, extremes, figure, name, standing, title, totals, verdict};
use super::html::Section;
use super::markdown::{Page, Part};
use super::plot::{self, Mark, Panel};
use crate::papers::finding::{Finding, Judged, Plotted, Tested};
use crate::papers::rule::{Expected, Rule};
use crate::run::statistics::Estimate;

const HOW_TO_READ: [&str; 3] = [
    "A claim has tests, and a test has a case for each setting that was tried. A case is \"met\" if its \
     whole interval is where the paper says, \"missed\" if none of it is, and otherwise \"unclear\". A \
     simulated figure is a mean with its 95% confidence interval in brackets. Two protocols are \
     compared seed by seed, and a ratio is a geometric mean. \"Ours\" gives the lowest and the highest \
     case of a claim's first test. An aside has no part in a verdict.",
    "\"False as stated\" means that the paper's own rules have an exact counterexample. \"Not reproduced \
     under our reading\" means only that our simulations disagree. They rest on our simulator and on our \
     choices where the paper is silent, and the authors' may have differed. \"Inconclusive\" means that \
     the runs were too few to tell.",
    "In a redrawn figure, the coloured series and their 95% intervals are ours. Black diamonds and \
     dashed lines are values that the paper states. In a plot of cases, the blue band is what it leads \
     one to expect.",
];

/// The index, and then the papers. `command` tests one of these claims when its id is added.
pub fn pages(findings: &[Finding], is_full: bool, command: &str) -> Vec<Page> {
    let command = format!("{command}{}", if is_full { " --full" } else { "" });
    let papers = findings.chunk_by(|a, b| a.about.page == b.about.page);
    let papers = papers.filter_map(|claims| Some((claims[0].about.page.as_ref()?, claims)));
    let size = if is_full { "with --full" } else { "without --full" };
    let mut notes = vec![format!("Verdicts: {}. From a run {size}.", totals(findings))];
    notes.extend(findings.iter().any(Finding::is_earlier).then(|| EARLIER.into()));
    let mut parts = vec![part(0, "Findings", notes)];
    if papers.clone().next().is_some() {
        let rows =
            papers.clone().map(|((_, title), it)| vec![title.clone(), it[0].about.summary.clone()]);
        parts[0].section.table = table(&["Paper", "What we found"], rows);
        parts[0].links =
            papers.clone().map(|((name, _), _)| (name.clone(), String::new())).collect();
    }
    let rules =
        [Rule::Mostly, Rule::Always].map(|it| format!("The rule \"{it}\": {}.", it.in_words()));
    parts.push(verdicts(findings));
    parts.push(part(1, "How to read this", HOW_TO_READ.map(String::from).into_iter().chain(rules)));
    parts.extend(
        findings.iter().filter(|it| it.about.page.is_none()).flat_map(|it| claim(it, &command)),
    );
    let papers = papers
        .map(|((name, title), it)| Page { name: name.clone(), parts: paper(title, it, &command) });
    [Page { name: String::new(), parts }].into_iter().chain(papers).collect()
}

fn paper(title: &str, claims: &[Finding], command: &str) -> Vec<Part> {
    const REDUCED: &str =
        "The prose on this page describes a run with --full, and this run was smaller.";
    const CHOSEN: &str = "Where the paper gives no value, the choice is ours, and is marked †.";
    let about = &claims[0].about;
    let size = if about.is_reduced { REDUCED } else { "" };
    let age = if claims.iter().any(Finding::is_earlier) { EARLIER } else { "" };
    let mut parts =
        vec![part(0, title, [&*about.citation, &about.summary, size, age]), verdicts(claims)];
    let row = |[name, paper, ours]: &[String; 3]| match &**paper {
        "" => vec![name.clone(), "not given".into(), format!("† {ours}")],
        _ => vec![name.clone(), paper.clone(), ours.clone()],
    };
    let mut setting = part(1, "The paper's setting, and ours", [CHOSEN]);
    setting.section.table =
        table(&["Parameter", "The paper", "Ours"], about.parameters.iter().map(row));
    parts.extend(about.parameters.first().map(|_| setting));
    parts.extend(claims.iter().flat_map(|it| claim(it, command)));
    let tests = claims.iter().flat_map(|it| &it.tests);
    let asides = tests.clone().filter(|it| it.aside && !it.flaw).map(apart).collect();
    let flaws = tests.filter(|it| it.flaw).map(apart).collect();
    for (heading, tests) in
        [("Other readings and settings", asides), ("Flaws in the design, and repairs", flaws)]
    {
        let tests: Vec<Part> = tests;
        parts.extend(tests.first().map(|_| part(1, heading, [""])));
        parts.extend(tests);
    }
    let objections = &about.objections;
    parts.extend(objections.first().map(|_| part(1, "What the authors could object", objections)));
    parts
}

fn part(depth: usize, title: &str, notes: impl IntoIterator<Item: Into<String>>) -> Part {
    let notes = notes.into_iter().map(Into::into).filter(|it: &String| !it.is_empty()).collect();
    Part {
        depth,
        section: Section { title: title.into(), notes, ..Section::default() },
        ..Part::default()
    }
}

fn table(heading: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Vec<Vec<String>> {
    [heading.iter().map(|&label| label.into()).collect()].into_iter().chain(rows).collect()
}

fn verdicts(findings: &[Finding]) -> Part {
    let row = |it: &Finding| {
        let means = it.tests.first().map(|test| {
            format!("{}: {}", test.what, extremes(test, |it| Estimate::exact(it.mean)))
        });
        vec![it.id.clone(), verdict(it), it.figure.clone(), means.unwrap_or_default()]
    };
    let link = |it: &Finding| (it.about.page.clone().unwrap_or_default().0, format!("#{}", it.id));
    let mut part = part(1, "Verdicts", [""]);
    part.section.table =
        table(&["Claim", "Verdict", "The paper", "Ours"], findings.iter().map(row));
    Part { links: findings.iter().map(link).collect(), ..part }
}

/// A claim and its figures. A paper's page gives asides and counterexamples sections of their own.
fn claim(finding: &Finding, command: &str) -> Vec<Part> {
    let Finding { id, paper, source, says, rule, note, plots, about, .. } = finding;
    let has_page = about.page.is_some();
    let tests: Vec<_> = finding.tests.iter().filter(|it| !(has_page && it.aside)).collect();
    let cited = [if has_page { "" } else { paper }, source];
    let cited: Vec<&str> = cited.into_iter().filter(|it| !it.is_empty()).collect();
    let cited = if cited.is_empty() { String::new() } else { format!(" ({})", cited.join(", ")) };
    let evidence = if tests.is_empty() { "no test".into() } else { finding.evidence.join(", ") };
    let says = format!("Claim: {}{cited}.", says.trim_end_matches('.'));
    let verdict =
        format!("Verdict: {}. By the rule \"{rule}\", from {evidence}.", verdict(finding));
    let mut claim = Part { image: id.clone(), ..part(1, id, [&says, &verdict, note]) };
    let traces = tests.iter().filter(|it| !(it.aside || has_page && it.flaw) && it.trace.is_some());
    claim.section.verbatim =
        traces.filter_map(|it| listing(it)).chain([format!("$ {command} {id}")]).collect();
    claim.section.table = cases(&tests);
    if !has_page && plots.is_empty() {
        claim.section.plot = plot::svg(&tests.into_iter().map(panel).collect::<Vec<_>>());
    }
    let drawn = |(place, it): (usize, &Plotted)| {
        let mut part = part(2, &it.plot.title, [&it.plot.caption]);
        part.section.plot = Some(chart::svg(it));
        Part { image: format!("{id}.{}", place + 1), ..part }
    };
    [claim].into_iter().chain(plots.iter().enumerate().map(drawn)).collect()
}

/// An aside, a counterexample or a repair.
fn apart(test: &Tested) -> Part {
    let mut part = part(2, &test.what, [&test.note]);
    part.section.verbatim.extend(listing(test));
    if test.expect != "holds" {
        part.section.table = cases(&[test]).into_iter().map(|row| row[1..].to_vec()).collect();
    }
    part
}

fn listing(test: &Tested) -> Option<String> {
    let result = test.trace.clone().unwrap_or_else(|| extremes(test, |it| it));
    Some(format!("$ {}\n{result}", test.command.as_ref()?))
}

/// A row for each case. A test is named in its first.
fn cases(tests: &[&Tested]) -> Vec<Vec<String>> {
    let rows = tests.iter().flat_map(|test| {
        test.cases.iter().enumerate().map(|(place, Judged { case, standing: it })| {
            let [what, expect] =
                if place == 0 { [name(test), test.expect.clone()] } else { Default::default() };
            vec![what, expect, plot::label(&case.at), figure(test, case), standing(*it).into()]
        })
    });
    table(&["Test", "Expected", "Case", "Ours", "Result"], rows)
}

fn panel(test: &Tested) -> Panel {
    let mark = |it: &Judged| Mark {
        label: plot::label(&it.case.at),
        estimate: it.case.estimate,
        words: format!("{}: {}", standing(it.standing), figure(test, &it.case)),
        colour: plot::COLOURS[it.standing as usize],
    };
    let band = test.expect.parse().ok().map(|it: Expected| (it.low, it.high));
    Panel { title: title(test), band, marks: test.cases.iter().map(mark).collect() }
}
