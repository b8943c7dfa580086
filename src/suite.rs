//! Suites: checks in TOML, each with the verdicts that it should get.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use meshproof_checkers::explorer::Exploration;
use meshproof_model::{Assignment, Error, Result, Time, Value as _, unknown};
use serde::Deserialize;
use toml::{Spanned, Value};

use crate::expectation::Expectation;
use crate::input::text::{self, line_at};
use crate::output::check_format;
use crate::question::Question;
use crate::registry::{Entry, Registry};

const KEYS: [&str; 24] = [
    "name",
    "protocol",
    "topology",
    "flows",
    "set",
    "preset",
    "expect",
    "losses",
    "link_changes",
    "reboots",
    "delays",
    "resource_changes",
    "horizon",
    "max_delay",
    "timed_runs",
    "latency",
    "jitters",
    "cold",
    "no_reductions",
    "sample",
    "seed",
    "max_states",
    "max_memory",
    "max_seconds",
];

/// One check of a suite, read and found sound.
pub struct SuiteCheck<'a> {
    pub name: String,
    pub protocol: &'a Entry,
    pub question: Question,
    pub exploration: Exploration,
    pub properties: Vec<String>,
    /// For each property.
    pub expected: Vec<Expectation>,
    /// Where the suite's relative paths start.
    pub folder: PathBuf,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: Option<u32>,
    #[serde(default)]
    check: Vec<Spanned<Table>>,
}

type Table = BTreeMap<Spanned<String>, Value>;

pub fn read<'a>(path: &Path, registry: &'a Registry) -> Result<Vec<SuiteCheck<'a>>> {
    text::read(path, |text| {
        let checks = parse(text, path.parent().unwrap_or(Path::new("")), registry)?;
        if checks.is_empty() { Err(Error::new("it has no [[check]]")) } else { Ok(checks) }
    })
}

pub fn parse<'a>(text: &str, folder: &Path, registry: &'a Registry) -> Result<Vec<SuiteCheck<'a>>> {
    #[derive(Deserialize)]
    struct Version {
        format: Option<Spanned<u32>>,
    }
    text::check_toml_size(text)?;
    let at = |offset| move |error: Error| error.at_line(line_at(text, offset));
    let not_toml = |error: toml::de::Error| {
        at(error.span().unwrap_or_default().start)(Error::new(error.message()))
    };
    if let Some(format) = toml::from_str::<Version>(text).map_err(not_toml)?.format {
        check_format(*format.get_ref()).map_err(at(format.span().start))?;
    }
    let check = |table: &Spanned<Table>| {
        let mut draft = Draft::default();
        for (key, value) in table.get_ref() {
            draft.take(key.get_ref(), value, registry).map_err(at(key.span().start))?;
        }
        draft.finish(folder, registry).map_err(at(table.span().start))
    };
    toml::from_str::<File>(text).map_err(not_toml)?.check.iter().map(check).collect()
}

#[derive(Default)]
struct Draft {
    given: BTreeSet<String>,
    name: Option<String>,
    question: Question,
    expect: Vec<(String, Expectation)>,
}

impl Draft {
    /// A key is its flag's name, and takes the text that the flag would.
    fn take(&mut self, key: &str, value: &Value, registry: &Registry) -> Result<()> {
        let key = key.to_lowercase().replace('-', "_");
        if !KEYS.contains(&&*key) {
            return Err(unknown("key", &key, KEYS));
        }
        if !self.given.insert(key.clone()) {
            return Err(Error::new(format!("`{key}` is given twice")));
        }
        self.take_known(&key, value, registry).map_err(|error| error.about(format!("`{key}`")))
    }

