//! Experiments: simulations over values and seeds, as a TOML table describes them.
//!
//! An experiment has axes, of which the last is its variants. A cell is one level of each axis,
//! and is simulated on every seed.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use meshproof_checkers::simulator::Simulation;
use meshproof_model::{Error, Result, Setting, Value};

use super::metric::Metric;
use super::options::{Given, Options};
use super::simulate::{SimulateSpec, seeds};
use crate::input::Inputs;
use crate::input::toml::{Item, Table};

const MOST_CELLS: usize = 10_000;
const MOST_RUNS: u64 = 1_000_000;
/// The name of the last axis.
pub const VARIANT: &str = "variant";

/// Gives the settings of the protocol of some name.
type SettingsOf<'a> = &'a dyn Fn(&str) -> Result<Vec<Setting>>;

pub struct Experiment {
    pub axes: Vec<Axis>,
    /// In the order of [`combinations`].
    pub cells: Vec<Cell>,
    pub metrics: Vec<Metric>,
}

pub struct Axis {
    pub name: String,
    pub levels: Vec<Level>,
}

pub struct Level {
    pub label: String,
    options: Options,
}

pub struct Cell {
    /// Its index on each axis.
    pub levels: Vec<usize>,
    pub seeds: RangeInclusive<u64>,
    pub spec: SimulateSpec,
    pub simulation: Simulation,
    /// The `simulate` command that runs it. Cells with the same command share their runs.
    pub command: String,
    /// Where it was written, for error messages.
    pub options: Options,
    pub file: PathBuf,
}

impl Experiment {
    /// Reads a table of `file`.
    pub fn read(
        mut table: Table,
        file: &Path,
        inputs: &Inputs,
        settings_of: SettingsOf<'_>,
    ) -> Result<Self> {
        let (first, folder) = (table.value("seed", 1)?, file.parent().unwrap_or(Path::new("")));
        let seeds = match table.take("runs") {
            Some(runs) => runs.read(|text| seeds(first, u64::parse(text)?))?,
            None => seeds(first, 10)?,
        };
        let mut metrics = match table.take("metrics") {
            Some(names) if names.items().is_empty() => return Err(names.error("name a metric")),
            Some(names) => {
                names.items().iter().map(|it| it.read(Metric::find)).collect::<Result<_>>()?
            }
            None => Metric::USUAL.to_vec(),
        };
        let axes = axes(&mut table, folder)?;
        let shared = Options::read(table, folder)?;
        let sizes: Vec<usize> = axes.iter().map(|axis| axis.levels.len()).collect();
        let places = combinations(&sizes)?;
        if places.len() as u64 * seeds.clone().count() as u64 > MOST_RUNS {
            bail!("an experiment has at most {MOST_RUNS} runs");
        }
        let cell = |levels: Vec<usize>| {
            let options = options_at(&levels, &axes, &shared, settings_of)?;
            let spec: SimulateSpec = options.spec()?;
            let simulation = spec.simulation(inputs).map_err(|error| options.locate(error))?;
            let (seeds, command) = (seeds.clone(), options.command::<SimulateSpec>("simulate"));
            Ok(Cell { levels, seeds, spec, simulation, command, options, file: file.into() })
        };
        let cells: Vec<Cell> = places.into_iter().map(cell).collect::<Result<_>>()?;
        if cells.iter().any(|cell| !cell.spec.property.is_empty()) {
            metrics.retain(|metric| ![Metric::VIOLATIONS, Metric::UNTESTED].contains(metric));
            metrics.extend([Metric::VIOLATIONS, Metric::UNTESTED]);
        }
        Ok(Self { axes, cells, metrics })
    }

    /// The index in `cells` of the one at `levels`.
    pub fn index_of(&self, levels: &[usize]) -> usize {
        self.axes.iter().zip(levels).fold(0, |index, (axis, it)| index * axis.levels.len() + it)
    }

    /// Each axis's name, and the label of `cell` on it.
    pub fn labels(&self, cell: &Cell) -> Vec<(String, String)> {
        let label =
            |(axis, &level): (&Axis, &usize)| (axis.name.clone(), axis.levels[level].label.clone());
        self.axes.iter().zip(&cell.levels).map(label).collect()
    }
}

/// Every way to pick one of so many things from each of some lists. The last varies fastest.
pub fn combinations(sizes: &[usize]) -> Result<Vec<Vec<usize>>> {
    if sizes.iter().fold(1, |count: usize, &size| count.saturating_mul(size)) > MOST_CELLS {
        bail!("there are more than {MOST_CELLS} combinations of values");
    }
    Ok(sizes.iter().fold(vec![Vec::new()], |so_far, &size| {
        let longer = |picks: Vec<usize>| (0..size).map(move |it| [&picks, &[it][..]].concat());
        so_far.into_iter().flat_map(longer).collect()
    }))
}

