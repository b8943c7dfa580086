//! Where a test's figures come from: simulations, the explorer, or a calculation.

use std::rc::Rc;

use meshproof_checkers::explorer::{Exploration, Verdict};
use meshproof_model::{Error, Result, unknown};
use serde::{Deserialize, Serialize};

use super::Experiments;
use super::calculation::Calculation;
use super::connections::Connections;
use crate::experiment::options::Options;
use crate::experiment::statistics::Estimate;
use crate::experiment::tree::{Item, Table, normal};
use crate::experiment::{Cell, Experiment, Metric, Results, Source, VARIANT, combinations};
use crate::input::text::digest;
use crate::question::{Question, quoted};
use crate::registry::Entry;
use crate::report;

pub enum Evidence<'a> {
    Simulation(Reading<'a>),
    Check(Box<Asked<'a>>),
    Probability(Box<Asked<'a>>),
    Calculation(Calculation),
}

/// What a test found. A verdict can be given again from this alone.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Measured {
    pub cases: Vec<Case>,
    /// The command that asks the explorer the same.
    pub command: Option<String>,
    /// A counterexample.
    pub trace: Option<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Case {
    /// Each thing that was varied, and its value here.
    pub at: Vec<(String, String)>,
    /// A property that holds is 1, and one that is violated 0.
    pub estimate: Option<Estimate>,
}

/// A metric of some cells of an experiment, alone or each against another cell.
pub struct Reading<'a> {
    experiment: Rc<Experiment<'a>>,
    metric: Metric,
    /// Each case's cell, and the one that it is compared with.
    cases: Vec<(usize, Option<usize>)>,
    is_ratio: bool,
}

/// A question for the explorer.
pub struct Asked<'a> {
    protocol: &'a Entry,
    exploration: Exploration,
    property: String,
    command: String,
}

impl<'a> Evidence<'a> {
    pub const KEYS: [&'static str; 9] = [
        "experiment",
        "metric",
        "of",
        "minus",
        "over",
        "check",
        "probability",
        "calculate",
        "given",
    ];

    pub fn read(
        mut table: Table,
        experiments: &Experiments<'a>,
        source: Source<'a, '_>,
    ) -> Result<Self> {
        let evidence = if let Some(name) = table.take("experiment") {
            Self::Simulation(Reading::read(&name, &mut table, experiments)?)
        } else if let Some(question) = table.take("check") {
            Self::Check(Asked::read("check", question.table()?, source)?.into())
        } else if let Some(question) = table.take("probability") {
            Self::Probability(Asked::read("probability", question.table()?, source)?.into())
        } else if let Some(name) = table.take("calculate") {
            Self::Calculation(Calculation::read(&name, &table.need("given")?)?)
        } else {
            return Err(Error::new(
                "a test needs `experiment`, `check`, `probability` or `calculate`",
            ));
        };
        match table.entries.first() {
            Some((key, item)) => {
                Err(item.error(format!("`{key}` does not go with this test's other keys")))
            }
            None => Ok(evidence),
        }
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

    /// A digest of all that the file says of it, so that stored figures are not taken for another's.
    pub fn basis(&self) -> String {
        // A command starts with the program's name, which does not count.
        let bare = |command: &str| command.split_once(' ').unwrap_or_default().1.to_owned();
        let parts = match self {
            Self::Simulation(Reading { metric, is_ratio, .. }) => {
                let cell = |it: &Cell<'_>| format!("{} {:?}", bare(&it.setup.command), it.seeds);
                let reading = format!("{} {is_ratio}", metric.name());
                self.cells().into_iter().map(cell).chain([reading]).collect()
            }
            Self::Check(asked) | Self::Probability(asked) => vec![bare(&asked.command)],
            Self::Calculation(calculation) => calculation.words(),
        };
        digest(parts.join("\n").as_bytes())
    }

    /// The cells that must be played before it is measured.
    pub fn cells(&self) -> Vec<&Cell<'a>> {
        let Self::Simulation(Reading { experiment, cases, .. }) = self else { return Vec::new() };
        let places = cases.iter().flat_map(|&(ours, theirs)| [Some(ours), theirs]).flatten();
        places.map(|place| &experiment.cells[place]).collect()
    }

    pub fn measure<'r>(
        &'r self,
        results: &Results<'r>,
        connections: &mut Connections,
    ) -> Result<Measured> {
        match self {
            Self::Simulation(reading) => {
                Ok(Measured { cases: reading.cases(results), ..Measured::default() })
            }
            Self::Check(asked) => asked.check(),
            Self::Probability(asked) => asked.probability(),
            Self::Calculation(calculation) => {
                Ok(Measured { cases: calculation.cases(connections)?, ..Measured::default() })
            }
        }
    }
}

