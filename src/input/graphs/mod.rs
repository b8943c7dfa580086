//! What `--topology` takes: a shape, a list of links, or a file of graphs.

mod edges;
mod graph6;
mod netjson;
#[cfg(test)]
mod tests;

use std::path::Path;

use meshproof_model::{Error, Graph, MAX_NODES, Result, Topology};

use super::text;

/// The most links that a file may hold, over all its graphs.
const MAX_LINKS: usize = 2_000_000;

/// Reads a shape such as `ring:5`, links such as `0-1,1-2`, or the file that `text` names from
/// `folder`: a NetJSON NetworkGraph, graph6 or an edge list, gzipped or not.
pub fn topology(text: &str, folder: &Path) -> Result<Topology> {
    let path = folder.join(text);
    if !text.is_empty() && (path.exists() || is_meant_as_a_file(text)) {
        let graphs = text::read(&path, |text| parse(text, &path))?;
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

/// Whether `text` is a link such as `0-1`, `A-B` or `n1-n2`, and not a name such as `my-mesh`.
fn is_plainly_a_link(text: &str) -> bool {
    let is_label = |name: &str| {
        let mut letters = name.trim().chars();
        letters.next().is_some_and(char::is_alphanumeric)
            && letters.all(|letter| letter.is_ascii_digit() || letter == '.')
    };
    text.split_once('-').is_some_and(|(a, b)| is_label(a) && is_label(b))
}

/// The lines that are neither blank nor comments, each with its number.
fn significant_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    const COMMENTS: [&str; 4] = ["#", "\"#", "%", "//"];
    const FAILED_CELLS: [&str; 7] =
        ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"];
    (1..).zip(text.lines()).filter(|(_, line)| {
        let starts = |marks: &[&str]| marks.iter().any(|mark| line.trim_start().starts_with(mark));
        !line.trim().is_empty() && (!starts(&COMMENTS) || starts(&FAILED_CELLS))
    })
}

fn check_name(name: &str) -> Result<()> {
    if name.is_empty() {
        Err(Error::new("a node's name is empty"))
    } else if name.contains(char::is_control) {
        Err(Error::new(format!("the name {name:?} holds a control character")))
    } else {
        Ok(())
    }
}

fn check_link(a: &str, b: &str) -> Result<()> {
    check_name(a).and(check_name(b))?;
    if a == b {
        return Err(Error::new(format!("a link joins `{a}` to itself")));
    }
    Ok(())
}

fn check_node_count(nodes: usize) -> Result<()> {
    if nodes > MAX_NODES {
        return Err(Error::new(format!("a network may have at most {MAX_NODES} nodes")));
    }
    Ok(())
}

fn check_link_count(links: usize) -> Result<()> {
    if links > MAX_LINKS {
        return Err(Error::new(format!("a file may hold at most {MAX_LINKS} links")));
    }
    Ok(())
}
