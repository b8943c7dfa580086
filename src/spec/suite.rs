//! Suites: checks and hunts in TOML, each with the results that it should get.

use std::path::Path;

use meshproof_checkers::explorer::Verdict;
use meshproof_model::{Error, Result};

use super::check::CheckSpec;
use super::expectation::Expectation;
use super::hunt::HuntSpec;
use super::options::{Given, Options};
use super::values::Spec;
use crate::input::toml::{self, Numbers, Position, Table};

const CHECK: &str = "check";
const HUNT: &str = "hunt";

/// One `[[check]]` or `[[hunt]]`.
pub struct SuiteCheck {
    pub name: Option<String>,
    /// A check has no `runs`.
    pub spec: HuntSpec,
    /// Each property, with what is expected of it.
    pub expected: Vec<(String, Expectation)>,
    pub at: Position,
    pub protocol_at: Position,
}

pub fn parse(text: &str) -> Result<Vec<SuiteCheck>> {
    let mut document = toml::parse(text, Numbers::Decimal)?;
    document.allow(&[CHECK, HUNT])?;
    let mut entries = Vec::new();
    for kind in [CHECK, HUNT] {
        for entry in document.take(kind).iter().flat_map(|entries| entries.items()) {
            entries.push(read(entry.table()?, kind)?);
        }
    }
    Ok(entries)
}

fn keys<S: Spec>() -> Vec<&'static str> {
    S::default().fields().iter().map(|&(key, _)| key).collect()
}

fn read(mut table: Table, kind: &str) -> Result<SuiteCheck> {
    let keys = if kind == HUNT { keys::<HuntSpec>() } else { keys::<CheckSpec>() };
    table.allow(&[&["name", "expect", "flows", "input_format"], &keys[..]].concat())?;
    let at = table.at;
    let name = table.take("name").map(|name| name.text()).transpose()?;
    let expect = table.take("expect").map(|expect| expect.table()).transpose()?;
    let mut expected: Vec<(String, Expectation)> = Vec::new();
    for (property, item) in expect.unwrap_or_default().flattened() {
        if expected.iter().any(|(earlier, _)| earlier.eq_ignore_ascii_case(&property)) {
            return Err(item.error(format!("`expect` names `{property}` twice")));
        }
        let expectation = item.read(|text| expectation(text, kind));
        expected.push((property, expectation.map_err(|it| it.about("`expect`"))?));
    }
    // A topology keeps its path as written, since that is how reports name it.
    let given =
        table.flattened().into_iter().map(|(key, item)| Given::read(&key, &item, Path::new("")));
    let options = Options(given.collect::<Result<_>>()?);
    let spec: HuntSpec = options.spec()?;
    let missing = [
        ("protocol", spec.check.protocol.is_empty()),
        ("topology", kind == CHECK && spec.check.topology.is_empty()),
        ("runs", kind == HUNT && spec.runs.is_none()),
        ("expect", expected.is_empty()),
    ];
    if let Some((key, _)) = missing.iter().find(|(_, is_missing)| *is_missing) {
        return Err(at.mark(Error::new(format!("this {kind} needs `{key}`"))));
    }
    let probabilities = expected.iter().filter(|it| matches!(it.1, Expectation::Probability(_)));
    match probabilities.count() {
        1.. if spec.check.sample.is_some() => {
            Err(Error::new("a `sample` gives no exact probability"))
        }
        count if count == expected.len() => spec.check.refuse_timed_runs("probability"),
        _ => Ok(()),
    }
    .map_err(|error| at.mark(error))?;
    Ok(SuiteCheck { name, spec, expected, at, protocol_at: options.protocol()?.1 })
}

/// Reads an expectation that this `kind` of entry could meet.
fn expectation(text: &str, kind: &str) -> Result<Expectation> {
    match (text.parse()?, kind) {
        (Expectation::Verdict(Verdict::NotFound), CHECK) => {
            bail!("only a [[hunt]] can be `not-found`")
        }
        (expected @ Expectation::Verdict(Verdict::NotFound | Verdict::Violated), _)
        | (expected, CHECK) => Ok(expected),
        _ => bail!("a hunt proves nothing: it is `violated` or `not-found`"),
    }
}
