//! `replay`: a counterexample, run again in the simulator.

use std::path::PathBuf;

use clap::Args;
use meshproof_model::Result;

use super::context::Context;
use crate::render::replay;
use crate::run::check::Status;
use crate::run::trace_file::TraceFile;

#[derive(Args)]
pub struct Arguments {
    /// A file from `check --trace-out`
    trace: PathBuf,
    /// Also write its messages as a capture, for Wireshark
    #[arg(long, value_name = "FILE")]
    pcap: Option<PathBuf>,
}

impl Arguments {
    pub fn run(self, cx: &Context) -> Result<Status> {
        let trace = cx.work.inputs.read(&self.trace, TraceFile::parse)?;
        let result = cx.capture(self.pcap.as_deref(), |tap| {
            trace.replay(tap, cx.work.registry).map_err(|error| error.in_file(&self.trace))
        })?;
        cx.show(|| replay::text(&trace, &result), || replay::json(&trace, &result))?;
        Ok(if result.reason.is_some() { Status::Violated } else { Status::AsExpected })
    }
}
