//! Where a test's figures come from: simulations, the explorer, or a calculation.

use std::path::Path;
use std::rc::Rc;

use meshproof_checkers::explorer::Verdict;
use meshproof_model::{Probability, Result, Value, unknown};

use super::calculation::Calculation;
use super::connections::Connections;
use super::rule::Case;
use crate::input::digest;
use crate::input::toml::{Item, Table, normal};
use crate::run::check::PreparedCheck;
use crate::run::statistics::{Collapses, Estimate, pairs};
use crate::run::sweep::Results;
use crate::run::wording::story;
use crate::run::work::Work;
use crate::spec::check::CheckSpec;
use crate::spec::experiment::{Cell, Experiment, VARIANT, combinations};
use crate::spec::metric::Metric;
use crate::spec::options::{Options, quoted};

/// What the tests of one file are read against.
pub struct Source<'f> {
    pub work: &'f Work,
    pub file: &'f Path,
    /// The file's experiments, by name.
    pub experiments: Vec<(String, Rc<Experiment>)>,
}

pub enum Evidence {
    Simulation(Selection),
    Check(Box<Query>),
    Probability(Box<Query>),
    Calculation(Calculation),
}

/// What a test found. A verdict can be given again from this alone.
#[derive(Default)]
pub struct Measured {
    pub cases: Vec<Case>,
    /// The command that asks the explorer the same.
    pub command: Option<String>,
    /// A counterexample.
    pub trace: Option<String>,
}

/// A metric of some cells of an experiment, alone or each against another cell.
pub struct Selection {
    experiment: Rc<Experiment>,
    metric: Metric,
    /// Each case's cell, and the one that it is compared with.
    cases: Vec<(usize, Option<usize>)>,
    is_ratio: bool,
    /// The delivery ratio under which a run counts as collapsed, if collapses are counted.
    collapse: Option<f64>,
}

/// One property of one check, for the explorer.
pub struct Query {
    check: PreparedCheck,
    property: String,
    command: String,
}

impl Evidence {
    pub const KEYS: &'static str =
        "experiment metric of minus over collapse check probability calculate given";

    pub fn read(mut table: Table, source: &Source<'_>) -> Result<Self> {
        let evidence = if let Some(name) = table.take("experiment") {
            Self::Simulation(Selection::read(&name, &mut table, source)?)
        } else if let Some(options) = table.take("check") {
            Self::Check(Query::read("check", options.table()?, source)?.into())
        } else if let Some(options) = table.take("probability") {
            Self::Probability(Query::read("probability", options.table()?, source)?.into())
        } else if let Some(name) = table.take("calculate") {
            Self::Calculation(Calculation::read(&name, &table.need("given")?)?)
        } else {
            bail!("a test needs `experiment`, `check`, `probability` or `calculate`");
        };
        let Some((key, item)) = table.entries.first() else { return Ok(evidence) };
        Err(item.error(format!("`{key}` does not go with this test's other keys")))
    }

