//! `simulate`: runs in the packet simulator.

mod options;
mod report;

use clap::{Args, value_parser};
use meshproof_checkers::simulator::{Outcome, Simulation};
use meshproof_model::{Assignment, Error, Preset, Result, Scenario, Time};
use rayon::prelude::*;
use serde::Serialize;

use self::options::{Nodes, Radio, Resources, Traffic};
use crate::output::{Output, Status};
use crate::registry::Registry;

#[derive(Args)]
#[command(after_long_help = options::radio_settings())]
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
    properties: Vec<String>,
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

impl Arguments {
    pub fn run(self, registry: &Registry, output: Output) -> Result<Status> {
        let entry = registry.find(&self.protocol)?;
        let (protocol, simulation) = (entry.name, self.simulation()?);
        let last = (self.seed.checked_add(self.runs.map_or(0, |runs| u64::from(runs) - 1)))
            .ok_or_else(|| Error::new("the last run's seed is too large"))?;
        let play = |seed| entry.engines.simulate(&simulation.clone().seed(seed), &self.properties);
        // Collected twice, so that the first seed's error is the one reported, on any threads.
        let outcomes: Vec<_> = (self.seed..=last).into_par_iter().map(play).collect();
        let outcomes = outcomes.into_iter().collect::<Result<Vec<_>>>()?;

        if self.runs.is_some() {
            output.json(&Document { protocol, results: Runs { runs: &outcomes } })?;
            output.text(&report::many(protocol, &outcomes))?;
        } else {
            output.json(&Document { protocol, results: &outcomes[0] })?;
            output.text(&report::one(protocol, &outcomes[0]))?;
        }
        let mut properties = outcomes.iter().flat_map(|outcome| &outcome.properties);
        let is_violated = properties.any(|property| property.violation.is_some());
        Ok(if is_violated { Status::Violated } else { Status::AsExpected })
    }

    fn simulation(&self) -> Result<Simulation> {
        let placement = self.nodes.placement()?;
        let names = placement.names()?;
        let mut scenario = Scenario::default();
        (scenario.settings, scenario.preset) = (self.settings.clone(), self.preset);
        let run = Simulation::new(placement, self.duration).scenario(scenario);
        let run = self.resources.add_to(self.radio.add_to(self.traffic.add_to(run, &names)?));
        Ok(self.warm_up.into_iter().fold(run, Simulation::warm_up))
    }
}
