//! Experiments: simulations over values and seeds.
//!
//! An experiment has axes, of which the last is its variants. A cell is one level of each axis,
//! and is played on every seed. [`Results`] plays cells, and [`statistics`] sums them up.

mod metrics;
pub mod options;
pub mod report;
mod runs;
pub mod statistics;
pub mod tree;

use std::ops::RangeInclusive;
use std::path::Path;

use meshproof_model::{Error, Result};

pub use self::metrics::Metric;
use self::options::{Given, Options};
pub use self::runs::Results;
use self::runs::Setup;
use self::tree::{Item, Table};
use crate::registry::{Entry, Registry};

const MOST_CELLS: usize = 10_000;
const MOST_SEEDS: u64 = 10_000;
const MOST_RUNS: u64 = 1_000_000;
/// The name of the last axis.
pub const VARIANT: &str = "variant";

/// What a file is read against.
#[derive(Clone, Copy)]
pub struct Source<'a, 'f> {
    pub registry: &'a Registry,
    pub file: &'f Path,
}

pub struct Experiment<'a> {
    pub axes: Vec<Axis>,
    /// In the order of [`combinations`].
    pub cells: Vec<Cell<'a>>,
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

pub struct Cell<'a> {
    /// Its place on each axis.
    pub levels: Vec<usize>,
    pub seeds: RangeInclusive<u64>,
    pub setup: Setup<'a>,
}

impl<'a> Source<'a, '_> {
    /// Where relative paths start.
    pub fn folder(&self) -> &Path {
        self.file.parent().unwrap_or(Path::new(""))
    }

    pub fn protocol(&self, options: &Options) -> Result<&'a Entry> {
        let (name, line) = options.protocol()?;
        self.registry.find(name).map_err(|error| error.at_line(line))
    }
}

impl<'a> Experiment<'a> {
    pub fn read(table: Table, source: Source<'a, '_>) -> Result<Self> {
        let line = table.line;
        Self::read_keys(table, source).map_err(|error| error.at_line(line))
    }

    fn read_keys(mut table: Table, source: Source<'a, '_>) -> Result<Self> {
        let seeds = seeds(&mut table)?;
        let mut metrics = match table.take("metrics") {
            Some(names) if names.items().is_empty() => return Err(names.error("name a metric")),
            Some(names) => {
                names.items().iter().map(|it| it.read(Metric::find)).collect::<Result<_>>()?
            }
            None => Metric::USUAL.to_vec(),
        };
        let axes = axes(&mut table, source.folder())?;
        let shared = Options::read(table, source.folder())?;
        let sizes: Vec<usize> = axes.iter().map(|axis| axis.levels.len()).collect();
        let places = combinations(&sizes)?;
        if places.len() as u64 * seeds.clone().count() as u64 > MOST_RUNS {
            return Err(Error::new(format!("an experiment has at most {MOST_RUNS} runs")));
        }
        let cell = |levels: Vec<usize>| {
            let setup = Setup::new(options_at(&levels, &axes, &shared, source)?, source)?;
            Ok(Cell { levels, seeds: seeds.clone(), setup })
        };
        let cells: Vec<_> = places.into_iter().map(cell).collect::<Result<_>>()?;
        if cells.iter().any(|cell| cell.setup.watches_properties()) {
            metrics.retain(|metric| ![Metric::VIOLATIONS, Metric::UNTESTED].contains(metric));
            metrics.extend([Metric::VIOLATIONS, Metric::UNTESTED]);
        }
        Ok(Self { axes, cells, metrics })
    }

    /// The place in `cells` of the one at `levels`.
    pub fn place(&self, levels: &[usize]) -> usize {
        self.axes
            .iter()
            .zip(levels)
            .fold(0, |place, (axis, level)| place * axis.levels.len() + level)
    }

