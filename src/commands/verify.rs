//! `verify`: a suite's verdicts against those that it expects.

use std::path::{Path, PathBuf};

use clap::Args;
use meshproof_checkers::explorer::{PropertyReport, Verdict};
use meshproof_model::{Error, Result};
use serde::Serialize;
use serde_json::json;

use crate::output::{Output, Status, wrapped};
use crate::registry::Registry;
use crate::report::{self, ResultJson};
use crate::suite::{self, SuiteCheck};
use crate::trace_file::TraceFile;

#[derive(Args)]
pub struct Arguments {
    /// A suite in TOML [default: the built-in one]
    suite: Option<PathBuf>,
    /// Run the longer built-in suite
    #[arg(long, conflicts_with = "suite")]
    long: bool,
    /// Run only the checks whose name or protocol holds this text
    #[arg(long, value_name = "TEXT")]
    filter: Option<String>,
}

/// One check's entry under `checks`.
#[derive(Serialize)]
struct Checked {
    name: String,
    protocol: &'static str,
    bounds: Vec<String>,
    results: Vec<Compared>,
}

#[derive(Serialize)]
struct Compared {
    expected: String,
    passed: bool,
    #[serde(flatten)]
    result: ResultJson,
    #[serde(skip)]
    status: Status,
}

impl Arguments {
    pub fn run(self, registry: &Registry, output: Output) -> Result<Status> {
        let checks = self.checks(registry)?;
        output.text(&format!("    {}", report::heading()))?;
        let mut stories = Vec::new();
        let checked = checks.iter().map(|check| run_check(check, registry, output, &mut stories));
        let checked: Vec<Checked> = checked.collect::<Result<_>>()?;

        let results = || checked.iter().flat_map(|check| &check.results);
        let failed = results().filter(|result| !result.passed).count();
        let passed = results().count() - failed;
        stories.iter().try_for_each(|story| output.text(story))?;
        output.text(&format!("\n{passed} passed, {failed} failed"))?;
        output.json(&json!({ "passed": passed, "failed": failed, "checks": checked }))?;
        Ok(results().map(|result| result.status).fold(Status::AsExpected, Status::max))
    }

    fn checks<'a>(&self, registry: &'a Registry) -> Result<Vec<SuiteCheck<'a>>> {
        let mut checks = Vec::new();
        if let Some(path) = &self.suite {
            checks = suite::read(path, registry)?;
        } else {
            for (name, toml) in if self.long { &registry.long_suite } else { &registry.suite } {
                checks.extend(
                    suite::parse(toml, Path::new(""), registry)
                        .map_err(|error| error.in_file(name))?,
                );
            }
        }
        if let Some(filter) = self.filter.as_deref().map(str::to_lowercase) {
            checks.retain(|check| {
                check.name.to_lowercase().contains(&filter) || check.protocol.name.contains(&filter)
            });
        }
        match (&self.filter, checks.is_empty()) {
            (Some(filter), true) => Err(Error::new(format!("no check matches `{filter}`"))),
            (None, true) => {
                Err(Error::new("this program has no such suite built in: name a suite's file"))
            }
            (_, false) => Ok(checks),
        }
    }
}

/// Prints a check's part of the table, and adds to `stories` each violation that was not expected.
fn run_check(
    check: &SuiteCheck<'_>,
    registry: &Registry,
    output: Output,
    stories: &mut Vec<String>,
) -> Result<Checked> {
    output.text(&format!("\n{}: {}", check.protocol.name, check.name))?;
    let report = check.protocol.engines.explore(&check.exploration, &check.properties)?;
    output.text(&wrapped(&report.bounds, "; ", "  "))?;
    let mut results = Vec::new();
    for (result, &expected) in report.results.iter().zip(&check.expected) {
        let trace = TraceFile::of(result, check.protocol.name, &check.exploration.scenario);
        let (status, remark) = compare(result, expected, trace.as_ref(), registry);
        output.text(&format!("    {}  {remark}", report::row(result)))?;
        if let Some(counterexample) =
            result.counterexample.as_ref().filter(|_| status != Status::AsExpected)
        {
            let command =
                check.question.command(&counterexample.graph, result.property, &check.folder);
            stories.push(format!(
                "\n{}\nrepeat with:  {command}",
                report::story(result.property, counterexample)
            ));
        }
        let passed = status == Status::AsExpected;
        results.push(Compared {
            expected: expected.to_string(),
            passed,
            result: ResultJson::new(result, trace),
            status,
        });
    }
    Ok(Checked {
        name: check.name.clone(),
        protocol: check.protocol.name,
        bounds: report.bounds,
        results,
    })
}

/// An expected violation passes only if the simulator shows it too.
fn compare(
    result: &PropertyReport,
    expected: Verdict,
    trace: Option<&TraceFile>,
    registry: &Registry,
) -> (Status, String) {
    let caveat = report::caveat(result).unwrap_or_default();
    if result.verdict == Verdict::Inconclusive && expected != Verdict::Inconclusive {
        return (Status::Inconclusive, format!("FAILED: {caveat}"));
    }
    let fault = match trace.map(|trace| trace.replay(registry)) {
        _ if result.verdict != expected => format!("expected {expected}"),
        _ if result.vacuous => format!("vacuous: it never happened that {}", result.witness),
        Some(Ok(None)) => "the simulator's replay does not show it".into(),
        Some(Err(error)) => format!("the simulator cannot replay it: {error}"),
        Some(Ok(Some(_))) => return (Status::AsExpected, "ok, as expected".into()),
        None => return (Status::AsExpected, "ok".into()),
    };
    (Status::Violated, format!("FAILED: {fault}"))
}
