//! Measures claims, or recalls what was measured, and gives each its verdict.

use meshproof_model::{Error, Result};
use serde::{Deserialize, Serialize};

use super::connections::Connections;
use super::evidence::{Case, Measured};
use super::rule::{Expected, Rule, Standing, Tally, Verdict};
use super::{Claim, Test};
use crate::experiment::Results;
use crate::experiment::report::aligned;
use crate::plot::{self, Mark, Panel};
use crate::work::Work;

/// The verdicts on some claims.
#[derive(Serialize)]
pub struct Findings {
    /// Whether the experiments had the papers' own sizes.
    pub(super) full: bool,
    pub(super) claims: Vec<Finding>,
}

#[derive(Serialize)]
pub(super) struct Finding {
    pub id: String,
    pub verdict: String,
    /// What a refutation amounts to.
    pub refutation: Option<&'static str>,
    pub paper: String,
    pub source: String,
    pub says: String,
    pub figure: String,
    /// The first test's figures.
    pub ours: String,
    pub evidence: Vec<&'static str>,
    pub rule: String,
    pub rule_in_words: &'static str,
    pub note: String,
    pub tests: Vec<Tested>,
}

#[derive(Serialize)]
pub(super) struct Tested {
    pub what: String,
    pub evidence: &'static str,
    basis: String,
    pub expect: String,
    #[serde(skip)]
    pub expected: Expected,
    pub aside: bool,
    pub tally: Tally,
    pub cases: Vec<Judged>,
    pub command: Option<String>,
    pub trace: Option<String>,
}

#[derive(Serialize)]
pub(super) struct Judged {
    #[serde(flatten)]
    pub case: Case,
    pub standing: Standing,
}

/// What [`Findings::recall`] needs of the JSON that `claims` prints.
#[derive(Deserialize)]
pub struct Stored {
    pub full: bool,
    claims: Vec<StoredClaim>,
}

#[derive(Deserialize)]
struct StoredClaim {
    id: String,
    tests: Vec<StoredTest>,
}

#[derive(Deserialize)]
struct StoredTest {
    basis: String,
    #[serde(flatten)]
    measured: Measured,
}

impl Findings {
    /// Gathers all the evidence. A run that several claims need is played once. A shard plays
    /// its share of the runs, and gives nothing.
    pub fn measure(
        claims: &[Claim<'_>],
        scale: super::Scale,
        work: &mut Work,
    ) -> Result<Option<Self>> {
        let tests = claims.iter().flat_map(|claim| &claim.tests);
        let job = Results::job(tests.flat_map(|test| test.evidence.cells()));
        let Some(results) = work.run(job)? else { return Ok(None) };
        let mut connections = Connections::default();
        let mut findings = Vec::new();
        for claim in claims {
            let mut measured = Vec::new();
            for test in &claim.tests {
                let found = test.evidence.measure(&results, &mut connections);
                measured.push(found.map_err(|it| it.at_line(test.line).in_file(&claim.file))?);
            }
            findings.push(Finding::new(claim, measured));
        }
        Ok(Some(Self { full: scale == super::Scale::Full, claims: findings }))
    }

    /// Judges the figures in the JSON of an earlier run, by the rules of `claims`.
    pub fn recall(claims: &[Claim<'_>], stored: &Stored) -> Result<Self> {
        let finding = |claim: &Claim<'_>| {
            let theirs = stored.claims.iter().filter(|it| it.id == claim.id);
            let measured = |test: &Test<'_>| {
                let basis = test.evidence.basis();
                let found = theirs.clone().flat_map(|it| &it.tests).find(|it| it.basis == basis);
                let cause = format!(
                    "it has no figures for `{}` of {}, as that test now stands",
                    test.what, claim.id
                );
                found.map(|it| it.measured.clone()).ok_or_else(|| Error::new(cause))
            };
            Ok(Finding::new(claim, claim.tests.iter().map(measured).collect::<Result<_>>()?))
        };
        Ok(Self { full: stored.full, claims: claims.iter().map(finding).collect::<Result<_>>()? })
    }

    /// A table of the verdicts, or every case of a single claim.
    pub fn text(&self) -> String {
        if let [finding] = &self.claims[..] {
            return finding.text();
        }
        let mut rows = vec![["CLAIM", "VERDICT", "THE PAPER", "OURS"].map(String::from).to_vec()];
        let row =
            |it: &Finding| [&it.id, &it.verdict, &it.figure, &it.ours].map(String::clone).to_vec();
        rows.extend(self.claims.iter().map(row));
        format!("{}\n\n{}. Name one claim to see all its cases.", aligned(&rows), self.count())
    }

