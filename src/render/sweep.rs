//! The results of `sweep`, as text, JSON, CSV and sections of a page.

use csv::{QuoteStyle, WriterBuilder};
use meshproof_model::{Error, Result};
use serde_json::{Value, json};

use super::html::Section;
use super::plot::{self, Mark, Panel};
use super::text::{aligned, estimate};
use crate::input::format::FORMAT;
use crate::run::statistics::Estimate;
use crate::run::sweep::Results;
use crate::spec::experiment::{Cell, Experiment, Level};
use crate::spec::metric::Metric;

pub struct Report<'a> {
    pub experiment: &'a Experiment,
    pub results: &'a Results,
}

impl Report<'_> {
    fn variants(&self) -> &[Level] {
        self.experiment.axes.last().map_or(&[], |axis| &axis.levels)
    }

    /// The variant that the others are compared with.
    fn baseline(&self) -> &str {
        &self.variants()[0].label
    }

    fn axes(&self) -> Vec<String> {
        self.experiment.axes.iter().map(|axis| axis.name.clone()).collect()
    }

    fn labels(&self, cell: &Cell) -> Vec<String> {
        self.experiment.labels(cell).into_iter().map(|(_, label)| label).collect()
    }

    /// The first seed, and how many there are.
    fn seeds(&self) -> (u64, usize) {
        let seeds = &self.experiment.cells[0].seeds;
        (*seeds.start(), seeds.clone().count())
    }

    /// A cell's mean, and its difference from the baseline, seed by seed.
    fn figures(&self, cell: &Cell, metric: Metric) -> [Option<Estimate>; 2] {
        let (cells, index) = (&self.experiment.cells, self.experiment.index_of(&cell.levels));
        let variant = index % self.variants().len();
        let [ours, baseline] =
            [cell, &cells[index - variant]].map(|it| self.results.sample(it, metric));
        let difference = Estimate::of_difference(&ours, &baseline).filter(|_| variant > 0);
        [self.results.estimate(cell, metric), difference]
    }

    pub fn json(&self) -> Value {
        let (Experiment { cells, metrics, .. }, (seed, runs)) = (self.experiment, self.seeds());
        let cell = |cell: &Cell| {
            let figures = |&metric: &Metric| {
                let ([mean, difference], values) =
                    (self.figures(cell, metric), self.results.sample(cell, metric));
                json!({ "metric": metric.name(), "estimate": mean, "difference": difference, "values": values })
            };
            json!({
                "at": self.experiment.labels(cell).into_iter().collect::<Value>(),
                "command": format!("{} --seed {seed} --runs {runs}", cell.command),
                "metrics": metrics.iter().map(figures).collect::<Value>(),
            })
        };
        let (baseline, cells) = (self.baseline(), cells.iter().map(cell).collect::<Value>());
        json!({ "first_seed": seed, "runs": runs, "axes": self.axes(), "baseline": baseline, "cells": cells })
    }

    /// A table for each metric.
    pub fn text(&self) -> String {
        let tables = self.experiment.metrics.iter().map(|&metric| aligned(&self.table(metric)));
        let violation = self.results.first_violation(&self.experiment.cells);
        let violation = violation.map(|command| format!("A property is violated in:  {command}"));
        tables.chain([self.legend()]).chain(violation).collect::<Vec<_>>().join("\n\n")
    }

    /// A plot and a table for each metric.
    pub fn sections(&self) -> Vec<Section> {
        let section = |&metric: &Metric| {
            let mark = |(index, cell): (usize, &Cell)| {
                let [mean, _] = self.figures(cell, metric);
                Mark {
                    label: plot::label(&self.experiment.labels(cell)),
                    estimate: mean,
                    words: mean.map_or("-".into(), estimate),
                    colour: plot::COLOURS[index % self.variants().len() % plot::COLOURS.len()],
                }
            };
            let marks = self.experiment.cells.iter().enumerate().map(mark).collect();
            Section {
                title: metric.name().into(),
                notes: vec![self.legend()],
                table: self.table(metric),
                plot: plot::svg(&[Panel { title: metric.name().into(), band: None, marks }]),
                ..Section::default()
            }
        };
        self.experiment.metrics.iter().map(section).collect()
    }

    fn table(&self, metric: Metric) -> Vec<Vec<String>> {
        let shown = |it: Estimate| match it.runs {
            runs if runs < self.seeds().1 => format!("{} ({runs} of the runs)", estimate(it)),
            _ => estimate(it),
        };
        let mut rows = vec![self.axes()];
        rows[0].push(metric.name().into());
        rows[0].extend(self.variants().get(1).map(|_| format!("less {}", self.baseline())));
        for cell in &self.experiment.cells {
            let [mean, difference] = self.figures(cell, metric);
            let interval = difference.and_then(|difference| difference.interval());
            let star = if interval.is_some_and(|(a, b)| a > 0.0 || b < 0.0) { " *" } else { "" };
            let difference = difference.map_or(String::new(), |it| shown(it) + star);
            let mean = mean.map_or("-".into(), shown);
            rows.push([self.labels(cell), vec![mean, difference]].concat());
        }
        rows
    }

    fn legend(&self) -> String {
        const PAIRS: &str =
            "\nDifferences are seed by seed; * marks one whose interval leaves out 0.";
        let ((seed, runs), pairs) =
            (self.seeds(), if self.variants().len() > 1 { PAIRS } else { "" });
        format!("Means of {runs} runs from seed {seed}, with 95% confidence intervals.{pairs}")
    }

    /// A line for each cell and metric.
    pub fn csv(&self) -> Result<String> {
        const COLUMNS: &str =
            "metric runs mean low high baseline pairs difference difference_low difference_high";
        let numbers = |it: Option<Estimate>| {
            let numbers = it.map(|it| [Some(it.runs as f64), Some(it.mean), it.low, it.high]);
            numbers.unwrap_or_default().map(|it| it.map_or("".into(), |it| it.to_string())).to_vec()
        };
        let columns = COLUMNS.split(' ').map(Into::into).collect();
        let mut rows = vec![[vec!["format".into()], self.axes(), columns].concat()];
        for cell in &self.experiment.cells {
            for &metric in &self.experiment.metrics {
                let [mean, difference] = self.figures(cell, metric).map(numbers);
                let [format, metric, baseline] =
                    [&FORMAT.to_string(), metric.name(), self.baseline()]
                        .map(|it| vec![it.to_owned()]);
                rows.push([format, self.labels(cell), metric, mean, baseline, difference].concat());
            }
        }
        // Some spreadsheets also split a line at these, unless they are in quotes.
        let has_separator = rows.iter().flatten().any(|field| field.contains([';', '\t']));
        let style = if has_separator { QuoteStyle::NonNumeric } else { QuoteStyle::Necessary };
        let mut writer = WriterBuilder::new().quote_style(style).from_writer(Vec::new());
        for row in rows {
            writer.write_record(row.into_iter().map(not_a_formula)).map_err(Error::new)?;
        }
        let bytes = writer.into_inner().map_err(Error::new)?;
        Ok(String::from_utf8_lossy(&bytes).trim_end().into())
    }
}

/// An apostrophe keeps a spreadsheet from running a field as a formula.
fn not_a_formula(text: String) -> String {
    let is_formula = text.starts_with(['\t', '\r'])
        || (text.trim_start().starts_with(['=', '+', '-', '@'])
            && !text.parse().is_ok_and(f64::is_finite));
    if is_formula { format!("'{text}") } else { text }
}
