//! A suite's results as JUnit XML, which CI systems show.

use super::text::xml_escaped as escaped;
use super::{check, verify};
use crate::run::check::Status;
use crate::run::verify::{CaseResult, Comparison};

/// A test suite for each check, and a test case for each of its properties.
pub fn xml(cases: &[CaseResult<'_>]) -> String {
    let (tests, failures, errors) = counts(cases);
    let suites: String = cases.iter().map(suite).collect();
    format!(
        r#"<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="meshproof" tests="{tests}" failures="{failures}" errors="{errors}">{suites}
</testsuites>
"#
    )
}

/// A wrong result is a failure, and a search that could not finish is an error.
fn counts(cases: &[CaseResult<'_>]) -> (usize, usize, usize) {
    let results = cases.iter().flat_map(|case| &case.results);
    let count = |status| results.clone().filter(|result| result.status() == status).count();
    (results.clone().count(), count(Status::Violated), count(Status::Inconclusive))
}

fn suite(case: &CaseResult<'_>) -> String {
    let (name, bounds) = (escaped(&verify::title(case)), escaped(&case.bounds.join("; ")));
    let (tests, failures, errors) = counts(std::slice::from_ref(case));
    let test = |result: &Comparison| {
        let (property, failure) = (escaped(&result.property), failure(result).unwrap_or_default());
        format!(
            "\n        <testcase name=\"{property}\" classname=\"{name}\">{failure}\n        </testcase>"
        )
    };
    let results: String = case.results.iter().map(test).collect();
    format!(
        r#"
    <testsuite name="{name}" tests="{tests}" disabled="0" errors="{errors}" failures="{failures}">
        <properties>
            <property name="bounds" value="{bounds}"/>
        </properties>{results}
    </testsuite>"#
    )
}

fn failure(result: &Comparison) -> Option<String> {
    let (status, why) = result.failure.as_ref()?;
    let tag = if *status == Status::Violated { "failure" } else { "error" };
    let text =
        result.unexpected_violation().and_then(check::story).unwrap_or(verify::detail(result));
    Some(format!(
        "\n            <{tag} message=\"{}\">{}</{tag}>",
        escaped(why),
        escaped(text.trim())
    ))
}
