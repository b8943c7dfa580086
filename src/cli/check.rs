//! `check`: properties on every run of some small networks.

use std::path::{Path, PathBuf};

use clap::Args;
use meshproof_model::Result;

use super::context::{Context, Sharding};
use super::files::prepare;
use crate::render::{check, html};
use crate::run::check::{PreparedCheck, Status};
use crate::spec::check::CheckSpec;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    pub reporting: Reporting,
    #[command(flatten)]
    spec: CheckSpec,
}

/// What a check or a hunt is to judge, and how it reports.
#[derive(Args)]
pub struct Reporting {
    /// A property to check [default: all of the protocol's, but those on request]
    #[arg(long = "property", value_name = "NAME", value_delimiter = ',')]
    properties: Vec<String>,
    /// Save the first violated property's counterexample, for `replay`
    #[arg(long, value_name = "FILE")]
    trace_out: Option<PathBuf>,
    /// Also write a page with the verdicts, and each counterexample drawn
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    /// Also list the messages, timers and drops that the runs reached
    #[arg(long)]
    coverage: bool,
    #[command(flatten)]
    pub sharding: Sharding,
}

impl Arguments {
    pub fn run(self, cx: &mut Context) -> Result<Status> {
        self.reporting.run(PreparedCheck::new(self.spec, Path::new(""), &cx.work)?, cx)
    }
}

impl Reporting {
    pub fn run(mut self, mut check: PreparedCheck, cx: &mut Context) -> Result<Status> {
        check.exploration_mut().coverage = self.coverage;
        if self.properties.is_empty() {
            self.properties = check.all_properties(&mut cx.work);
        }
        let search = check.search(&self.properties)?;
        prepare(&[&self.trace_out, &self.html], &cx.work.inputs)?;
        let Some(result) = check.run(search, &mut cx.work)? else { return Ok(Status::AsExpected) };
        cx.show(|| check::text(&result), || check::json(&result))?;
        if let Some(trace) = result.results.iter().find_map(|result| result.trace.as_ref()) {
            cx.save(self.trace_out.as_deref(), || Ok(check::trace_file(trace)))?;
        }
        cx.save(self.html.as_deref(), || Ok(html::page(&[check::section(&result)])))?;
        Ok(result.status())
    }
}
