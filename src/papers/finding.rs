//! Measures claims, or recalls what was measured, and gives each its verdict.

use std::rc::Rc;

use meshproof_model::{Error, Result};
use serde::{Deserialize, Serialize};

use super::claim::{Claim, Test};
use super::connections::Connections;
use super::evidence::{Evidence, Measured};
use super::paper::{Paper, Plot, id};
use super::rule::{Case, Rule, Standing, Tally, Verdict};
use crate::input::toml::Position;
use crate::run::sweep::Results;
use crate::run::work::Work;

/// Counts the releases whose protocols or simulator give other figures for the same command.
/// Release 0.1.0 did not store it, and counts as 0.
const REVISION: u32 = 1;

/// The verdict on one claim, as `claims --json` prints it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Finding {
    pub id: String,
    pub verdict: Verdict,
    /// What a refutation amounts to.
    pub refutation: Option<String>,
    pub paper: String,
    pub source: String,
    pub says: String,
    pub figure: String,
    /// The kinds of evidence that the verdict rests on.
    pub evidence: Vec<String>,
    pub rule: String,
    pub rule_in_words: String,
    pub note: String,
    pub tests: Vec<Tested>,
    /// Which part holds, if the verdict is "partly" and the claim's file says.
    #[serde(default)]
    pub part: String,
    /// Whether it is untestable only for want of runs.
    #[serde(default)]
    pub inconclusive: bool,
    #[serde(default)]
    pub plots: Vec<Plotted>,
    #[serde(default)]
    revision: u32,
    #[serde(skip)]
    pub about: Rc<Paper>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Tested {
    pub what: String,
    pub evidence: String,
    basis: String,
    pub expect: String,
    pub aside: bool,
    pub tally: Tally,
    pub cases: Vec<Judged>,
    pub command: Option<String>,
    pub trace: Option<String>,
    #[serde(default)]
    pub flaw: bool,
    #[serde(default)]
    pub note: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Judged {
    #[serde(flatten)]
    pub case: Case,
    pub standing: Standing,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Plotted {
    #[serde(flatten)]
    pub plot: Plot,
    basis: String,
    pub cases: Vec<Case>,
}

/// The JSON that `claims` prints.
#[derive(Deserialize)]
pub struct Stored {
    pub full: bool,
    claims: Vec<Finding>,
}

impl Stored {
    pub fn is_earlier(&self) -> bool {
        self.claims.iter().any(Finding::is_earlier)
    }

    /// Judges these figures by the rules of `claims`. An earlier release's findings are all given,
    /// if their ids start with `prefix`: judged again where a claim has the same tests, and
    /// otherwise as they were stored.
    pub fn recall(&self, claims: &[Claim], prefix: &str) -> Result<Vec<Finding>> {
        if !self.is_earlier() {
            return claims.iter().map(|claim| self.judge(claim)).collect();
        }
        let finding = |stored: &Finding| {
            let claim = claims.iter().find(|claim| claim.id == stored.id);
            let judged = claim.and_then(|claim| self.judge(claim).ok());
            Ok(Finding { id: id(&stored.id)?, ..judged.unwrap_or_else(|| stored.clone()) })
        };
        let wanted = self.claims.iter().filter(|it| it.id.starts_with(&prefix.to_lowercase()));
        let found: Vec<_> = wanted.map(finding).collect::<Result<_>>()?;
        bail_if!(found.is_empty(), "no claim's id starts with `{prefix}`");
        Ok(found)
    }

    fn judge(&self, claim @ Claim { id, .. }: &Claim) -> Result<Finding> {
        let stored = self.claims.iter().find(|it| it.id == *id);
        Finding::new(claim, stored.map_or(REVISION, |it| it.revision), |what, evidence, _| {
            let (basis, stored) = (evidence.basis(), stored.iter());
            let test = stored.clone().flat_map(|it| &it.tests).find(|it| it.basis == basis);
            let plot = stored.flat_map(|it| &it.plots).find(|it| it.basis == basis);
            let test = test.cloned().map(|Tested { cases, command, trace, .. }| Measured {
                cases: cases.into_iter().map(|it| it.case).collect(),
                command,
                trace,
            });
            let plot = plot.map(|it| Measured { cases: it.cases.clone(), ..Measured::default() });
            let cause = format!("it has no figures for `{what}` of {id}, as that test now stands");
            // A ratio of two series rests on the same runs as a plot of both, so the basis alone is not enough.
            let is_plot = claim.plots.iter().any(|(_, drawn)| std::ptr::eq(drawn, evidence));
            if is_plot { plot } else { test }.ok_or(Error::new(cause))
        })
    }
}

/// Gathers all the evidence. A run that several claims need is simulated once. A shard simulates
/// its share of the runs, and gives nothing.
pub fn measure(claims: &[Claim], work: &mut Work) -> Result<Option<Vec<Finding>>> {
    let tests = claims.iter().flat_map(|claim| &claim.tests).map(|test| &test.evidence);
    let plots = claims.iter().flat_map(|claim| &claim.plots).map(|(_, evidence)| evidence);
    let cells = tests.chain(plots).flat_map(Evidence::cells);
    let Some(results) = Results::of(cells, work)? else { return Ok(None) };
    let (mut connections, revision) =
        (Connections::default(), if results.is_released { 0 } else { REVISION });
    let finding = |claim: &Claim| {
        Finding::new(claim, revision, |_, evidence, at| {
            let found = evidence.measure(&results, &mut connections);
            found.map_err(|error| at.mark(error).in_file(&claim.file))
        })
    };
    claims.iter().map(finding).collect::<Result<_>>().map(Some)
}

impl Finding {
    /// Whether its figures are from an earlier release, and so not what its commands give today.
    pub fn is_earlier(&self) -> bool {
        self.revision < REVISION
    }

    /// `measure` is given the name, the evidence and the position of each test and plot.
    fn new(
        claim: &Claim,
        revision: u32,
        mut measure: impl FnMut(&str, &Evidence, Position) -> Result<Measured>,
    ) -> Result<Self> {
        let tested = |it: &Test| Ok(Tested::new(it, measure(&it.what, &it.evidence, it.at)?));
        let tests: Vec<_> = claim.tests.iter().map(tested).collect::<Result<_>>()?;
        let plotted = |(plot, evidence): &(Plot, Evidence)| {
            let Measured { cases, .. } = measure(&plot.title, evidence, plot.at)?;
            Ok(Plotted { plot: plot.clone(), basis: evidence.basis(), cases })
        };
        let counted = || tests.iter().filter(|test| !test.aside);
        let verdict = claim.rule.verdict(&counted().map(|test| test.tally).collect::<Vec<_>>());
        let runs_where = |standing| {
            let cases = counted().flat_map(|test| &test.cases);
            cases
                .filter(move |it| it.standing == standing)
                .filter_map(|it| Some(it.case.estimate?.runs))
        };
        let is_disproved = runs_where(Standing::Missed).any(|runs| runs == 0);
        let refutation = match (claim.rule == Rule::Always && is_disproved, claim.is_implied) {
            (true, false) => "false as stated",
            (true, true) => "false, though the paper only implies it",
            (false, _) => "not reproduced under our reading",
        };
        let mut evidence: Vec<_> = counted().map(|test| test.evidence.clone()).collect();
        evidence.sort_unstable();
        evidence.dedup();
        let inconclusive =
            verdict == Verdict::Untestable && runs_where(Standing::Unclear).any(|runs| runs > 0);
        Ok(Self {
            id: claim.id.clone(),
            verdict,
            refutation: (verdict == Verdict::Refuted).then(|| refutation.into()),
            paper: claim.paper.citation.clone(),
            source: claim.source.clone(),
            says: claim.says.clone(),
            figure: claim.figure.clone(),
            evidence,
            rule: claim.rule.to_string(),
            rule_in_words: claim.rule.in_words().into(),
            note: claim.note.clone(),
            part: if verdict == Verdict::Partly { claim.part.clone() } else { String::new() },
            inconclusive,
            tests,
            plots: claim.plots.iter().map(plotted).collect::<Result<_>>()?,
            revision,
            about: claim.paper.clone(),
        })
    }
}

impl Tested {
    fn new(test: &Test, Measured { cases, command, trace }: Measured) -> Self {
        let judged = |case: Case| Judged { standing: test.expected.judge(case.estimate), case };
        let cases: Vec<_> = cases.into_iter().map(judged).collect();
        Self {
            what: test.what.clone(),
            evidence: test.evidence.kind().into(),
            basis: test.evidence.basis(),
            expect: test.expected.text.clone(),
            aside: test.is_aside,
            tally: Tally::of(cases.iter().map(|case| case.standing)),
            cases,
            command,
            trace,
            flaw: test.is_flaw,
            note: test.note.clone(),
        }
    }
}