    pub fn is_a_check(&self) -> bool {
        matches!(self, Self::Check(_))
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::Simulation(_) => "simulation",
            Self::Check(_) => "model checking",
            Self::Probability(_) => "exact probability",
            Self::Calculation(calculation) => calculation.kind(),
        }
    }

    /// The names of the things that its cases can vary.
    pub fn axes(&self) -> Vec<&str> {
        match self {
            Self::Simulation(it) => it.experiment.axes.iter().map(|axis| &*axis.name).collect(),
            Self::Calculation(calculation) => calculation.parameters.to_vec(),
            Self::Check(_) | Self::Probability(_) => Vec::new(),
        }
    }

    /// A hash of what it measures. Stored figures are used only for a test with the same hash.
    pub fn basis(&self) -> String {
        // A command starts with the program's name, which does not count.
        let bare = |command: &str| command.split_once(' ').unwrap_or_default().1.to_owned();
        let parts = match self {
            Self::Simulation(Selection { metric, is_ratio, collapse, .. }) => {
                let cell = |it: &Cell| format!("{} {:?}", bare(&it.command), it.seeds);
                let selection = format!("{} {is_ratio}", metric.name());
                self.cells()
                    .into_iter()
                    .map(cell)
                    .chain([selection])
                    .chain(collapse.map(|it| it.to_string()))
                    .collect()
            }
            Self::Check(query) | Self::Probability(query) => vec![bare(&query.command)],
            Self::Calculation(calculation) => calculation.words(),
        };
        digest(parts.join("\n").as_bytes())
    }

    /// The cells that must be simulated before it is measured.
    pub fn cells(&self) -> Vec<&Cell> {
        let Self::Simulation(Selection { experiment, cases, .. }) = self else { return Vec::new() };
        let places = cases.iter().flat_map(|&(ours, theirs)| [Some(ours), theirs]).flatten();
        places.map(|place| &experiment.cells[place]).collect()
    }

    pub fn measure(&self, results: &Results, connections: &mut Connections) -> Result<Measured> {
        let cases = match self {
            Self::Simulation(selection) => selection.cases(results),
            Self::Calculation(calculation) => calculation.cases(connections)?,
            Self::Check(query) => return query.check(),
            Self::Probability(query) => return query.probability(),
        };
        Ok(Measured { cases, ..Measured::default() })
    }
}

impl Selection {
    fn read(name: &Item, table: &mut Table, source: &Source<'_>) -> Result<Self> {
        let experiment = name.read(|name| {
            let found = source.experiments.iter().find(|(known, _)| known == name);
            let names = source.experiments.iter().map(|(known, _)| known.as_str());
            found.map(|(_, it)| it.clone()).ok_or_else(|| unknown("experiment", name, names))
        })?;
        let metric = table.need("metric")?.read(Metric::find)?;
        let collapse = table.take("collapse").map(|it| it.read(Probability::parse)).transpose()?;
        let collapse = collapse.map(Probability::get);
        let mut picks: Vec<Vec<usize>> =
            experiment.axes.iter().map(|axis| (0..axis.levels.len()).collect()).collect();
        for (axis, levels) in select(table.take("of").as_ref(), &experiment)? {
            picks[axis] = levels;
        }
        let minus = table.take("minus");
        let is_ratio = minus.is_none();
        let against = minus.or_else(|| table.take("over"));
        let moves = select(against.as_ref(), &experiment)?;
        let mut cases = Vec::new();
        for choice in combinations(&picks.iter().map(Vec::len).collect::<Vec<_>>())? {
            let mut levels: Vec<usize> =
                picks.iter().zip(choice).map(|(them, it)| them[it]).collect();
            let ours = experiment.index_of(&levels);
            for (axis, other) in &moves {
                levels[*axis] = other[0];
            }
            cases.push((ours, against.as_ref().map(|_| experiment.index_of(&levels))));
        }
        match against {
            Some(item) if moves.iter().any(|(_, levels)| levels.len() > 1) => {
                Err(item.error("a cell is compared with one other: give each axis one value"))
            }
            Some(item) if cases.iter().any(|&(ours, theirs)| Some(ours) == theirs) => {
                Err(item.error("this compares a cell with itself: narrow `of`"))
            }
            _ => Ok(Self { experiment, metric, cases, is_ratio, collapse }),
        }
    }

    fn cases(&self, results: &Results) -> Vec<Case> {
        let cells = &self.experiment.cells;
        let sample = |place: usize| results.sample(&cells[place], self.metric);
        let first = &cells[self.cases[0].0].levels;
        let varies: Vec<bool> = (0..first.len())
            .map(|axis| self.cases.iter().any(|&(it, _)| cells[it].levels[axis] != first[axis]))
            .collect();
        let case = |&(ours, theirs): &(usize, Option<usize>)| {
            let labels = self.experiment.labels(&cells[ours]).into_iter().zip(&varies);
            let (cell, ours) = (&cells[ours], sample(ours));
            let (estimate, values) = match &theirs.map(sample) {
                None => (results.estimate(cell, self.metric), ours.into_iter().flatten().collect()),
                Some(theirs) if self.is_ratio => (
                    Estimate::of_ratio(&ours, theirs),
                    pairs(&ours, theirs).map(|(a, b)| a / b).collect(),
                ),
                Some(theirs) => (
                    Estimate::of_difference(&ours, theirs),
                    pairs(&ours, theirs).map(|(a, b)| a - b).collect(),
                ),
            };
            let delivery = results.sample(cell, Metric::DELIVERY);
            let collapses =
                estimate.and(self.collapse).and_then(|it| Collapses::of(&delivery, it, values));
            let at = labels.filter_map(|(label, varies)| varies.then_some(label)).collect();
            Case { at, estimate, collapses }
        };
        self.cases.iter().map(case).collect()
    }
}