    /// Each axis's name, and the label of `cell` on it.
    pub fn labels(&self, cell: &Cell<'_>) -> Vec<(String, String)> {
        let label = |(axis, &level): (&Axis, _)| (axis.name.clone(), axis.label(level));
        self.axes.iter().zip(&cell.levels).map(label).collect()
    }
}

/// Every way to pick one of so many things from each of some lists. The last varies fastest.
pub fn combinations(sizes: &[usize]) -> Result<Vec<Vec<usize>>> {
    if sizes.iter().fold(1, |count: usize, &size| count.saturating_mul(size)) > MOST_CELLS {
        return Err(Error::new(format!("there are more than {MOST_CELLS} combinations of values")));
    }
    Ok(sizes.iter().fold(vec![Vec::new()], |so_far, &size| {
        so_far
            .iter()
            .flat_map(|picks| (0..size).map(move |it| [picks, &[it][..]].concat()))
            .collect()
    }))
}

fn seeds(table: &mut Table) -> Result<RangeInclusive<u64>> {
    let first: u64 = table.value("seed", 1)?;
    let last = |runs: u64| {
        let last = (1..=MOST_SEEDS).contains(&runs).then(|| first.checked_add(runs - 1));
        last.ok_or_else(|| Error::new(format!("`runs` must be from 1 to {MOST_SEEDS}")))?
            .ok_or_else(|| Error::new("the last run's seed is too large"))
    };
    Ok(first..=match table.take("runs") {
        Some(runs) => runs.read(|text| last(meshproof_model::Value::parse(text)?))?,
        None => last(10)?,
    })
}

/// Those of `sweep`, and then the variants, which a list of protocols may stand for.
fn axes(table: &mut Table, folder: &Path) -> Result<Vec<Axis>> {
    let swept = table.take("sweep").map(|sweep| sweep.table()).transpose()?.unwrap_or_default();
    let mut axes: Vec<Axis> = Vec::new();
    for (name, values) in swept.flattened() {
        let axis = Axis::read(&name, &name, &values, folder)?;
        if name == VARIANT || axis.options().any(|given| given.option == "protocol") {
            return Err(
                values.error("protocols are not swept: list them in `protocol`, or as [[variant]]")
            );
        }
        if axis.first_swept_by(&axes).is_some() {
            return Err(values.error(format!("`{name}` sweeps a key that is swept already")));
        }
        axes.push(axis);
    }
    let variants = table.take(VARIANT).map_or_else(|| table.need("protocol"), Ok)?;
    let variants = Axis::read(VARIANT, "protocol", &variants, folder)?;
    if let Some(given) = variants.first_swept_by(&axes) {
        return Err(Error::new("a variant cannot set a key that is swept").at_line(given.line));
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
            let level = Level::read(key, value, folder).map_err(|it| it.at_line(value.line))?;
            if axis.levels.iter().any(|earlier| earlier.label == level.label) {
                return Err(value.error(format!("`{name}` has `{}` twice", level.label)));
            }
            axis.levels.push(level);
        }
        if let Some(given) = axis.options().find(|it| ["seed", "runs"].contains(&&*it.option)) {
            return Err(Error::new(
                "all cells share the seeds: give `seed` and `runs` once, at the top",
            )
            .at_line(given.line));
        }
        Ok(axis)
    }

    fn label(&self, level: usize) -> String {
        self.levels[level].label.clone()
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

/// A cell's options: the shared ones, under the swept ones, under its variant's.
///
/// A setting that only other variants' protocols have is left out, so that a baseline can stand
/// beside a sweep of what it lacks.
fn options_at(
    levels: &[usize],
    axes: &[Axis],
    shared: &Options,
    source: Source<'_, '_>,
) -> Result<Options> {
    let (variants, swept) = axes.split_last().expect("the variants are an axis");
    let keys_of = |variant: &Level| -> Result<Vec<&str>> {
        let protocol = source.protocol(&shared.clone().with(&variant.options))?;
        Ok(protocol.engines.settings()?.iter().map(|setting| setting.key).collect())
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
