//! Results as one page that needs no network: verdicts, counterexamples to step through, and plots.
//!
//! The page draws itself from JSON, and puts users' text only in text nodes.

use std::path::Path;

use meshproof_checkers::explorer::{Counterexample, PropertyReport};
use meshproof_model::{Error, Result};
use serde::Serialize;
use serde_json::{Value, json};

use crate::{files, report};

/// One check, claim or metric.
#[derive(Default, Serialize)]
pub struct Section {
    pub title: String,
    pub notes: Vec<String>,
    pub rows: Vec<Row>,
    /// A heading, and then rows of cells.
    pub table: Vec<Vec<String>>,
    /// SVG, which is shown as an image.
    pub plot: Option<String>,
    /// Traces and commands.
    pub verbatim: Vec<String>,
}

impl Section {
    pub fn of_check(title: String, bounds: &[String], rows: impl Iterator<Item = Row>) -> Self {
        Self { title, notes: vec![bounds.join("; ")], rows: rows.collect(), ..Self::default() }
    }
}

/// One property of a check.
#[derive(Clone, Default, Serialize)]
pub struct Row {
    pub property: String,
    /// A verdict, or a probability.
    pub result: String,
    pub topologies: usize,
    pub states: u64,
    pub remark: Option<String>,
    pub is_wrong: bool,
    pub film: Option<Value>,
}

impl Row {
    /// `command` gives the command that repeats a counterexample.
    pub fn of(result: &PropertyReport, command: impl FnOnce(&Counterexample) -> String) -> Self {
        let film = |counterexample: &Counterexample| {
            let Counterexample { graph, frames, reason, .. } = counterexample;
            let names: Vec<&str> = graph.names().nodes().map(|node| &graph.names()[node]).collect();
            let links: Vec<_> = graph.links().pairs().collect();
            json!({ "names": names, "links": links, "frames": frames, "reason": reason, "command": command(counterexample) })
        };
        let remark = report::caveat(result);
        Self {
            property: result.property.into(),
            result: result.verdict.to_string(),
            topologies: result.topologies,
            states: result.states,
            is_wrong: remark.is_some() || result.counterexample.is_some(),
            remark,
            film: result.counterexample.as_ref().map(film),
        }
    }
}

pub fn save(path: &Path, sections: &[Section]) -> Result<()> {
    // In JSON a `<` stands only inside strings, where its escape means the same.
    let data = serde_json::to_string(sections).map_err(Error::new)?.replace('<', "\\u003c");
    let (style, script) = (include_str!("page.css"), include_str!("page.js"));
    let page = format!(include_str!("page.html"), style = style, script = script, data = data);
    files::save(path, page.as_bytes())
}
