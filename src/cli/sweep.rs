//! `sweep`: an experiment from a file.

use std::path::PathBuf;

use clap::Args;
use meshproof_model::Result;

use super::context::{Context, Output, Sharding};
use super::files::prepare;
use crate::input::toml::{self, Numbers};
use crate::render::html;
use crate::render::sweep::Report;
use crate::render::text::versioned;
use crate::run::check::Status;
use crate::run::sweep::{self, Results};
use crate::spec::simulate::warn_of_late_flows;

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
    pub fn run(self, cx: &mut Context) -> Result<Status> {
        let (prints_csv, csv, inputs) =
            (self.csv == Some(None), self.csv.flatten(), &cx.work.inputs);
        bail_if!(prints_csv && cx.output == Output::Json, "with --json, --csv needs a file");
        let experiment = inputs.read(&self.file, |text| {
            sweep::read(toml::parse(text, Numbers::AsWritten)?, &self.file, &cx.work)
        })?;
        for cell in &experiment.cells {
            warn_of_late_flows(&cell.simulation.clone().seed(*cell.seeds.start()), inputs)?;
        }
        prepare(&[&csv, &self.json_out, &self.html], inputs)?;
        let results = Results::of(experiment.cells.iter(), &mut cx.work)?;
        let Some(results) = results else { return Ok(Status::AsExpected) };
        let report = Report { experiment: &experiment, results: &results };
        let printed_csv = prints_csv.then(|| report.csv()).transpose()?;
        cx.show(|| printed_csv.unwrap_or_else(|| report.text()), || report.json())?;
        cx.save(csv.as_deref(), || Ok(report.csv()? + "\n"))?;
        cx.save(self.json_out.as_deref(), || Ok(versioned(report.json()) + "\n"))?;
        cx.save(self.html.as_deref(), || Ok(html::page(&report.sections())))?;
        let violation = results.first_violation(&experiment.cells);
        Ok(if violation.is_some() { Status::Violated } else { Status::AsExpected })
    }
}
