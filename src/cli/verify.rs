//! `verify`: a suite's verdicts against those that it expects.

use std::path::{Path, PathBuf};

use clap::Args;
use meshproof_model::Result;

use super::context::{Context, Output, Sharding, print};
use super::files::{make_folder, prepare};
use crate::render::text::{printable, versioned};
use crate::render::{self, html, junit};
use crate::run::check::Status;
use crate::run::verify::{self, Case, CaseResult, Comparison};
use crate::run::work::Work;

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
    /// Also list, for each protocol, the messages, timers and drops that the runs reached
    #[arg(long)]
    coverage: bool,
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
    pub fn run(self, cx: &mut Context) -> Result<Status> {
        let mut cases = self.cases(&mut cx.work)?;
        cases.iter_mut().for_each(|case| case.check.exploration_mut().coverage = self.coverage);
        prepare(&[&self.junit, &self.json_out, &self.html], &cx.work.inputs)?;
        self.traces.as_deref().map(make_folder).transpose()?;
        // As text, each check's result is printed as soon as it is known.
        let is_text = cx.output == Output::Text;
        let print_now = |text: String| if is_text { print(&printable(&text)) } else { Ok(()) };
        print_now(render::verify::heading())?;
        let mut results = Vec::new();
        for case in &cases {
            let Some(result) = case.run(&mut cx.work)? else { continue };
            print_now(render::verify::text(&result, self.details))?;
            self.save_traces(results.len() + 1, &result, cx)?;
            results.push(result);
        }
        if cx.output == Output::Shard {
            return Ok(Status::AsExpected);
        }
        let json = || render::verify::json(&results);
        let sections = || results.iter().map(render::verify::section).collect::<Vec<_>>();
        cx.show(|| render::verify::summary(&results), json)?;
        cx.save(self.json_out.as_deref(), || Ok(versioned(json()) + "\n"))?;
        cx.save(self.html.as_deref(), || Ok(html::page(&sections())))?;
        cx.save(self.junit.as_deref(), || Ok(junit::xml(&results)))?;
        let statuses = results.iter().flat_map(|case| &case.results).map(Comparison::status);
        Ok(statuses.fold(Status::AsExpected, Status::max))
    }

    /// A file is named after its check's `number`, since a check's name may be any text.
    fn save_traces(&self, number: usize, case: &CaseResult<'_>, cx: &Context) -> Result<()> {
        let Some(folder) = &self.traces else { return Ok(()) };
        for trace in case.results.iter().flat_map(|it| it.unexpected_violation()?.trace.as_ref()) {
            let property = trace.property.replace(|c: char| !c.is_alphanumeric(), "-");
            let path = folder.join(format!("{number}-{property}.json"));
            cx.save(Some(&path), || Ok(render::check::trace_file(trace)))?;
        }
        Ok(())
    }

    fn cases(&self, work: &mut Work) -> Result<Vec<Case>> {
        let (mut cases, here) = (Vec::new(), Path::new(""));
        if let Some(path) = &self.suite {
            let folder = path.parent().unwrap_or(here);
            cases = work.inputs.read(path, |text| verify::read(text, folder, work))?;
        } else {
            let files = if self.long { &work.registry.long_suite } else { &work.registry.suite };
            for (name, text) in work.built_in(files) {
                cases.extend(verify::read(&text, here, work).map_err(|it| it.in_file(name))?);
            }
        }
        match &self.suite {
            Some(path) => bail_if!(cases.is_empty(), "{}: it has no [[check]]", path.display()),
            None => bail_if!(
                cases.is_empty(),
                "this program has no such suite built in: name a suite's file"
            ),
        }
        let text = self.filter.as_deref().unwrap_or_default();
        let filter = text.to_lowercase();
        cases.retain(|it| {
            it.name.to_lowercase().contains(&filter) || it.check.protocol.name.contains(&filter)
        });
        bail_if!(cases.is_empty(), "no check matches `{text}`");
        Ok(cases)
    }
}