    fn take_known(&mut self, key: &str, value: &Value, registry: &Registry) -> Result<()> {
        let (question, text) = (&mut self.question, || scalar(value));
        match key {
            "name" => self.name = Some(text()?),
            "protocol" => question.protocol = registry.find(&text()?)?.name.into(),
            "topology" => question.topology = text()?,
            "flows" => {
                question.flows =
                    list(value)?.iter().map(|flow| scalar(flow)?.parse()).collect::<Result<_>>()?
            }
            "set" => {
                question.settings =
                    pairs(value)?.iter().map(|(key, value)| Assignment::new(key, value)).collect()
            }
            "preset" => question.preset = Some(text()?.parse()?),
            "expect" => {
                let verdicts = pairs(value)?
                    .into_iter()
                    .map(|(property, verdict)| Ok((property, verdict.parse()?)));
                self.expect = verdicts.collect::<Result<_>>()?;
            }
            "losses" => question.losses = u8::parse(&text()?)?,
            "link_changes" => question.link_changes = u8::parse(&text()?)?,
            "reboots" => question.reboots = u8::parse(&text()?)?,
            "delays" => question.delays = u8::parse(&text()?)?,
            "resource_changes" => question.resource_changes = u8::parse(&text()?)?,
            "horizon" => question.horizon = Some(Time::parse(&text()?)?),
            "max_delay" => question.max_delay = Some(Time::parse(&text()?)?),
            "timed_runs" => question.timed_runs = Some(u32::parse(&text()?)?),
            "latency" => question.latency = Some(Time::parse(&text()?)?),
            "jitters" => question.jitters = u8::parse(&text()?)?,
            "cold" => question.cold = bool::parse(&text()?)?,
            "no_reductions" => question.no_reductions = bool::parse(&text()?)?,
            "sample" => question.sample = Some(u32::parse(&text()?)?),
            "seed" => question.seed = Some(u64::parse(&text()?)?),
            "max_states" => question.max_states = Some(u64::parse(&text()?)?),
            "max_memory" => question.max_memory = Some(u64::parse(&text()?)?),
            "max_seconds" => question.max_seconds = Some(Time::parse(&text()?)?),
            _ => unreachable!("every one of KEYS has an arm"),
        }
        Ok(())
    }

    fn finish<'a>(self, folder: &Path, registry: &'a Registry) -> Result<SuiteCheck<'a>> {
        let Self { name, question, expect, .. } = self;
        let needed = [
            ("protocol", question.protocol.is_empty()),
            ("topology", question.topology.is_empty()),
            ("expect", expect.is_empty()),
        ];
        if let Some((key, _)) = needed.iter().find(|(_, is_missing)| *is_missing) {
            return Err(Error::new(format!("this check needs `{key}`")));
        }
        let (properties, expected): (Vec<_>, Vec<_>) = expect.into_iter().unzip();
        let is_repeat = |&place: &usize| {
            properties[..place]
                .iter()
                .any(|earlier| earlier.eq_ignore_ascii_case(&properties[place]))
        };
        if let Some(place) = (0..properties.len()).find(is_repeat) {
            return Err(Error::new(format!("`expect` names `{}` twice", properties[place])));
        }
        let (protocol, exploration) =
            (registry.find(&question.protocol)?, question.exploration(folder)?);
        protocol.engines.validate(&exploration, &properties)?;
        if question.sample.is_some()
            && expected.iter().any(|it| matches!(it, Expectation::Probability(_)))
        {
            return Err(Error::new("a `sample` gives no exact probability"));
        }
        let name =
            name.unwrap_or_else(|| format!("{} on {}", question.protocol, question.topology));
        Ok(SuiteCheck {
            name,
            protocol,
            question,
            exploration,
            properties,
            expected,
            folder: folder.into(),
        })
    }
}

fn scalar(value: &Value) -> Result<String> {
    match value {
        Value::String(text) => Ok(text.clone()),
        Value::Integer(number) => Ok(number.to_string()),
        Value::Float(number) => Ok(number.to_string()),
        Value::Boolean(truth) => Ok(truth.to_string()),
        _ => Err(Error::new(format!("expected one value, and found a {}", value.type_str()))),
    }
}

fn list(value: &Value) -> Result<&[Value]> {
    value
        .as_array()
        .map(Vec::as_slice)
        .ok_or_else(|| Error::new("expected a list, such as [\"0:2\"]"))
}

/// A table's keys and values. TOML reads `1.battery` as a table in a table, so those are joined.
fn pairs(value: &Value) -> Result<Vec<(String, String)>> {
    let table = value
        .as_table()
        .ok_or_else(|| Error::new("expected a table, such as { key = \"value\" }"))?;
    let mut found = Vec::new();
    for (key, value) in table {
        if value.is_table() {
            found.extend(
                pairs(value)?.into_iter().map(|(rest, value)| (format!("{key}.{rest}"), value)),
            );
        } else {
            found.push((key.clone(), scalar(value)?));
        }
    }
    Ok(found)
}
