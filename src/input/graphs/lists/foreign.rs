//! Refuses files of formats that are not read, but whose lines could pass for an edge list's.

use std::collections::HashSet;

use meshproof_model::{Error, Result};

use crate::input::{ns2, table};

/// How a format's first line starts, in lower case and with single spaces.
const STARTS: [(&str, &str); 12] = [
    ("*vertices", "a Pajek file"),
    ("*network", "a Pajek file"),
    ("leda.graph", "a LEDA file"),
    ("dl n", "a UCINET file"),
    ("nodedef>", "a GDF file"),
    ("graph td ", "a Mermaid diagram"),
    ("graph tb ", "a Mermaid diagram"),
    ("graph lr ", "a Mermaid diagram"),
    ("flowchart ", "a Mermaid diagram"),
    ("@startuml", "a PlantUML diagram"),
    ("- ", "YAML"),
    ("--- ", "YAML"),
];

pub fn refuse(text: &str) -> Result<()> {
    let Some((number, first)) = table::lines(text).next() else { return Ok(()) };
    let words = first.split([' ', '\t', ';']).filter(|word| !word.is_empty()).take(3);
    let start: String = words.map(|word| word.to_lowercase() + " ").collect();
    if ns2::is_script(text) {
        let cause = "this is an ns-2 script, which `simulate` takes as --movement or --traffic";
        return Err(Error::new(cause).at_line(number));
    }
    let known = STARTS.iter().find(|(prefix, _)| start.starts_with(prefix)).map(|&(_, what)| what);
    match known.or_else(|| is_tgf(text).then_some("a TGF file")) {
        Some(what) => Err(Error::new(format!(
            "this looks like {what}, which is not read. Save it as GraphML, GML or DOT; or give \
             --format edges if it is an edge list"
        ))
        .at_line(number)),
        None => Ok(()),
    }
}

/// The Trivial Graph Format lists its nodes, then a `#` alone, and then links between those nodes.
fn is_tgf(text: &str) -> bool {
    let Some((nodes, links)) = text.split_once("\n#\n") else { return false };
    let mut ids = HashSet::new();
    let words = |(_, line)| str::split_whitespace(line);
    table::lines(nodes).flat_map(|line| words(line).take(1)).all(|id| ids.insert(id))
        && !table::lines(nodes)
            .all(|line| words(line).nth(1).is_some_and(|label| ids.contains(label)))
        && table::lines(links).next().is_some()
        && table::lines(links).flat_map(|line| words(line).take(2)).all(|end| ids.contains(end))
}
