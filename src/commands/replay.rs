//! `replay`: a counterexample, run again in the simulator.

use std::path::PathBuf;

use clap::Args;
use meshproof_model::Result;
use serde_json::json;

use crate::output::{Output, Status};
use crate::pcap;
use crate::registry::Registry;
use crate::trace_file::TraceFile;

#[derive(Args)]
pub struct Arguments {
    /// A file from `check --trace-out`
    trace: PathBuf,
    /// Also write its messages as a capture, for Wireshark
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self, registry: &Registry, output: Output) -> Result<Status> {
        let trace = TraceFile::read(&self.trace)?;
        let reason = pcap::record(self.pcap.as_deref(), |tap| {
            trace.replay(tap, registry).map_err(|error| error.in_file(&self.trace))
        })?;
        let property = &trace.property;
        output.json(
            &json!({ "property": property, "violated": reason.is_some(), "reason": reason }),
        )?;
        let Some(reason) = reason else {
            output.text(&format!(
                "the simulator ran the whole trace, and {property} was not violated"
            ))?;
            return Ok(Status::AsExpected);
        };
        let story: String = trace.story.iter().map(|line| format!("  {line}\n")).collect();
        output.text(&format!(
            "the trace tells:\n{story}{property} is violated in the simulator\n{reason}"
        ))?;
        Ok(Status::Violated)
    }
}