/// The axes that `selection` names, each with its levels. Anything but a table names variants.
fn select(selection: Option<&Item>, experiment: &Experiment) -> Result<Vec<(usize, Vec<usize>)>> {
    let named = match selection {
        Some(item) if item.is_table() => item.table()?.flattened(),
        Some(item) => vec![(VARIANT.into(), item.clone())],
        None => Vec::new(),
    };
    let on_axis = |(name, labels): (String, Item)| {
        let names = || experiment.axes.iter().map(|axis| axis.name.as_str());
        let axis = (names().position(|known| normal(known) == normal(&name)))
            .ok_or_else(|| labels.at.mark(unknown("axis", &name, names())))?;
        let known = || experiment.axes[axis].levels.iter().map(|level| level.label.as_str());
        let find = |label: &str| {
            known().position(|it| it == label).ok_or_else(|| unknown(&name, label, known()))
        };
        let levels: Vec<usize> =
            labels.items().iter().map(|it| it.read(find)).collect::<Result<_>>()?;
        if levels.is_empty() {
            Err(labels.error(format!("`{name}` needs a value")))
        } else {
            Ok((axis, levels))
        }
    };
    named.into_iter().map(on_axis).collect()
}

impl Query {
    fn read(command: &str, mut table: Table, source: &Source<'_>) -> Result<Self> {
        let property = table.need("property")?.text()?;
        let options = Options::read(table, source.file.parent().unwrap_or(Path::new("")))?;
        let (protocol, at) = options.protocol()?;
        source.work.registry.find(protocol).map_err(|error| at.mark(error))?;
        let prepare = |spec: CheckSpec| {
            if command == "probability" {
                spec.refuse_timed_runs(command)?;
            }
            let mut check = PreparedCheck::new(spec, Path::new(""), source.work)?;
            // Shards hold only simulations, so even a merge runs this check itself.
            check.exploration_mut().from_format_1 = false;
            check
                .protocol
                .engines
                .validate(check.exploration(), std::slice::from_ref(&property))?;
            Ok(check)
        };
        let check = prepare(options.spec()?).map_err(|error| options.locate(error))?;
        let command =
            format!("{} --property {}", options.command::<CheckSpec>(command), quoted(&property));
        Ok(Self { check, property, command })
    }

    fn check(&self) -> Result<Measured> {
        let result =
            self.check.search(std::slice::from_ref(&self.property))?.run()?.results.remove(0);
        let value = match result.verdict {
            Verdict::Holds if !result.vacuous => Some(1.0),
            Verdict::Violated => Some(0.0),
            _ => None,
        };
        let trace = result.counterexample.as_ref().map(|it| story(result.property, it));
        Ok(Measured { trace, ..self.found(value.map(Estimate::exact)) })
    }

    fn probability(&self) -> Result<Measured> {
        let (protocol, exploration) = (self.check.protocol, self.check.exploration());
        let solved = protocol.engines.probability(exploration, &self.property)?.run()?;
        let bounds = Estimate::between(solved.probability.min, solved.probability.max);
        Ok(self.found((!solved.vacuous).then_some(bounds)))
    }

    fn found(&self, estimate: Option<Estimate>) -> Measured {
        let cases = vec![Case { estimate, ..Case::default() }];
        Measured { cases, command: Some(self.command.clone()), trace: None }
    }
}
