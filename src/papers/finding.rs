//! Measures claims, or recalls what was measured, and gives each its verdict.

use meshproof_model::{Error, Result};
use serde::{Deserialize, Serialize};

use super::claim::{Claim, Test};
use super::connections::Connections;
use super::evidence::Measured;
use super::rule::{Case, Expected, Rule, Standing, Tally, Verdict};
use crate::run::sweep::Results;
use crate::run::work::Work;

/// The verdict on one claim.
pub struct Finding<'a> {
    pub claim: &'a Claim,
    pub verdict: Verdict,
    /// What a refutation amounts to.
    pub refutation: Option<&'static str>,
    /// The kinds of evidence that the verdict rests on.
    pub evidence: Vec<&'static str>,
    pub tests: Vec<Tested>,
}

#[derive(Serialize)]
pub struct Tested {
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
pub struct Judged {
    #[serde(flatten)]
    pub case: Case,
    pub standing: Standing,
}

/// What [`recall`] needs of the JSON that `claims` prints.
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

impl Stored {
    /// Whether it has figures for all of `claims`, and no other claim whose id starts with `prefix`.
    pub fn is_for(&self, claims: &[Claim], prefix: &str) -> bool {
        let ids = self.claims.iter().filter(|it| it.id.starts_with(&prefix.to_lowercase()));
        ids.count() == claims.len() && recall(claims, self).is_ok()
    }
}

/// Gathers all the evidence. A run that several claims need is simulated once. A shard simulates
/// its share of the runs, and gives nothing.
pub fn measure<'a>(claims: &'a [Claim], work: &mut Work) -> Result<Option<Vec<Finding<'a>>>> {
    let cells = claims.iter().flat_map(|claim| &claim.tests).flat_map(|test| test.evidence.cells());
    let Some(results) = Results::of(cells, work)? else { return Ok(None) };
    let mut connections = Connections::default();
    let finding = |claim: &'a Claim| {
        let measure = |test: &Test| {
            let found = test.evidence.measure(&results, &mut connections);
            found.map_err(|error| test.at.mark(error).in_file(&claim.file))
        };
        Ok(Finding::new(claim, claim.tests.iter().map(measure).collect::<Result<_>>()?))
    };
    claims.iter().map(finding).collect::<Result<_>>().map(Some)
}

/// Judges the figures in the JSON of an earlier run, by the rules of `claims`.
pub fn recall<'a>(claims: &'a [Claim], stored: &Stored) -> Result<Vec<Finding<'a>>> {
    let finding = |claim @ Claim { id, .. }: &'a Claim| {
        let measured = |Test { what, evidence, .. }: &Test| {
            let mut tests = stored.claims.iter().filter(|it| it.id == *id).flat_map(|it| &it.tests);
            let basis = evidence.basis();
            let cause = format!("it has no figures for `{what}` of {id}, as that test now stands");
            Ok(tests.find(|it| it.basis == basis).ok_or(Error::new(cause))?.measured.clone())
        };
        Ok(Finding::new(claim, claim.tests.iter().map(measured).collect::<Result<_>>()?))
    };
    claims.iter().map(finding).collect()
}

impl<'a> Finding<'a> {
    fn new(claim: &'a Claim, measured: Vec<Measured>) -> Self {
        let tests: Vec<_> =
            claim.tests.iter().zip(measured).map(|(a, b)| Tested::new(a, b)).collect();
        let counted = || tests.iter().filter(|test| !test.aside);
        let verdict = claim.rule.verdict(&counted().map(|test| test.tally).collect::<Vec<_>>());
        let is_exact = |it: &Judged| it.case.estimate.is_some_and(|estimate| estimate.runs == 0);
        let mut cases = counted().flat_map(|test| &test.cases);
        let is_disproved = cases.any(|it| it.standing == Standing::Missed && is_exact(it));
        let refutation = match (claim.rule == Rule::Always && is_disproved, claim.is_implied) {
            (true, false) => "false as stated",
            (true, true) => "false, though the paper only implies it",
            (false, _) => "not reproduced under our reading",
        };
        let mut evidence: Vec<_> = counted().map(|test| test.evidence).collect();
        evidence.sort_unstable();
        evidence.dedup();
        let refutation = (verdict == Verdict::Refuted).then_some(refutation);
        Self { claim, verdict, refutation, evidence, tests }
    }
}

impl Tested {
    fn new(test: &Test, Measured { cases, command, trace }: Measured) -> Self {
        let judged = |case: Case| Judged { standing: test.expected.judge(case.estimate), case };
        let cases: Vec<_> = cases.into_iter().map(judged).collect();
        Self {
            what: test.what.clone(),
            evidence: test.evidence.kind(),
            basis: test.evidence.basis(),
            expect: test.expected.text.clone(),
            expected: test.expected.clone(),
            aside: test.is_aside,
            tally: Tally::of(cases.iter().map(|case| case.standing)),
            cases,
            command,
            trace,
        }
    }
}
