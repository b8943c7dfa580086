//! `check`: properties on every run of some small networks.

use std::path::{Path, PathBuf};

use clap::Args;
use meshproof_checkers::explorer::{PropertyReport, Report, Verdict};
use meshproof_model::Result;
use serde_json::json;

use crate::files::prepare;
use crate::html;
use crate::output::{Output, Status, wrapped};
use crate::question::Question;
use crate::registry::Registry;
use crate::report::{self, ResultJson};
use crate::trace_file::TraceFile;
use crate::work::Work;
use crate::work::shard::Sharding;

#[derive(Args)]
pub struct Arguments {
    /// A property to check [default: all of the protocol's]
    #[arg(long = "property", value_name = "NAME", value_delimiter = ',')]
    properties: Vec<String>,
    /// Save the first violated property's counterexample, for `replay`
    #[arg(long, value_name = "FILE")]
    trace_out: Option<PathBuf>,
    /// Also write a page with the verdicts, and each counterexample drawn
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    pub sharding: Sharding,
    #[command(flatten)]
    question: Question,
}

impl Arguments {
    pub fn run(mut self, registry: &Registry, output: Output, work: &mut Work) -> Result<Status> {
        let protocol = registry.find(&self.question.protocol)?;
        if self.properties.is_empty() {
            self.properties =
                protocol.engines.properties().iter().map(|&(name, _)| name.into()).collect();
        }
        let exploration = self.question.exploration(Path::new(""))?;
        let job = protocol.engines.explore(&exploration, &self.properties)?;
        prepare([&self.trace_out, &self.html])?;
        let Some(report) = work.run(job)? else { return Ok(Status::AsExpected) };
        let trace = |result| TraceFile::of(result, protocol.name, &exploration.scenario);

        let results: Vec<_> =
            report.results.iter().map(|result| ResultJson::new(result, trace(result))).collect();
        output.json(
            &json!({ "protocol": protocol.name, "bounds": report.bounds, "results": results }),
        )?;
        output.text(&self.text(protocol.name, &report))?;
        if let Some((path, trace)) =
            self.trace_out.as_ref().zip(report.results.iter().find_map(trace))
        {
            trace.save(path)?;
        }
        if let Some(path) = &self.html {
            html::save(path, &[self.section(protocol.name, &report)])?;
        }
        let status = |verdict| match verdict {
            Verdict::Holds => Status::AsExpected,
            Verdict::Violated => Status::Violated,
            _ => Status::Inconclusive,
        };
        Ok(report
            .results
            .iter()
            .map(|result| status(result.verdict))
            .fold(Status::AsExpected, Status::max))
    }

    fn section(&self, protocol: &str, report: &Report) -> html::Section {
        let row = |result: &PropertyReport| {
            html::Row::of(result, |found| {
                self.question.command(&found.graph, result.property, Path::new(""))
            })
        };
        html::Section::of_check(protocol.into(), &report.bounds, report.results.iter().map(row))
    }

    fn text(&self, protocol: &str, report: &Report) -> String {
        let mut lines = vec![
            format!("{protocol}, within these bounds:"),
            wrapped(&report.bounds, "; ", "  "),
            String::new(),
            report::heading(),
        ];
        for result in &report.results {
            let caveat = report::caveat(result).map(|caveat| format!("  {caveat}"));
            lines.push(report::row(result) + &caveat.unwrap_or_default());
        }
        for result in &report.results {
            if let Some(counterexample) = &result.counterexample {
                let command =
                    self.question.command(&counterexample.graph, result.property, Path::new(""));
                lines.push(format!(
                    "\n{}\nrepeat with:  {command}",
                    report::story(result.property, counterexample)
                ));
            }
        }
        lines.join("\n")
    }
}
