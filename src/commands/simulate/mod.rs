//! `simulate`: runs in the packet simulator.

mod options;
mod report;

use std::path::PathBuf;

use clap::{Args, value_parser};
use meshproof_checkers::job::Job;
use meshproof_checkers::simulator::{Outcome, Simulation, Tap};
use meshproof_model::{Assignment, Error, Preset, Result, Scenario, Time};
use serde::Serialize;

use self::options::{Nodes, Radio, Resources, Traffic};
use crate::output::{Output, Status};
use crate::pcap;
use crate::registry::Registry;
use crate::work::{Work, progress};

#[derive(Args)]
#[command(after_long_help = options::radio_settings())]
pub struct Command {
    /// Also write the run's messages as a capture, for Wireshark
    #[arg(long, value_name = "FILE", conflicts_with = "runs")]
    pcap: Option<PathBuf>,
    #[command(flatten)]
    arguments: Arguments,
}

/// What describes the runs. An experiment's file takes the same.
#[derive(Args)]
pub struct Arguments {
    /// The protocol; `list` shows them
    protocol: String,
    /// How long the run lasts, from time 0
    #[arg(long, value_name = "SECONDS")]
    duration: Time,
    /// Seeds everything that is random
    #[arg(long, default_value_t = 1, value_name = "N")]
    seed: u64,
    /// Run N seeds, from --seed up, spread over the threads
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=10_000))]
    runs: Option<u16>,
    /// Take another simulator's radio and protocol settings: ns2 or ns3
    #[arg(long)]
    preset: Option<Preset>,
    /// A setting, for every node or for one
    #[arg(long = "set", value_name = "[NODE.]KEY=VALUE")]
    settings: Vec<Assignment>,
    /// A property to watch; a violation gives exit status 1
    #[arg(long = "property", value_name = "NAME", value_delimiter = ',')]
    pub properties: Vec<String>,
    /// Boot this long before time 0 [default: the protocol's warm-up; 0 with ns-2 files]
    #[arg(long, value_name = "SECONDS")]
    warm_up: Option<Time>,
    #[command(flatten)]
    nodes: Nodes,
    #[command(flatten)]
    traffic: Traffic,
    #[command(flatten)]
    radio: Radio,
    #[command(flatten)]
    resources: Resources,
}

#[derive(Serialize)]
struct Document<'a, T> {
    protocol: &'a str,
    #[serde(flatten)]
    results: T,
}

#[derive(Serialize)]
struct Runs<'a> {
    runs: &'a [Outcome],
}

impl Command {
    pub fn run(self, registry: &Registry, output: Output, work: &mut Work) -> Result<Status> {
        let Arguments { protocol, seed, runs, properties, .. } = &self.arguments;
        let entry = registry.find(protocol)?;
        let (protocol, simulation) = (entry.name, self.arguments.simulation()?);
        let play = |tap: Tap<'_>, run: usize| {
            let too_large = || Error::new("the last run's seed is too large");
            let seed = seed.checked_add(run as u64).ok_or_else(too_large)?;
            entry.engines.simulate(tap, &simulation.clone().seed(seed), properties)
        };
        let outcomes = if let &Some(runs) = runs {
            let (count, each) = (runs.into(), Box::new(|run| play(None, run)));
            let job = Job { unit: "runs", count, work: each, join: Box::new(Ok) };
            let outcomes = work.run(job)?.unwrap_or_default();
            output.json(&Document { protocol, results: Runs { runs: &outcomes } })?;
            output.text(&report::many(protocol, &outcomes))?;
            outcomes
        } else {
            let outcome = pcap::record(self.pcap.as_deref(), |tap| {
                let _spinner = progress(1, "runs");
                play(tap, 0)
            })?;
            output.json(&Document { protocol, results: &outcome })?;
            output.text(&report::one(protocol, &outcome))?;
            vec![outcome]
        };
        let mut properties = outcomes.iter().flat_map(|outcome| &outcome.properties);
        let is_violated = properties.any(|property| property.violation.is_some());
        Ok(if is_violated { Status::Violated } else { Status::AsExpected })
    }
}

impl Arguments {
    pub fn simulation(&self) -> Result<Simulation> {
        let placement = self.nodes.placement()?;
        let names = placement.names()?;
        let mut scenario = Scenario::default();
        (scenario.settings, scenario.preset) = (self.settings.clone(), self.preset);
        let run = Simulation::new(placement, self.duration).scenario(scenario);
        let run = self.resources.add_to(self.radio.add_to(self.traffic.add_to(run, &names)?));
        Ok(self.warm_up.into_iter().fold(run, Simulation::warm_up))
    }
}