impl<'a> Reading<'a> {
    fn read(name: &Item, table: &mut Table, experiments: &Experiments<'a>) -> Result<Self> {
        let experiment = name.read(|name| {
            let found = experiments.iter().find(|(known, _)| known == name);
            let names = experiments.iter().map(|(known, _)| known.as_str());
            found.map(|(_, it)| it.clone()).ok_or_else(|| unknown("experiment", name, names))
        })?;
        let metric = table.need("metric")?.read(Metric::find)?;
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
            let ours = experiment.place(&levels);
            for (axis, other) in &moves {
                levels[*axis] = other[0];
            }
            cases.push((ours, against.as_ref().map(|_| experiment.place(&levels))));
        }
        match against {
            Some(item) if moves.iter().any(|(_, levels)| levels.len() > 1) => {
                Err(item.error("a cell is compared with one other: give each axis one value"))
            }
            Some(item) if cases.iter().any(|&(ours, theirs)| Some(ours) == theirs) => {
                Err(item.error("this compares a cell with itself: narrow `of`"))
            }
            _ => Ok(Self { experiment, metric, cases, is_ratio }),
        }
    }

    fn cases<'r>(&'r self, results: &Results<'r>) -> Vec<Case> {
        let cells = &self.experiment.cells;
        let sample = |place: usize| results.sample(&cells[place], self.metric);
        let first = &cells[self.cases[0].0].levels;
        let varies: Vec<bool> = (0..first.len())
            .map(|axis| self.cases.iter().any(|&(it, _)| cells[it].levels[axis] != first[axis]))
            .collect();
        let case = |&(ours, theirs): &(usize, Option<usize>)| {
            let labels = self.experiment.labels(&cells[ours]).into_iter().zip(&varies);
            let estimate = match theirs.map(sample) {
                None => Estimate::of(sample(ours).into_iter().flatten()),
                Some(theirs) if self.is_ratio => Estimate::of_ratio(&sample(ours), &theirs),
                Some(theirs) => Estimate::of_difference(&sample(ours), &theirs),
            };
            Case {
                at: labels.filter_map(|(label, varies)| varies.then_some(label)).collect(),
                estimate,
            }
        };
        self.cases.iter().map(case).collect()
    }
}

/// The axes that `selection` names, each with its levels. Anything but a table names variants.
fn select(
    selection: Option<&Item>,
    experiment: &Experiment<'_>,
) -> Result<Vec<(usize, Vec<usize>)>> {
    let named = match selection {
        Some(item) if item.is_table() => item.table()?.flattened(),
        Some(item) => vec![(VARIANT.into(), item.clone())],
        None => Vec::new(),
    };
    let on_axis = |(name, labels): (String, Item)| {
        let names = || experiment.axes.iter().map(|axis| axis.name.as_str());
        let axis = (names().position(|known| normal(known) == normal(&name)))
            .ok_or_else(|| unknown("axis", &name, names()).at_line(labels.line))?;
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

impl<'a> Asked<'a> {
    fn read(command: &'static str, mut table: Table, source: Source<'a, '_>) -> Result<Self> {
        let property = table.need("property")?.text()?;
        let options = Options::read(table, source.folder())?;
        let (question, command) = options.parse::<Question>(command)?;
        let protocol = source.protocol(&options)?;
        let exploration = question.exploration("".as_ref()).map_err(|it| options.blame(it))?;
        let validity = protocol.engines.validate(&exploration, std::slice::from_ref(&property));
        validity.map_err(|error| options.blame(error))?;
        let command = format!("{command} --property {}", quoted(&property));
        Ok(Self { protocol, exploration, property, command })
    }

    fn check(&self) -> Result<Measured> {
        let properties = std::slice::from_ref(&self.property);
        let result =
            self.protocol.engines.explore(&self.exploration, properties)?.run()?.results.remove(0);
        let value = match result.verdict {
            Verdict::Holds if !result.vacuous => Some(1.0),
            Verdict::Violated => Some(0.0),
            _ => None,
        };
        let trace = result.counterexample.as_ref().map(|it| report::story(result.property, it));
        Ok(Measured { trace, ..self.found(value.map(Estimate::exact)) })
    }

    fn probability(&self) -> Result<Measured> {
        let odds = self.protocol.engines.probability(&self.exploration, &self.property)?.run()?;
        let bounds = Estimate::between(odds.probability.min, odds.probability.max);
        Ok(self.found((!odds.vacuous).then_some(bounds)))
    }

    fn found(&self, estimate: Option<Estimate>) -> Measured {
        let cases = vec![Case { at: Vec::new(), estimate }];
        Measured { cases, command: Some(self.command.clone()), trace: None }
    }
}
