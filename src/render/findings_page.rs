//! Findings as a page: of Markdown with its plots in a folder of the same name, or of HTML.

use super::findings::{counted, extremes, figure, name, ours, standing, title, totals};
use super::html::Section;
use super::plot::{self, Mark, Panel};
use super::text::printable;
use crate::papers::claim::Claim;
use crate::papers::finding::{Finding, Judged, Tested};
use crate::papers::rule::{Rule, Standing, Tally};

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
pub fn sections(findings: &[Finding<'_>], is_full: bool, command: &str) -> Vec<Section> {
    let row = |it: &Finding<'_>| {
        let measure = it.tests.first().map(|test| test.what.clone()).unwrap_or_default();
        vec![it.claim.id.clone(), verdict(it), measure, it.claim.figure.clone(), ours(it)]
    };
    let size = if is_full { "with --full" } else { "without --full" };
    let count = format!("Verdicts: {}. From a run {size}.", totals(findings));
    let heading = ["Claim", "Verdict", "First test", "The paper", "Ours"];
    let (notes, table) = (vec![count], table(&heading, findings.iter().map(row)));
    let summary = Section { title: "Findings".into(), notes, table, ..Section::default() };
    let rules =
        [Rule::Mostly, Rule::Always].map(|it| format!("The rule \"{it}\": {}.", it.in_words()));
    let notes = HOW_TO_READ.map(String::from).into_iter().chain(rules).collect();
    let key = Section { title: "How to read this".into(), notes, ..Section::default() };
    let command = format!("{command}{}", if is_full { " --full" } else { "" });
    [summary, key]
        .into_iter()
        .chain(findings.iter().map(|it| claim_section(it, &command)))
        .collect()
}

/// The page as Markdown. It expects each section's plot in `folder`, as `TITLE.svg`.
pub fn markdown(sections: &[Section], folder: &str) -> String {
    let (folder, mut blocks) = (linked(folder), Vec::new());
    for (place, Section { title, notes, table, plot, verbatim: listings, .. }) in
        sections.iter().enumerate()
    {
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
        blocks.extend(
            plot.as_ref().map(|_| format!("![Each case of {title}]({folder}/{title}.svg)")),
        );
        blocks.extend(listings.iter().map(|listing| verbatim(listing)));
    }
    blocks.join("\n\n") + "\n"
}

fn table(heading: &[&str], rows: impl Iterator<Item = Vec<String>>) -> Vec<Vec<String>> {
    [heading.iter().map(|&label| label.into()).collect()].into_iter().chain(rows).collect()
}

fn verdict(finding: &Finding<'_>) -> String {
    let refutation = finding.refutation.map(|it| format!(": {it}")).unwrap_or_default();
    format!("{}{refutation}", finding.verdict)
}

fn claim_section(finding: &Finding<'_>, command: &str) -> Section {
    let (Claim { id, paper, source, says, rule, note, .. }, tests) =
        (finding.claim, &finding.tests);
    let row = |test: &Tested| vec![name(test), test.expect.clone(), extremes(test), cases(test)];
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
        plot: plot::svg(&tests.iter().map(panel).collect::<Vec<_>>()),
        verbatim: trace.into_iter().chain([format!("$ {command} {id}")]).collect(),
        ..Section::default()
    }
}

fn panel(test: &Tested) -> Panel {
    let mark = |it: &Judged| Mark {
        label: plot::label(&it.case.at),
        estimate: it.case.estimate,
        words: format!("{}: {}", standing(it.standing), figure(test, &it.case)),
        colour: plot::COLOURS[it.standing as usize],
    };
    let band = Some((test.expected.low, test.expected.high));
    Panel { title: title(test), band, marks: test.cases.iter().map(mark).collect() }
}

/// For each thing that was varied, the values at which cases have `standing`, if not at all of them.
fn conditions(test: &Tested, standing: Standing) -> Vec<String> {
    let values = |axis: usize, wanted: Option<Standing>| {
        let cases =
            test.cases.iter().filter(|it| wanted.is_none_or(|wanted| it.standing == wanted));
        let mut values: Vec<&str> = Vec::new();
        for (_, value) in cases.filter_map(|it| it.case.at.get(axis)) {
            values.extend((!values.contains(&&**value)).then_some(&**value));
        }
        values
    };
    let condition = |(axis, (name, _)): (usize, &(String, String))| {
        let some = values(axis, Some(standing));
        let is_partial = (1..values(axis, None).len()).contains(&some.len());
        is_partial.then(|| format!("{} is {}", plot::short(name), some.join(" or ")))
    };
    test.cases
        .iter()
        .take(1)
        .flat_map(|it| it.case.at.iter().enumerate())
        .filter_map(condition)
        .collect()
}

/// How many cases were met and missed, and what that depends on.
fn cases(test: &Tested) -> String {
    let Tally { met, missed, unclear } = test.tally;
    let mut sentences = vec![counted(&[(met, "met"), (missed, "missed"), (unclear, "unclear")])];
    for (standing, word) in [(Standing::Met, "Met"), (Standing::Missed, "Missed")] {
        let conditions = conditions(test, standing).join(", and ");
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
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte);
    let spelt = |it: u8| if is_plain(it) { char::from(it).into() } else { format!("%{it:02X}") };
    name.bytes().map(spelt).collect()
}
