//! Simulates the cells of experiments on every seed, and keeps each run's metrics.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use meshproof_checkers::job::Job;
use meshproof_model::{Error, Result, Time};

use super::statistics::{Estimate, Sample};
use super::work::Work;
use crate::input::toml::Table;
use crate::spec::experiment::{Cell, Experiment};
use crate::spec::metric::{Measures, Metric};
use crate::spec::simulate::SimulateSpec;

/// Reads an experiment, and simulates each cell's first instant, so that a mistake shows at once.
pub fn read(table: Table, file: &Path, work: &Work) -> Result<Experiment> {
    let (at, registry, inputs) = (table.at, work.registry, &work.inputs);
    let settings_of = |name: &str| (registry.find(name)?.settings)();
    let experiment =
        Experiment::read(table, file, inputs, &settings_of).map_err(|it| at.mark(it))?;
    for Cell { spec, options, .. } in &experiment.cells {
        let (duration, warm_up) = (Some(Time::micros(1)), Some(Time::ZERO));
        let trial = SimulateSpec { duration, warm_up, ..spec.clone() }.simulation(inputs)?;
        let outcome =
            registry.find(&spec.protocol)?.engines.simulate(None, &trial, &spec.properties());
        outcome.map_err(|error| at.mark(options.locate(error)))?;
    }
    Ok(experiment)
}

/// The measures of some runs, by their command and seed.
pub struct Results {
    runs: HashMap<(String, u64), Measures>,
    /// Whether they are from the shards of release 0.1.0, whose intervals were all Student's.
    pub is_released: bool,
}

impl Results {
    /// Simulates each distinct run of `cells` once. A shard does its share, and gives nothing.
    pub fn of<'a>(cells: impl Iterator<Item = &'a Cell>, work: &mut Work) -> Result<Option<Self>> {
        let (mut seen, registry) = (HashSet::new(), work.registry);
        let runs = cells.flat_map(|cell| cell.seeds.clone().map(move |seed| (cell, seed)));
        let runs: Vec<_> =
            runs.filter(|&(cell, seed)| seen.insert((&cell.command, seed))).collect();
        let measure = |index: usize| {
            let (Cell { spec, simulation, options, file, .. }, seed) = runs[index];
            let engines = &registry.find(&spec.protocol)?.engines;
            let outcome =
                engines.simulate(None, &simulation.clone().seed(seed), &spec.properties());
            let place =
                |error: Error| options.locate(error).about(format!("seed {seed}")).in_file(file);
            Ok(Measures::of(&outcome.map_err(place)?))
        };
        let job =
            Job { unit: "runs", count: runs.len(), work: Box::new(measure), join: Box::new(Ok) };
        let Some(measures) = work.run(job)? else { return Ok(None) };
        if let Some(index) = measures.iter().position(|run| run.get(Metric::SENT) == Some(0.0)) {
            let command = &runs[index].0.command;
            (work.inputs.notify)(&format!("warning: no packet was sent in {command}"));
        }
        let keys = runs.iter().map(|&(cell, seed)| (cell.command.clone(), seed));
        Ok(Some(Self { runs: keys.zip(measures).collect(), is_released: work.merges_format_1() }))
    }

    /// # Panics
    /// If `cell` was not among those simulated.
    pub fn sample(&self, cell: &Cell, metric: Metric) -> Sample {
        cell.seeds
            .clone()
            .map(|seed| self.runs[&(cell.command.clone(), seed)].get(metric))
            .collect()
    }

    /// The mean of a metric, with an interval that has only values which the metric can take.
    pub fn estimate(&self, cell: &Cell, metric: Metric) -> Option<Estimate> {
        let values = self.sample(cell, metric).into_iter().flatten();
        match (self.is_released, metric.is_a_share()) {
            (true, _) => Estimate::of(values),
            (_, true) => Estimate::of_shares(values),
            _ => Estimate::of(values)
                .map(|it| Estimate { low: it.low.map(|low| low.max(0.0)), ..it }),
        }
    }

    /// The command of the first run that violated a property which it watched.
    pub fn first_violation(&self, cells: &[Cell]) -> Option<String> {
        cells.iter().find_map(|cell| {
            let mut runs = cell.seeds.clone().zip(self.sample(cell, Metric::VIOLATIONS));
            let (seed, _) = runs.find(|&(_, count)| count > Some(0.0))?;
            Some(format!("{} --seed {seed}", cell.command))
        })
    }
}
