//! `verify`: a suite's verdicts against those that it expects.

use std::path::{Path, PathBuf};

use clap::Args;
use meshproof_model::{Error, Result};
use serde_json::json;

use crate::comparison::Checked;
use crate::output::{Output, Status, wrapped};
use crate::registry::Registry;
use crate::report;
use crate::suite::{self, SuiteCheck};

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

impl Arguments {
    pub fn run(self, registry: &Registry, output: Output) -> Result<Status> {
        let checks = self.checks(registry)?;
        output.text(&format!("    {}", report::heading()))?;
        let mut checked = Vec::new();
        for check in &checks {
            output.text(&format!("\n{}: {}", check.protocol.name, check.name))?;
            let done = Checked::run(check, registry)?;
            output.text(&wrapped(&done.bounds, "; ", "  "))?;
            done.results
                .iter()
                .try_for_each(|result| output.text(&format!("    {}", result.row)))?;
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
