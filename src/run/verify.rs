//! Runs the checks of a suite, and compares what each finds with what was expected.

use std::path::Path;

use meshproof_checkers::explorer::{Coverage, ProbabilityBounds, Verdict};
use meshproof_model::Result;

use super::check::Status::{Inconclusive, Violated};
use super::check::{PreparedCheck, PropertyResult, Status};
use super::wording::caveat;
use super::work::Work;
use crate::spec::expectation::{Bound, Expectation};
use crate::spec::suite::{self, SuiteCheck};

/// One check of a suite, with no bad input in it.
pub struct Case {
    pub name: String,
    pub check: PreparedCheck,
    expected: Vec<(String, Expectation)>,
}

pub struct CaseResult<'a> {
    pub case: &'a Case,
    pub bounds: Vec<String>,
    /// The verdicts, and then the probabilities.
    pub results: Vec<Comparison>,
    pub coverage: Option<Coverage>,
}

/// One property of one check.
pub struct Comparison {
    pub property: String,
    pub expected: Expectation,
    pub found: Found,
    pub failure: Option<Failure>,
}

pub enum Found {
    Verdict(Box<PropertyResult>),
    Probability(Box<ProbabilityBounds>),
}

/// How a result differs from what was expected, and why.
type Failure = (Status, String);

/// Reads a suite whose relative paths start at `folder`.
pub fn read(text: &str, folder: &Path, work: &Work) -> Result<Vec<Case>> {
    let case = |SuiteCheck { name, mut spec, expected, at, protocol_at }| {
        let protocol =
            work.registry.find(&spec.check.protocol).map_err(|it| protocol_at.mark(it))?;
        spec.check.protocol = protocol.name.into();
        let name = name.unwrap_or_else(|| match &*spec.check.topology {
            "" => format!("{} on drawn networks", protocol.name),
            topology => format!("{} on {topology}", protocol.name),
        });
        let properties: Vec<_> = expected.iter().map(|(property, _)| property.clone()).collect();
        let prepare = || {
            if spec.runs.is_some() {
                let hunt = PreparedCheck::hunt(spec, folder, work)?;
                return hunt.search(&properties).map(|_| hunt);
            }
            let check = PreparedCheck::new(spec.check, folder, work)?;
            protocol.engines.validate(check.exploration(), &properties).map(|()| check)
        };
        Ok(Case { name, check: prepare().map_err(|it| at.mark(it))?, expected })
    };
    suite::parse(text)?.into_iter().map(case).collect()
}

impl Case {
    /// A shard does its share of the work, and gives nothing.
    pub fn run(&self, work: &mut Work) -> Result<Option<CaseResult<'_>>> {
        let (mut bounds, mut results, mut coverage) = (Vec::new(), Vec::new(), None);
        let verdicts = self.expected.iter().filter_map(|(property, expected)| match *expected {
            Expectation::Verdict(verdict) => Some((property.clone(), verdict)),
            Expectation::Probability(_) => None,
        });
        let (properties, verdicts): (Vec<_>, Vec<_>) = verdicts.unzip();
        if !properties.is_empty()
            && let Some(checked) = self.check.run(self.check.search(&properties)?, work)?
        {
            (bounds, coverage) = (checked.bounds, checked.coverage);
            // A hunt adds a result for a panic or an endless flood, which nobody expects.
            let verdicts = verdicts.into_iter().chain([Verdict::NotFound]);
            results.extend(checked.results.into_iter().zip(verdicts).map(|(found, verdict)| {
                Comparison {
                    property: found.report.property.into(),
                    expected: Expectation::Verdict(verdict),
                    failure: compare_verdict(&found, verdict, work),
                    found: Found::Verdict(found.into()),
                }
            }));
        }
        for (property, expected) in self.expected.iter().cloned() {
            if let Expectation::Probability(bound) = expected
                && let Some(found) = self.check.probability(&property, work)?
            {
                bounds = found.bounds.clone();
                let (failure, found) =
                    (compare_probability(&found, bound), Found::Probability(found.into()));
                results.push(Comparison { property, expected, found, failure });
            }
        }
        Ok((!results.is_empty()).then_some(CaseResult { case: self, bounds, results, coverage }))
    }
}

impl Comparison {
    pub fn status(&self) -> Status {
        self.failure.as_ref().map_or(Status::AsExpected, |&(status, _)| status)
    }

    pub fn verdict(&self) -> Option<&PropertyResult> {
        if let Found::Verdict(result) = &self.found { Some(result) } else { None }
    }

    /// The result, if it is a violation and did not pass.
    pub fn unexpected_violation(&self) -> Option<&PropertyResult> {
        self.verdict()
            .filter(|result| self.failure.is_some() && result.report.verdict == Verdict::Violated)
    }
}

/// An expected violation passes only if the simulator shows it too.
fn compare_verdict(found: &PropertyResult, expected: Verdict, work: &Work) -> Option<Failure> {
    let (report, wrong) = (&found.report, |why| Some((Violated, why)));
    let is_cut_short = report.verdict == Verdict::NotFound && report.unfinished.is_some();
    if is_cut_short
        || (report.verdict == Verdict::Inconclusive && expected != Verdict::Inconclusive)
    {
        return Some((Inconclusive, caveat(report).unwrap_or_default()));
    } else if report.verdict != expected {
        return wrong(format!("expected {expected}"));
    } else if report.vacuous {
        return wrong(format!("vacuous: it never happened that {}", report.witness));
    }
    match found.trace.as_ref()?.replay(None, work.registry).map(|replay| replay.reason) {
        Ok(Some(_)) => None,
        Ok(None) => wrong("the simulator's replay does not show it".into()),
        Err(error) => wrong(format!("the simulator cannot replay it: {error}")),
    }
}

fn compare_probability(found: &ProbabilityBounds, bound: Bound) -> Option<Failure> {
    let expected = Expectation::Probability(bound);
    Some(match (&found.unfinished, bound.admits(found.probability)) {
        (Some(why), _) => (Inconclusive, why.clone()),
        (None, false) if found.exact => (Violated, format!("expected {expected}")),
        (None, false) => (Inconclusive, format!("{expected} is not proved: steps form a cycle")),
        (None, true) if found.vacuous => (Violated, "vacuous: no run put it to the test".into()),
        (None, true) => return None,
    })
}