    /// Such as `3 reproduced, 1 refuted`.
    pub(super) fn count(&self) -> String {
        let verdicts =
            [Verdict::Reproduced, Verdict::Partly, Verdict::Refuted, Verdict::Untestable];
        let counts = verdicts.map(|verdict| {
            let count = self.claims.iter().filter(|it| it.verdict == verdict.to_string()).count();
            (count > 0).then(|| format!("{count} {verdict}"))
        });
        counts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

impl Finding {
    fn new(claim: &Claim<'_>, measured: Vec<Measured>) -> Self {
        let tests: Vec<_> =
            claim.tests.iter().zip(measured).map(|(a, b)| Tested::new(a, b)).collect();
        let counted = || tests.iter().filter(|test| !test.aside);
        let verdict = claim.rule.verdict(&counted().map(|test| test.tally).collect::<Vec<_>>());
        let is_exact = |it: &Judged| it.case.estimate.is_some_and(|estimate| estimate.runs == 0);
        let has_counterexample = counted()
            .flat_map(|test| &test.cases)
            .any(|it| it.standing == Standing::Missed && is_exact(it));
        let refutation = match (claim.rule == Rule::Always && has_counterexample, claim.is_implied)
        {
            (true, false) => "false as stated",
            (true, true) => "false, though the paper only implies it",
            (false, _) => "not reproduced under our reading",
        };
        let mut evidence: Vec<_> = counted().map(|test| test.evidence).collect();
        evidence.sort_unstable();
        evidence.dedup();
        Self {
            id: claim.id.clone(),
            verdict: verdict.to_string(),
            refutation: (verdict == Verdict::Refuted).then_some(refutation),
            paper: claim.paper.clone(),
            source: claim.source.clone(),
            says: claim.says.clone(),
            figure: claim.figure.clone(),
            ours: tests.first().map(Tested::summary).unwrap_or_default(),
            evidence,
            rule: claim.rule.to_string(),
            rule_in_words: claim.rule.in_words(),
            note: claim.note.clone(),
            tests,
        }
    }

    pub fn plot(&self) -> Option<String> {
        plot::svg(&self.tests.iter().map(Tested::panel).collect::<Vec<_>>())
    }

    fn text(&self) -> String {
        let refutation = self.refutation.map(|it| format!(" ({it})")).unwrap_or_default();
        let source = format!("{} {}", self.paper, self.source);
        let facts =
            [("claim", &*self.says), ("source", source.trim()), ("rule", self.rule_in_words)];
        let facts = facts.iter().filter(|(_, it)| !it.is_empty());
        let facts: String = facts.map(|(label, text)| format!("\n  {label:<8}{text}")).collect();
        let mut blocks = vec![format!("{}: {}{refutation}{facts}", self.id, self.verdict)];
        for test in &self.tests {
            let row = |it: &Judged| {
                vec![String::new(), it.standing.to_string(), test.shown(&it.case), it.label()]
            };
            let mut lines =
                vec![test.title(), aligned(&test.cases.iter().map(row).collect::<Vec<_>>())];
            lines.extend(test.trace.clone());
            lines.extend(test.command.as_ref().map(|command| format!("repeat with:  {command}")));
            blocks.push(lines.join("\n"));
        }
        blocks.join("\n\n")
    }
}

impl Tested {
    fn new(test: &Test<'_>, Measured { cases, command, trace }: Measured) -> Self {
        let judged = |case: Case| Judged { standing: test.expected.judge(case.estimate), case };
        let cases: Vec<_> = cases.into_iter().map(judged).collect();
        Self {
            what: test.what.clone(),
            evidence: test.evidence.kind(),
            basis: test.evidence.basis(),
            expect: test.expected.text.clone(),
            expected: test.expected.clone(),
            aside: test.is_aside,
            tally: cases.iter().map(|case| case.standing).collect(),
            cases,
            command,
            trace,
        }
    }

    fn panel(&self) -> Panel {
        let mark = |it: &Judged| Mark {
            label: it.label(),
            estimate: it.case.estimate,
            words: format!("{}: {}", it.standing, self.shown(&it.case)),
            colour: plot::COLOURS[it.standing as usize],
        };
        let band = Some((self.expected.low, self.expected.high));
        Panel { title: self.title(), band, marks: self.cases.iter().map(mark).collect() }
    }

    pub fn is_a_check(&self) -> bool {
        self.expect == "holds"
    }

    pub fn name(&self) -> String {
        format!("{}{}", if self.aside { "Aside: " } else { "" }, self.what)
    }

    fn title(&self) -> String {
        format!("{} (expected: {})", self.name(), self.expect)
    }

    pub fn shown(&self, case: &Case) -> String {
        match case.estimate {
            Some(value) if self.is_a_check() => {
                if value.mean == 1.0 { "holds" } else { "violated" }.into()
            }
            Some(value) => value.to_string(),
            None => "no figure".into(),
        }
    }

    /// Its lowest case and its highest.
    pub fn summary(&self) -> String {
        let mut means: Vec<_> =
            self.cases.iter().filter_map(|it| Some((it.case.estimate?.mean, &it.case))).collect();
        means.sort_by(|a, b| a.0.total_cmp(&b.0));
        match means.first().zip(means.last()).map(|(a, b)| (self.shown(a.1), self.shown(b.1))) {
            Some((least, most)) if least == most => least,
            Some((least, most)) => format!("{least} to {most}"),
            None => "no figure".into(),
        }
    }

    /// For each thing that was varied, the values to which the cases of `standing` are confined.
    pub fn confinement(&self, standing: Standing) -> Vec<String> {
        let values = |axis: usize, cases: &mut dyn Iterator<Item = &Judged>| {
            let mut values: Vec<String> = Vec::new();
            for (_, value) in cases.filter_map(|it| it.case.at.get(axis)) {
                values.extend((!values.contains(value)).then(|| value.clone()));
            }
            values
        };
        let confined = |(axis, (name, _)): (usize, &(String, String))| {
            let some = values(axis, &mut self.cases.iter().filter(|it| it.standing == standing));
            let is_confined =
                !some.is_empty() && some.len() < values(axis, &mut self.cases.iter()).len();
            is_confined.then(|| format!("{} is {}", plot::short(name), some.join(" or ")))
        };
        self.cases
            .iter()
            .take(1)
            .flat_map(|it| it.case.at.iter().enumerate())
            .filter_map(confined)
            .collect()
    }
}

impl Judged {
    pub fn label(&self) -> String {
        plot::label(self.case.at.iter().map(|(axis, value)| (&**axis, &**value)))
    }
}
