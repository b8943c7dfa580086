//! From experiments to a flat list of runs, and from that list to its measures.

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use meshproof_checkers::job::Job;
use meshproof_checkers::simulator::Simulation;
use meshproof_model::{Error, Result};

use super::metrics::{Measures, Metric};
use super::options::{Given, Options};
use super::statistics::Sample;
use super::{Cell, Source};
use crate::commands::simulate::Arguments;
use crate::output::printable;
use crate::registry::Entry;

/// A simulation that lacks only its seed.
pub struct Setup<'a> {
    /// The `simulate` command that plays it. Setups with one command are the same.
    pub command: String,
    protocol: &'a Entry,
    simulation: Simulation,
    properties: Vec<String>,
    options: Options,
    file: PathBuf,
}

impl<'a> Setup<'a> {
    /// Reads `options`, and plays their first instant, so that a mistake shows before any long run.
    pub fn new(options: Options, source: Source<'a, '_>) -> Result<Self> {
        let brief = [("duration", "1us"), ("warm_up", "0")].map(|(option, value)| Given {
            option: option.into(),
            setting: None,
            values: vec![value.into()],
            line: 1,
        });
        let setup = Self::read(options.clone(), source)?;
        let trial = Self::read(options.with(&Options(brief.into())), source)?;
        let outcome = trial.protocol.engines.simulate(None, &trial.simulation, &trial.properties);
        outcome.map_err(|error| setup.options.blame(error))?;
        Ok(setup)
    }

    fn read(options: Options, source: Source<'a, '_>) -> Result<Self> {
        let (arguments, command) = options.parse::<Arguments>("simulate")?;
        Ok(Self {
            command,
            protocol: source.protocol(&options)?,
            simulation: arguments.simulation().map_err(|error| options.blame(error))?,
            properties: arguments.properties,
            options,
            file: source.file.into(),
        })
    }

    pub fn watches_properties(&self) -> bool {
        !self.properties.is_empty()
    }
}

/// One simulation on one seed.
#[derive(Clone, Copy)]
pub struct Run<'a> {
    setup: &'a Setup<'a>,
    seed: u64,
}

impl<'a> Run<'a> {
    /// All that decides its measures.
    fn key(self) -> (&'a str, u64) {
        (&self.setup.command, self.seed)
    }

    fn play(self) -> Result<Measures> {
        let Setup { protocol, simulation, properties, options, file, .. } = self.setup;
        let outcome =
            protocol.engines.simulate(None, &simulation.clone().seed(self.seed), properties);
        let place = |error: Error| options.blame(error).about(format!("seed {}", self.seed));
        Ok(Measures::of(&outcome.map_err(|error| place(error).in_file(file))?))
    }
}

/// The runs of `cells`, each once, in an order that depends on nothing else.
fn list<'a>(cells: impl IntoIterator<Item = &'a Cell<'a>>) -> Vec<Run<'a>> {
    let mut seen = HashSet::new();
    let runs_of =
        |cell: &'a Cell<'a>| cell.seeds.clone().map(|seed| Run { setup: &cell.setup, seed });
    cells.into_iter().flat_map(runs_of).filter(|run| seen.insert(run.key())).collect()
}

/// The measures of some cells' runs.
pub struct Results<'a>(HashMap<(&'a str, u64), Measures>);

impl<'a> Results<'a> {
    pub fn job(cells: impl IntoIterator<Item = &'a Cell<'a>>) -> Job<'a, Measures, Self> {
        let runs = list(cells);
        let keys: Vec<_> = runs.iter().map(|run| run.key()).collect();
        Job {
            unit: "runs",
            count: runs.len(),
            work: Box::new(move |index| runs[index].play()),
            join: Box::new(|measures| {
                let is_silent = |(_, run): &(_, &Measures)| run.get(Metric::SENT) == Some(0.0);
                if let Some(((command, _), _)) = keys.iter().zip(&measures).find(is_silent) {
                    eprintln!("warning: no packet was sent in {}", printable(command));
                }
                Ok(Self(keys.into_iter().zip(measures).collect()))
            }),
        }
    }

    /// # Panics
    /// If `cell` was not among those played.
    pub fn sample(&self, cell: &'a Cell<'a>, metric: Metric) -> Sample {
        cell.seeds.clone().map(|seed| self.0[&(&*cell.setup.command, seed)].get(metric)).collect()
    }
}
