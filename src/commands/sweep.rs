//! `sweep`: an experiment from a file.

use std::path::PathBuf;

use clap::Args;
use meshproof_model::{Error, Result};

use crate::experiment::report::Report;
use crate::experiment::{Experiment, Results, Source, tree};
use crate::files::{prepare, save};
use crate::html;
use crate::input::text;
use crate::output::{Output, Status, versioned};
use crate::registry::Registry;
use crate::work::Work;
use crate::work::shard::Sharding;

#[derive(Args)]
pub struct Arguments {
    /// The experiment, in TOML
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// Print the results as CSV, or also write them so to a file
    #[arg(long, value_name = "FILE")]
    csv: Option<Option<PathBuf>>,
    /// Also write the results as JSON
    #[arg(long, value_name = "FILE")]
    json_out: Option<PathBuf>,
    /// Also write a page with a plot of each metric
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    pub sharding: Sharding,
}

impl Arguments {
    pub fn run(self, registry: &Registry, output: Output, work: &mut Work) -> Result<Status> {
        if let (Some(None), Output::Json) = (&self.csv, output) {
            return Err(Error::new("with --json, --csv needs a file"));
        }
        let source = Source { registry, file: &self.file };
        let experiment =
            text::read(&self.file, |text| Experiment::read(tree::parse(text)?, source))?;
        prepare([self.csv.as_ref().unwrap_or(&None), &self.json_out, &self.html])?;
        let job = Results::job(&experiment.cells);
        let Some(results) = work.run(job)? else { return Ok(Status::AsExpected) };
        let report = Report::new(&experiment, &results);
        output.json(&report)?;
        output.text(&if self.csv == Some(None) { report.csv() } else { report.text() })?;
        if let Some(Some(path)) = &self.csv {
            save(path, (report.csv() + "\n").as_bytes())?;
        }
        if let Some(path) = &self.json_out {
            save(path, (versioned(&report)? + "\n").as_bytes())?;
        }
        if let Some(path) = &self.html {
            html::save(path, &report.sections())?;
        }
        Ok(if report.first_violation().is_some() { Status::Violated } else { Status::AsExpected })
    }
}