/// The axes under `sweep`, and then the variants. A list of protocols may stand for the variants.
fn axes(table: &mut Table, folder: &Path) -> Result<Vec<Axis>> {
    let swept = table.take("sweep").map(|sweep| sweep.table()).transpose()?.unwrap_or_default();
    let mut axes: Vec<Axis> = Vec::new();
    for (name, values) in swept.flattened() {
        let axis = Axis::read(&name, &name, &values, folder)?;
        if name == VARIANT || axis.options().any(|given| given.option == "protocol") {
            let cause = "protocols are not swept: list them in `protocol`, or as [[variant]]";
            return Err(values.error(cause));
        }
        if axis.first_swept_by(&axes).is_some() {
            return Err(values.error(format!("`{name}` sweeps a key that is swept already")));
        }
        axes.push(axis);
    }
    let variants = table.take(VARIANT).map_or_else(|| table.need("protocol"), Ok)?;
    let variants = Axis::read(VARIANT, "protocol", &variants, folder)?;
    if let Some(given) = variants.first_swept_by(&axes) {
        return Err(given.at.mark(Error::new("a variant cannot set a key that is swept")));
    }
    axes.push(variants);
    Ok(axes)
}

impl Axis {
    /// Each of `values` is one for `key`, or a table of options with a `name`.
    fn read(name: &str, key: &str, values: &Item, folder: &Path) -> Result<Self> {
        let mut axis = Self { name: name.into(), levels: Vec::new() };
        if !(1..=MOST_CELLS).contains(&values.items().len()) {
            return Err(values.error(format!("`{name}` takes 1 to {MOST_CELLS} values")));
        }
        for value in values.items() {
            let level = Level::read(key, value, folder).map_err(|it| value.at.mark(it))?;
            if axis.levels.iter().any(|earlier| earlier.label == level.label) {
                return Err(value.error(format!("`{name}` has `{}` twice", level.label)));
            }
            axis.levels.push(level);
        }
        if let Some(given) = axis.options().find(|it| ["seed", "runs"].contains(&&*it.option)) {
            let cause = "all cells share the seeds: give `seed` and `runs` once, at the top";
            return Err(given.at.mark(Error::new(cause)));
        }
        Ok(axis)
    }

    /// The first of its options that one of `axes` sets too.
    fn first_swept_by(&self, axes: &[Self]) -> Option<&Given> {
        self.options().find(|it| axes.iter().flat_map(Self::options).any(|other| it.is_like(other)))
    }

    fn options(&self) -> impl Iterator<Item = &Given> {
        self.levels.iter().flat_map(|level| &level.options.0)
    }
}

impl Level {
    fn read(key: &str, value: &Item, folder: &Path) -> Result<Self> {
        if !value.is_table() {
            let options = Options(vec![Given::read(key, value, folder)?]);
            return Ok(Self { label: value.texts()?.join(" "), options });
        }
        let mut table = value.table()?;
        let name = table.take("name").map(|name| name.text()).transpose()?;
        let options = Options::read(table, folder)?;
        let protocol = options.protocol().ok().map(|(protocol, _)| protocol.to_owned());
        let label = name.or(protocol).ok_or_else(|| Error::new("`name` is missing"))?;
        Ok(Self { label, options })
    }
}

/// A cell's options. The swept ones override the shared ones, and its variant's override both.
///
/// A setting that only other variants' protocols have is left out, so that a baseline can stand
/// beside a sweep of what it lacks.
fn options_at(
    levels: &[usize],
    axes: &[Axis],
    shared: &Options,
    settings_of: SettingsOf<'_>,
) -> Result<Options> {
    let (variants, swept) = axes.split_last().expect("the variants are an axis");
    let keys_of = |variant: &Level| -> Result<Vec<&str>> {
        let options = shared.clone().with(&variant.options);
        let (protocol, at) = options.protocol()?;
        Ok(settings_of(protocol).map_err(|it| at.mark(it))?.iter().map(|it| it.key).collect())
    };
    let variant = &variants.levels[levels[swept.len()]];
    let own = keys_of(variant)?;
    let all = variants.levels.iter().map(keys_of).collect::<Result<Vec<_>>>()?.concat();
    let layers = swept.iter().zip(levels).map(|(axis, &level)| &axis.levels[level].options);
    let mut options = layers.fold(shared.clone(), Options::with);
    let is_foreign = |key: String| all.contains(&&*key) && !own.contains(&&*key);
    options.0.retain(|given| given.option != "set" || !given.key().is_some_and(is_foreign));
    Ok(options.with(&variant.options))
}
