//! `simulate`: runs in the packet simulator.

use std::path::PathBuf;

use clap::Args;
use meshproof_checkers::job::Job;
use meshproof_checkers::simulator::{RadioSettings, Tap};
use meshproof_model::{Result, Settings};
use serde_json::json;

use super::context::{Context, progress};
use crate::render::text::joined;
use crate::render::{list, simulate};
use crate::run::check::Status;
use crate::spec::simulate::{SimulateSpec, seeds, warn_of_late_flows};

#[derive(Args)]
#[command(after_long_help = format!("Settings of the radio:{}", list::explained(&RadioSettings::default().list())))]
pub struct Arguments {
    /// Also write the run's messages as a capture, for Wireshark
    #[arg(long, value_name = "FILE", conflicts_with = "runs")]
    pcap: Option<PathBuf>,
    #[command(flatten)]
    spec: SimulateSpec,
}

impl Arguments {
    pub fn run(self, cx: &mut Context) -> Result<Status> {
        let Self { pcap, spec } = self;
        let entry = cx.work.registry.find(&spec.protocol)?;
        let seeds: Vec<_> = seeds(spec.seed.unwrap_or(1), spec.runs.unwrap_or(1))?.collect();
        let (protocol, simulation) = (entry.name, spec.simulation(&cx.work.inputs)?);
        warn_of_late_flows(&simulation.clone().seed(seeds[0]), &cx.work.inputs)?;
        let run = |tap: Tap<'_>, index: usize| {
            entry.engines.simulate(tap, &simulation.clone().seed(seeds[index]), &spec.properties())
        };
        let runs = if spec.runs.is_some() {
            let (count, work) = (seeds.len(), Box::new(|index| run(None, index)));
            let job = Job { unit: "runs", count, work, join: Box::new(Ok) };
            let runs = cx.work.run(job)?.unwrap_or_default();
            let json = || json!({ "protocol": protocol, "runs": runs });
            cx.show(|| simulate::many(protocol, &runs), json)?;
            runs
        } else {
            let outcome = cx.capture(pcap.as_deref(), |tap| {
                let _spinner = progress(0, 1, "runs");
                run(tap, 0)
            })?;
            let json = || joined(json!({ "protocol": protocol }), json!(outcome));
            cx.show(|| simulate::one(protocol, &outcome), json)?;
            vec![outcome]
        };
        let is_violated =
            runs.iter().flat_map(|run| &run.properties).any(|it| it.violation.is_some());
        Ok(if is_violated { Status::Violated } else { Status::AsExpected })
    }
}
