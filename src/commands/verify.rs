//! `verify`: a suite's verdicts against those that it expects.

use std::path::{Path, PathBuf};

use clap::Args;
use meshproof_model::{Error, Result};
use serde_json::json;

use crate::comparison::Checked;
use crate::files::{make_folder, prepare, save};
use crate::input::text;
use crate::output::{Output, Status, grouped, versioned, wrapped};
use crate::registry::Registry;
use crate::report;
use crate::suite::{self, SuiteCheck};
use crate::work::Work;
use crate::work::shard::Sharding;
use crate::{html, junit};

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
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Also write the results as JSON
    #[arg(long, value_name = "FILE")]
    json_out: Option<PathBuf>,
    /// Also write a page with the verdicts, and each counterexample drawn
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Save the trace of each unexpected violation in this folder, for `replay`
    #[arg(long, value_name = "FOLDER")]
    traces: Option<PathBuf>,
    #[command(flatten)]
    pub sharding: Sharding,
}

impl Arguments {
    pub fn run(self, registry: &Registry, output: Output, work: &mut Work) -> Result<Status> {
        let checks = self.checks(registry)?;
        prepare([&self.junit, &self.json_out, &self.html])?;
        self.traces.as_deref().map(make_folder).transpose()?;
        output.text(&columns(["RESULT", "PROTOCOL", "TOPOLOGY", "FAULTS", "STATES", "CHECK"]))?;
        let mut checked = Vec::new();
        for check in &checks {
            let Some(done) = Checked::run(check, registry, work)? else { continue };
            let passed = done.results.iter().all(|result| result.status == Status::AsExpected);
            output.text(&row(check, &done, if passed { "ok" } else { "FAILED" }))?;
            output.text(&if passed && !self.details { verdicts(&done) } else { details(&done) })?;
            self.save_traces(checked.len() + 1, &done)?;
            checked.push(done);
        }
        if self.sharding.shard.is_some() {
            return Ok(Status::AsExpected);
        }

        let results = || checked.iter().flat_map(|check| &check.results);
        let failed = results().filter(|result| result.status != Status::AsExpected).count();
        let passed = results().count() - failed;
        results().flat_map(|result| &result.story).try_for_each(|story| output.text(story))?;
        output.text(&format!("\n{passed} passed, {failed} failed"))?;
        let document = json!({ "passed": passed, "failed": failed, "checks": checked });
        output.json(&document)?;
        if let Some(path) = &self.json_out {
            save(path, (versioned(&document)? + "\n").as_bytes())?;
        }
        if let Some(path) = &self.html {
            let sections: Vec<_> = checked.iter().map(Checked::section).collect();
            html::save(path, &sections)?;
        }
        if let Some(path) = &self.junit {
            save(path, junit::xml(&checked)?.as_bytes())?;
        }
        Ok(results().map(|result| result.status).fold(Status::AsExpected, Status::max))
    }

    /// A file is named after its check's `number`, since a check's name may be any text.
    fn save_traces(&self, number: usize, done: &Checked) -> Result<()> {
        let Some(folder) = &self.traces else { return Ok(()) };
        for trace in done.results.iter().flat_map(|result| &result.trace) {
            let property = trace.property.replace(|c: char| !c.is_alphanumeric(), "-");
            trace.save(&folder.join(format!("{number}-{property}.json")))?;
        }
        Ok(())
    }

    fn checks<'a>(&self, registry: &'a Registry) -> Result<Vec<SuiteCheck<'a>>> {
        let mut checks = Vec::new();
        if let Some(path) = &self.suite {
            checks = suite::read(path, registry)?;
        } else {
            for (name, toml) in if self.long { &registry.long_suite } else { &registry.suite } {
                let parse = |text: &str| suite::parse(text, Path::new(""), registry);
                checks.extend(text::take(Path::new(name), toml, parse)?);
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
    let states = done.results.iter().map(|result| result.shown.states).max().unwrap_or(0);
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
        items.extend(
            alike.iter().zip(marks).map(|(result, mark)| result.shown.property.clone() + mark),
        );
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
