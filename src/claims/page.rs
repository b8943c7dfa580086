//! Findings as a page: of Markdown with its plots in a folder of the same name, or of HTML.

use std::path::Path;

use meshproof_model::Result;

use super::finding::{Finding, Findings, Tested};
use super::rule::{Rule, Standing};
use crate::files::{make_folder, save};
use crate::html::Section;
use crate::output::printable;

const HOW_TO_READ: [&str; 2] = [
    "A claim has tests, and a test has a case for each setting that was tried. A case is \"met\" if its \
     whole interval is where the paper says, \"missed\" if none of it is, and otherwise \"unclear\". A \
     simulated figure is a mean with its 95% confidence interval in brackets, and two protocols are \
     compared seed by seed. \"Ours\" gives the lowest and the highest case. An aside has no part in a \
     verdict. In a plot, the blue band is what the paper leads one to expect.",
    "\"False as stated\" means that the paper's own rules have an exact counterexample. \"Not reproduced \
     under our reading\" means only that our simulations disagree. They rest on our simulator and on our \
     choices where the paper is silent, and the authors' may have differed.",
];

/// A summary, and then each claim. `command` tests one of these claims when its id is added.
pub fn sections(findings: &Findings, command: &str) -> Vec<Section> {
    let row = |it: &Finding| {
        let measure = it.tests.first().map(|test| test.what.clone()).unwrap_or_default();
        vec![it.id.clone(), verdict(it), measure, it.figure.clone(), it.ours.clone()]
    };
    let size = if findings.full { "with --full" } else { "without --full" };
    let count = format!("Verdicts: {}. From a run {size}.", findings.count());
    let summary = Section {
        title: "Findings".into(),
        notes: vec![count],
        table: table(
            &["Claim", "Verdict", "First test", "The paper", "Ours"],
            findings.claims.iter().map(row),
        ),
        ..Section::default()
    };
    let rules =
        [Rule::Mostly, Rule::Always].map(|it| format!("The rule \"{it}\": {}.", it.in_words()));
    let notes = HOW_TO_READ.map(String::from).into_iter().chain(rules).collect();
    let key = Section { title: "How to read this".into(), notes, ..Section::default() };
    let command = format!("{command}{}", if findings.full { " --full" } else { "" });
    [summary, key]
        .into_iter()
        .chain(findings.claims.iter().map(|it| account(it, &command)))
        .collect()
}

/// Writes the page and its plots.
pub fn write_markdown(findings: &Findings, command: &str, path: &Path) -> Result<()> {
    let folder = path.with_extension("");
    let name = linked(&folder.file_name().unwrap_or_default().to_string_lossy());
    let mut blocks = Vec::new();
    for (place, section) in sections(findings, command).into_iter().enumerate() {
        let Section { title, notes, table, plot, verbatim: listings, .. } = section;
        let is_summary = place == 0;
        blocks.push(format!("{} {title}", if is_summary { "#" } else { "##" }));
        blocks.extend(notes.iter().map(|note| escaped(note)));
        if let Some((heading, rows)) = table.split_first() {
            let line = |row: &Vec<String>| {
                let mut cells: Vec<_> = row.iter().map(|cell| escaped(cell)).collect();
                if is_summary {
                    cells[0] = format!("[{0}](#{0})", row[0]);
                }
                format!("\n| {} |", cells.join(" | "))
            };
            let (rule, rows) = ("---|".repeat(heading.len()), rows.iter().map(line));
            blocks.push(format!(
                "| {} |\n|{rule}{}",
                heading.join(" | "),
                rows.collect::<String>()
            ));
        }
        if let Some(svg) = plot {
            make_folder(&folder)?;
            save(&folder.join(format!("{title}.svg")), svg.as_bytes())?;
            blocks.push(format!("![Each case of {title}]({name}/{title}.svg)"));
        }
        blocks.extend(listings.iter().map(|listing| verbatim(listing)));
    }
    save(path, (blocks.join("\n\n") + "\n").as_bytes())
}

fn table(heading: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Vec<Vec<String>> {
    [heading.iter().map(|&label| label.into()).collect()].into_iter().chain(rows).collect()
}

fn verdict(finding: &Finding) -> String {
    let refutation = finding.refutation.map(|it| format!(": {it}")).unwrap_or_default();
    format!("{}{refutation}", finding.verdict)
}

fn account(finding: &Finding, command: &str) -> Section {
    let Finding { id, paper, source, says, rule, note, tests, .. } = finding;
    let row = |test: &Tested| vec![test.name(), test.expect.clone(), test.summary(), cases(test)];
    let cited: Vec<&str> = [&**paper, source].into_iter().filter(|it| !it.is_empty()).collect();
    let cited = if cited.is_empty() { String::new() } else { format!(" ({})", cited.join(", ")) };
    let evidence = if tests.is_empty() { "no test".into() } else { finding.evidence.join(", ") };
    let claim = format!("Claim: {}{cited}.", says.trim_end_matches('.'));
    let verdict = format!(
        "Verdict: {}, by the rule \"{rule}\" and from {evidence}. {note}",
        verdict(finding)
    );
    let trace =
        |test: &Tested| Some(format!("$ {}\n{}", test.command.as_ref()?, test.trace.as_ref()?));
    let trace = tests.iter().filter(|test| !test.aside).find_map(trace);
    Section {
        title: id.clone(),
        notes: vec![claim, verdict.trim_end().into()],
        table: table(&["Test", "Expected", "Ours", "Cases"], tests.iter().map(row)),
        plot: finding.plot(),
        verbatim: trace.into_iter().chain([format!("$ {command} {id}")]).collect(),
        ..Section::default()
    }
}

/// The tally, and what it depends on.
fn cases(test: &Tested) -> String {
    let mut sentences = vec![test.tally.to_string()];
    for (standing, word) in [(Standing::Met, "Met"), (Standing::Missed, "Missed")] {
        let conditions = test.confinement(standing).join(", and ");
        sentences
            .extend((!conditions.is_empty()).then(|| format!("{word} only where {conditions}")));
    }
    sentences.join(". ")
}

/// Text that Markdown shows as it is, on one line.
fn escaped(text: &str) -> String {
    let mut shown = String::new();
    for character in printable(text).replace('\n', " ").chars() {
        shown.extend("\\`*_[]<>|&#~$".contains(character).then_some('\\'));
        shown.push(character);
    }
    shown
}

/// An indented block, which no text can end early.
fn verbatim(text: &str) -> String {
    let lines: Vec<_> = printable(text).lines().map(|line| format!("    {line}")).collect();
    lines.join("\n")
}

fn linked(name: &str) -> String {
    let spelt = |byte: u8| match byte {
        b'-' | b'_' | b'.' | b'0'..=b'9' | b'A'..=b'Z' | b'a'..=b'z' => {
            char::from(byte).to_string()
        }
        _ => format!("%{byte:02X}"),
    };
    name.bytes().map(spelt).collect()
}
