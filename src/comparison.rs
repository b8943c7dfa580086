//! Runs one check of a suite, and compares what it finds with what was expected.

use meshproof_checkers::explorer::{Counterexample, ProbabilityBounds, PropertyReport, Verdict};
use meshproof_model::Result;
use serde::Serialize;
use serde_json::{Value, json};

use crate::expectation::{Bound, Expectation};
use crate::output::{Status, grouped};
use crate::registry::Registry;
use crate::report::{self, ResultJson};
use crate::suite::SuiteCheck;
use crate::trace_file::TraceFile;
use crate::work::Work;
use crate::{html, odds};

/// One check's entry under `checks`.
#[derive(Serialize)]
pub struct Checked {
    name: String,
    protocol: &'static str,
    pub bounds: Vec<String>,
    /// The verdicts, and then the probabilities.
    pub results: Vec<Compared>,
}

/// One property of one check.
#[derive(Serialize)]
pub struct Compared {
    pub expected: String,
    passed: bool,
    /// Why it did not pass.
    pub failure: Option<String>,
    #[serde(flatten)]
    found: Value,
    #[serde(skip)]
    pub status: Status,
    #[serde(skip)]
    pub shown: html::Row,
    /// Its line of the table.
    #[serde(skip)]
    pub row: String,
    /// A violation that was not expected.
    #[serde(skip)]
    pub story: Option<String>,
    #[serde(skip)]
    pub trace: Option<TraceFile>,
}

/// Why a result is not what was expected.
type Failure = (Status, String);

impl Checked {
    pub fn title(&self) -> String {
        format!("{}: {}", self.protocol, self.name)
    }

    pub fn section(&self) -> html::Section {
        let rows = self.results.iter().map(|result| result.shown.clone());
        html::Section::of_check(self.title(), &self.bounds, rows)
    }

    /// A shard does its share of the work, and gives nothing.
    pub fn run(
        check: &SuiteCheck<'_>,
        registry: &Registry,
        work: &mut Work,
    ) -> Result<Option<Self>> {
        let (engines, expectations) =
            (&check.protocol.engines, || check.properties.iter().zip(&check.expected));
        let mut checked = Self {
            name: check.name.clone(),
            protocol: check.protocol.name,
            bounds: Vec::new(),
            results: Vec::new(),
        };
        let verdicts = expectations().filter_map(|(property, expected)| match *expected {
            Expectation::Verdict(verdict) => Some((property.clone(), verdict)),
            Expectation::Probability(_) => None,
        });
        let (properties, verdicts): (Vec<_>, Vec<_>) = verdicts.unzip();
        if !properties.is_empty()
            && let Some(report) = work.run(engines.explore(&check.exploration, &properties)?)?
        {
            let compared = report
                .results
                .iter()
                .zip(verdicts)
                .map(|(result, expected)| Compared::verdict(check, result, expected, registry));
            (checked.results, checked.bounds) = (compared.collect(), report.bounds);
        }
        for (property, expected) in expectations() {
            if let Expectation::Probability(bound) = *expected
                && let Some(odds) = work.run(engines.probability(&check.exploration, property)?)?
            {
                checked.results.push(Compared::probability(property, &odds, bound));
                checked.bounds = odds.bounds;
            }
        }
        Ok((!checked.results.is_empty()).then_some(checked))
    }
}

impl Compared {
    fn new(
        expected: String,
        found: Value,
        row: &str,
        shown: html::Row,
        failure: Option<Failure>,
    ) -> Self {
        let (status, failure) =
            failure.map_or((Status::AsExpected, None), |(status, why)| (status, Some(why)));
        let remark = match &failure {
            Some(why) => format!("FAILED: {why}"),
            None if expected == "holds" => "ok".into(),
            None => "ok, as expected".into(),
        };
        let passed = failure.is_none();
        let row = format!("{row}  {remark}");
        let shown =
            html::Row { is_wrong: !passed, remark: (remark != "ok").then_some(remark), ..shown };
        Self { expected, passed, failure, found, status, shown, row, story: None, trace: None }
    }

    /// An expected violation passes only if the simulator shows it too.
    fn verdict(
        check: &SuiteCheck<'_>,
        result: &PropertyReport,
        expected: Verdict,
        registry: &Registry,
    ) -> Self {
        let trace = TraceFile::of(result, check.protocol.name, &check.exploration.scenario);
        let wrong = |why| Some((Status::Violated, why));
        let failure = match trace.as_ref().map(|trace| trace.replay(None, registry)) {
            _ if result.verdict == Verdict::Inconclusive && expected != Verdict::Inconclusive => {
                Some((Status::Inconclusive, report::caveat(result).unwrap_or_default()))
            }
            _ if result.verdict != expected => wrong(format!("expected {expected}")),
            _ if result.vacuous => {
                wrong(format!("vacuous: it never happened that {}", result.witness))
            }
            Some(Ok(None)) => wrong("the simulator's replay does not show it".into()),
            Some(Err(error)) => wrong(format!("the simulator cannot replay it: {error}")),
            Some(Ok(Some(_))) | None => None,
        };
        let command = |found: &Counterexample| {
            check.question.command(&found.graph, result.property, &check.folder)
        };
        let story = result.counterexample.as_ref().filter(|_| failure.is_some()).map(|found| {
            format!("\n{}\nrepeat with:  {}", report::story(result.property, found), command(found))
        });
        let (found, shown) =
            (json!(ResultJson::new(result, trace.clone())), html::Row::of(result, command));
        let compared = Self::new(expected.to_string(), found, &report::row(result), shown, failure);
        Self { trace: trace.filter(|_| story.is_some()), story, ..compared }
    }

    fn probability(property: &str, odds: &ProbabilityBounds, bound: Bound) -> Self {
        let failure = match (&odds.unfinished, bound.admits(odds.probability)) {
            (Some(why), _) => Some((Status::Inconclusive, why.clone())),
            (None, false) if !odds.exact => {
                Some((Status::Inconclusive, format!("{bound} is not proved: steps form a cycle")))
            }
            (None, false) => Some((Status::Violated, format!("expected {bound}"))),
            (None, true) => odds
                .vacuous
                .then(|| (Status::Violated, "vacuous: no run put it to the test".into())),
        };
        let row = report::columns(
            property,
            &format!("p {bound}"),
            &odds.topologies.to_string(),
            &grouped(odds.states),
        );
        let shown = html::Row {
            property: property.into(),
            result: format!("probability {}", odds::range(odds.probability)),
            topologies: odds.topologies,
            states: odds.states,
            ..html::Row::default()
        };
        let mut compared =
            Self::new(bound.to_string(), odds::as_json(property, odds), &row, shown, failure);
        compared.row += &format!("\n      p is {}", odds::range(odds.probability));
        if odds.topologies > 1 {
            compared.row += &format!(", and least on {}", report::in_brief(&odds.worst));
        }
        compared
    }
}
