//! Suites: checks in TOML, each with the results that it should get.

use std::path::Path;

use meshproof_model::{Error, Result};

use super::check::CheckSpec;
use super::expectation::Expectation;
use super::options::{Given, Options};
use super::values::Spec;
use crate::input::toml::{self, Numbers, Position, Table};

/// One `[[check]]`.
pub struct SuiteCheck {
    pub name: Option<String>,
    pub spec: CheckSpec,
    /// Each property, with what is expected of it.
    pub expected: Vec<(String, Expectation)>,
    pub at: Position,
    pub protocol_at: Position,
}

pub fn parse(text: &str) -> Result<Vec<SuiteCheck>> {
    let mut document = toml::parse(text, Numbers::Decimal)?;
    document.allow(&["check"])?;
    let checks = document.take("check");
    checks.iter().flat_map(|checks| checks.items()).map(|check| read(check.table()?)).collect()
}

fn read(mut table: Table) -> Result<SuiteCheck> {
    let keys: Vec<_> = CheckSpec::default().fields().iter().map(|&(key, _)| key).collect();
    table.allow(&[&["name", "expect", "flows"], &keys[..]].concat())?;
    let at = table.at;
    let name = table.take("name").map(|name| name.text()).transpose()?;
    let expect = table.take("expect").map(|expect| expect.table()).transpose()?;
    let mut expected: Vec<(String, Expectation)> = Vec::new();
    for (property, item) in expect.unwrap_or_default().flattened() {
        if expected.iter().any(|(earlier, _)| earlier.eq_ignore_ascii_case(&property)) {
            return Err(item.error(format!("`expect` names `{property}` twice")));
        }
        expected.push((property, item.read(str::parse).map_err(|it| it.about("`expect`"))?));
    }
    // A topology keeps its path as written, since that is how reports name it.
    let given =
        table.flattened().into_iter().map(|(key, item)| Given::read(&key, &item, Path::new("")));
    let options = Options(given.collect::<Result<_>>()?);
    let spec: CheckSpec = options.spec()?;
    let missing = [spec.protocol.is_empty(), spec.topology.is_empty(), expected.is_empty()];
    if let Some((key, _)) = ["protocol", "topology", "expect"].iter().zip(missing).find(|it| it.1) {
        return Err(at.mark(Error::new(format!("this check needs `{key}`"))));
    }
    let probabilities = expected.iter().filter(|it| matches!(it.1, Expectation::Probability(_)));
    match probabilities.count() {
        1.. if spec.sample.is_some() => Err(Error::new("a `sample` gives no exact probability")),
        count if count == expected.len() => spec.refuse_timed_runs("probability"),
        _ => Ok(()),
    }
    .map_err(|error| at.mark(error))?;
    Ok(SuiteCheck { name, spec, expected, at, protocol_at: options.protocol()?.1 })
}
