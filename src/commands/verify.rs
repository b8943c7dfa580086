//! `verify`: a suite's verdicts against those that it expects.

use std::path::{Path, PathBuf};

use clap::Args;
use meshproof_model::{Error, Result};
use serde_json::json;

use crate::comparison::Checked;
use crate::output::{Output, Status, grouped, wrapped};
use crate::registry::Registry;
use crate::report;
use crate::suite::{self, SuiteCheck};

/// What stands under a check's row starts with this.
const INDENT: &str = "          ";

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
    /// Show each check's full bounds, and each property's counts
    #[arg(long)]
    details: bool,
}

impl Arguments {
    pub fn run(self, registry: &Registry, output: Output) -> Result<Status> {
        let checks = self.checks(registry)?;
        output.text(&columns(["RESULT", "PROTOCOL", "TOPOLOGY", "FAULTS", "STATES", "CHECK"]))?;
        let mut checked = Vec::new();
        for check in &checks {
            let done = Checked::run(check, registry)?;
            let passed = done.results.iter().all(|result| result.status == Status::AsExpected);
            output.text(&row(check, &done, if passed { "ok" } else { "FAILED" }))?;
            output.text(&if passed && !self.details { verdicts(&done) } else { details(&done) })?;
            checked.push(done);
        }

        let results = || checked.iter().flat_map(|check| &check.results);
        let failed = results().filter(|result| result.status != Status::AsExpected).count();
        let passed = results().count() - failed;
        results().flat_map(|result| &result.story).try_for_each(|story| output.text(story))?;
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

fn columns([result, protocol, topology, faults, states, name]: [&str; 6]) -> String {
    format!("{result:<6}  {protocol:<11}  {topology:<9}  {faults:<22}  {states:>9}  {name}")
}

fn row(check: &SuiteCheck<'_>, done: &Checked, result: &str) -> String {
    let topology = match check.question.topology.char_indices().nth(9) {
        Some(_) => check.question.topology.chars().take(8).chain(['…']).collect(),
        None => check.question.topology.clone(),
    };
    let faults = check.exploration.faults.in_words().join(", ");
    let faults = if faults.is_empty() { "none" } else { &faults };
    let states = done.results.iter().map(|result| result.states).max().unwrap_or(0);
    columns([result, check.protocol.name, &topology, faults, &grouped(states), &check.name])
}

/// Such as `holds: loop-free, delivered; violated, as expected: shortest-route`.
fn verdicts(done: &Checked) -> String {
    let mut items = Vec::new();
    for alike in done.results.chunk_by(|a, b| a.expected == b.expected) {
        items.push(match &*alike[0].expected {
            "holds" => "holds:".into(),
            "violated" | "inconclusive" => format!("{}, as expected:", alike[0].expected),
            bound => format!("probability {bound}:"),
        });
        let marks = std::iter::repeat_n(",", alike.len() - 1).chain([";"]);
        items.extend(alike.iter().zip(marks).map(|(result, mark)| result.property.clone() + mark));
    }
    wrapped(&items, " ", INDENT).trim_end_matches(';').to_owned()
}

fn details(done: &Checked) -> String {
    let heading = report::heading();
    let rows = done.results.iter().flat_map(|result| result.row.lines());
    let rows: String =
        [&*heading].into_iter().chain(rows).map(|row| format!("\n{INDENT}{row}")).collect();
    format!("{}{rows}\n", wrapped(&done.bounds, "; ", INDENT))
}
