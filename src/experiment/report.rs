//! An experiment's results, as text, JSON, CSV and sections of a page.

use serde::Serialize;
use serde_json::{Map, Value};

use super::statistics::{Estimate, Sample};
use super::{Cell, Experiment, Metric, Results};
use crate::html::Section;
use crate::output::FORMAT;
use crate::plot::{self, Mark, Panel};

#[derive(Serialize)]
pub struct Report {
    first_seed: u64,
    runs: usize,
    axes: Vec<String>,
    /// The variant that the others are compared with.
    baseline: String,
    #[serde(skip)]
    variants: usize,
    cells: Vec<Row>,
}

#[derive(Serialize)]
struct Row {
    /// Its label on each axis.
    at: Map<String, Value>,
    command: String,
    metrics: Vec<Figures>,
}

#[derive(Serialize)]
struct Figures {
    metric: &'static str,
    estimate: Option<Estimate>,
    /// From the baseline, seed by seed.
    difference: Option<Estimate>,
    values: Sample,
}

impl Row {
    fn labels(&self) -> impl Iterator<Item = &str> {
        self.at.values().filter_map(Value::as_str)
    }
}

impl Report {
    pub fn new<'a>(experiment: &'a Experiment<'a>, results: &Results<'a>) -> Self {
        let variants = &experiment.axes[experiment.axes.len() - 1].levels;
        let row = |cell: &'a Cell<'a>, baseline: &'a Cell<'a>| {
            let figures = |&metric: &Metric| {
                let values = results.sample(cell, metric);
                let difference =
                    Estimate::of_difference(&values, &results.sample(baseline, metric));
                Figures {
                    metric: metric.name(),
                    estimate: Estimate::of(values.iter().flatten().copied()),
                    difference: difference.filter(|_| cell.levels != baseline.levels),
                    values,
                }
            };
            let at = experiment.labels(cell).into_iter().map(|(axis, label)| (axis, label.into()));
            let (first, runs) = (cell.seeds.start(), cell.seeds.clone().count());
            Row {
                at: at.collect(),
                command: format!("{} --seed {first} --runs {runs}", cell.setup.command),
                metrics: experiment.metrics.iter().map(figures).collect(),
            }
        };
        let points = experiment.cells.chunks(variants.len());
        let seeds = &experiment.cells[0].seeds;
        Self {
            first_seed: *seeds.start(),
            runs: seeds.clone().count(),
            axes: experiment.axes.iter().map(|axis| axis.name.clone()).collect(),
            baseline: variants[0].label.clone(),
            variants: variants.len(),
            cells: points.flat_map(|point| point.iter().map(|cell| row(cell, &point[0]))).collect(),
        }
    }

    /// The command of the first run that violated a property which it watched.
    pub fn first_violation(&self) -> Option<String> {
        self.cells.iter().find_map(|row| {
            let counts = row.metrics.iter().find(|it| it.metric == Metric::VIOLATIONS.name())?;
            let run = counts.values.iter().position(|&count| count > Some(0.0))?;
            let (command, _) = row.command.rsplit_once(" --seed ")?;
            Some(format!("{command} --seed {}", self.first_seed + run as u64))
        })
    }

    /// A table for each metric.
    pub fn text(&self) -> String {
        let tables = (0..self.cells[0].metrics.len()).map(|metric| aligned(&self.table(metric)));
        let violation =
            self.first_violation().map(|it| format!("A property is violated in:  {it}"));
        tables.chain([self.legend()]).chain(violation).collect::<Vec<_>>().join("\n\n")
    }

    /// A plot and a table for each metric.
    pub fn sections(&self) -> Vec<Section> {
        let section = |(metric, figures): (usize, &Figures)| {
            let mark = |(place, row): (usize, &Row)| {
                let estimate = row.metrics[metric].estimate;
                let labels = self.axes.iter().zip(row.labels());
                Mark {
                    label: plot::label(labels.map(|(axis, label)| (&**axis, label))),
                    estimate,
                    words: estimate.map_or("-".into(), |it| it.to_string()),
                    colour: plot::COLOURS[place % self.variants % plot::COLOURS.len()],
                }
            };
            let marks = self.cells.iter().enumerate().map(mark).collect();
            Section {
                title: figures.metric.into(),
                notes: vec![self.legend()],
                table: self.table(metric),
                plot: plot::svg(&[Panel { title: figures.metric.into(), band: None, marks }]),
                ..Section::default()
            }
        };
        self.cells[0].metrics.iter().enumerate().map(section).collect()
    }

    fn table(&self, metric: usize) -> Vec<Vec<String>> {
        let shown = |estimate: Estimate| match estimate.runs {
            runs if runs < self.runs => format!("{estimate} ({runs} of the runs)"),
            _ => estimate.to_string(),
        };
        let mut rows = vec![self.axes.clone()];
        rows[0].push(self.cells[0].metrics[metric].metric.into());
        rows[0].extend((self.variants > 1).then(|| format!("less {}", self.baseline)));
        for row in &self.cells {
            let Figures { estimate, difference, .. } = row.metrics[metric];
            let interval = difference.and_then(|difference| difference.interval());
            let star = if interval.is_some_and(|(a, b)| a > 0.0 || b < 0.0) { " *" } else { "" };
            let figures = [
                estimate.map_or("-".into(), shown),
                difference.map_or(String::new(), |it| shown(it) + star),
            ];
            rows.push(row.labels().map(Into::into).chain(figures).collect());
        }
        rows
    }

    fn legend(&self) -> String {
        const PAIRS: &str =
            "\nDifferences are seed by seed; * marks one whose interval leaves out 0.";
        let (runs, seed, pairs) =
            (self.runs, self.first_seed, if self.variants > 1 { PAIRS } else { "" });
        format!("Means of {runs} runs from seed {seed}, with 95% confidence intervals.{pairs}")
    }

    /// A line for each cell and metric.
    pub fn csv(&self) -> String {
        const COLUMNS: &str =
            "metric,runs,mean,low,high,baseline,pairs,difference,difference_low,difference_high";
        let numbers = |estimate: Option<Estimate>| {
            let Some(Estimate { mean, low, high, runs }) = estimate else { return ",,,".into() };
            let [low, high] = [low, high].map(|end| end.map_or(String::new(), |it| it.to_string()));
            format!("{runs},{mean},{low},{high}")
        };
        let axes: Vec<_> = self.axes.iter().map(|name| field(name)).collect();
        let mut lines = vec![format!("format,{},{COLUMNS}", axes.join(","))];
        for row in &self.cells {
            let labels = row.labels().map(field).collect::<Vec<_>>().join(",");
            lines.extend(row.metrics.iter().map(
                |Figures { metric, estimate, difference, .. }| {
                    let (estimate, difference) = (numbers(*estimate), numbers(*difference));
                    format!(
                        "{FORMAT},{labels},{metric},{estimate},{},{difference}",
                        field(&self.baseline)
                    )
                },
            ));
        }
        lines.join("\n")
    }
}

/// Text as a CSV field. An apostrophe keeps a spreadsheet from running it as a formula.
fn field(text: &str) -> String {
    let is_formula = text.starts_with(['\t', '\r'])
        || (text.trim_start().starts_with(['=', '+', '-', '@'])
            && !text.parse().is_ok_and(f64::is_finite));
    let text = if is_formula { format!("'{text}") } else { text.to_owned() };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

/// Rows of cells, in columns.
pub fn aligned(rows: &[Vec<String>]) -> String {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    let width = |column| {
        rows.iter().filter_map(|row| row.get(column)).map(|it: &String| it.chars().count()).max()
    };
    let widths: Vec<usize> = (0..columns).filter_map(width).collect();
    let line = |row: &Vec<String>| {
        let padded = |(cell, width): (&String, &usize)| {
            cell.clone() + &" ".repeat(width + 2 - cell.chars().count())
        };
        row.iter().zip(&widths).map(padded).collect::<String>().trim_end().to_owned()
    };
    rows.iter().map(line).collect::<Vec<_>>().join("\n")
}
