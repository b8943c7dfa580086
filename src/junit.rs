//! A suite's results as JUnit XML, which CI systems show.

use meshproof_model::{Error, Result};
use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use crate::comparison::{Checked, Compared};
use crate::output::Status;

/// A test suite for each check, and a test case for each of its properties.
pub fn xml(checks: &[Checked]) -> Result<String> {
    let mut report = Report::new("meshproof");
    for check in checks {
        let name = check.title();
        let mut suite = TestSuite::new(name.clone());
        suite.add_property(("bounds", &*check.bounds.join("; ")));
        for result in &check.results {
            let mut case = TestCase::new(result.shown.property.clone(), status(result));
            case.set_classname(name.clone());
            suite.add_test_case(case);
        }
        report.add_test_suite(suite);
    }
    report.to_string().map_err(Error::new)
}

/// A wrong result is a failure, and a search that could not finish is an error.
fn status(result: &Compared) -> TestCaseStatus {
    let mut status = TestCaseStatus::non_success(match result.status {
        Status::AsExpected => return TestCaseStatus::success(),
        Status::Violated => NonSuccessKind::Failure,
        Status::Inconclusive => NonSuccessKind::Error,
    });
    status.set_message(result.failure.clone().unwrap_or_default());
    status.set_description(result.story.as_deref().unwrap_or(&result.row).trim());
    status
}
