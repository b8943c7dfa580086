//! What `--topology` takes: a shape, a list of links, or a file of graphs.

mod common;
mod edges;
mod graph6;
mod netjson;
#[cfg(test)]
mod tests;

use std::path::Path;

use meshproof_model::{Error, Graph, Result, Topology};

use self::common::{is_plainly_a_link, significant_lines};
use super::files::Inputs;

/// Reads a shape such as `ring:5`, links such as `0-1,1-2`, or the file that `text` names from
/// `folder`: a NetJSON NetworkGraph, graph6 or an edge list, gzipped or not.
pub fn topology(text: &str, folder: &Path, inputs: &Inputs) -> Result<Topology> {
    let path = folder.join(text);
    if !text.is_empty() && (path.exists() || is_meant_as_a_file(text)) {
        let graphs = inputs.read(&path, |text| parse(text, &path))?;
        return Ok(Topology::given(path.display().to_string(), graphs));
    }
    let topology = text.parse()?;
    if text.contains('-') && !text.contains(',') && !is_plainly_a_link(text) {
        let cause = format!("there is no such file. For one link, write `{text},{text}`");
        return Err(Error::new(cause).in_file(path));
    }
    Ok(topology)
}

/// The content decides the format. A file's name only helps a broken one get the right error.
fn parse(text: &str, path: &Path) -> Result<Vec<Graph>> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_named_graph6 = name.split('.').skip(1).any(|part| ["g6", "graph6"].contains(&part));
    if is_named_graph6 || graph6::starts(text) {
        graph6::parse(text)
    } else if significant_lines(text).take(1).any(|(_, line)| line.trim().starts_with(['{', '['])) {
        Ok(vec![netjson::parse(text)?])
    } else {
        Ok(vec![edges::parse(text)?])
    }
}

fn is_meant_as_a_file(text: &str) -> bool {
    const ENDINGS: [&str; 10] =
        ["json", "netjson", "g6", "graph6", "gz", "txt", "csv", "tsv", "edges", "edgelist"];
    let ending = text.rsplit_once('.').map(|(_, ending)| ending.trim().to_lowercase());
    text.contains(['/', '\\']) || ending.is_some_and(|ending| ENDINGS.contains(&&*ending))
}
