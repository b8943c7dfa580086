//! Results as one page that needs no network: verdicts, counterexamples to step through, and plots.
//!
//! The page draws itself from JSON, and puts users' text only in text nodes.

use serde::Serialize;
use serde_json::{Value, json};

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
    /// Networks and movements, for the page to draw.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub drawings: Vec<Value>,
    /// Traces and commands.
    pub verbatim: Vec<String>,
}

/// One property of a check.
#[derive(Default, Serialize)]
pub struct Row {
    pub property: String,
    /// A verdict, or a probability.
    pub result: String,
    pub topologies: usize,
    pub states: u64,
    /// For a hunt, in place of those two: its runs, and how many put the property to the test.
    pub runs: Option<[u64; 2]>,
    pub remark: Option<String>,
    pub is_wrong: bool,
    /// A counterexample, for the page to step through.
    pub run: Option<Value>,
}

pub fn page(sections: &[Section]) -> String {
    // In JSON a `<` stands only inside strings, where its escape means the same.
    let data = json!(sections).to_string().replace('<', "\\u003c");
    let (style, script) = (include_str!("page.css"), include_str!("page.js"));
    format!(include_str!("page.html"), style = style, script = script, data = data)
}
