//! What `--topology` takes: a shape, a list of links, or a file of graphs.

mod builder;
mod dot;
mod gml;
mod graph6;
mod graphml;
mod json;
mod lists;
mod olsrd;
#[cfg(test)]
mod tests;

use std::path::Path;

use meshproof_model::{Error, Graph, Result, Topology};

use self::builder::Builder;
pub use self::builder::{Reading, check_name};
use super::summary::Summary;
use super::{Format, Inputs};

/// What a file of graphs holds.
#[derive(Debug)]
pub struct GraphFile {
    /// One graph, unless the format is graph6.
    pub graphs: Vec<Graph>,
    pub summary: Summary,
}

/// Reads a shape such as `ring:5`, links such as `0-1,1-2`, or the file that `text` names from
/// `folder`. The user is told what a file was read as.
pub fn topology(text: &str, folder: &Path, reading: Reading, inputs: &Inputs) -> Result<Topology> {
    let path = folder.join(text);
    if !text.is_empty() && (path.exists() || is_meant_as_a_file(text)) {
        let file = inputs.read(&path, |text| parse(text, &path, reading))?;
        inputs.report(&path, &file.summary.to_string());
        return Ok(Topology::given(path.display().to_string(), file.graphs));
    }
    let topology = text.parse()?;
    let link = text.split('=').next().unwrap_or(text);
    if text.contains('-') && !text.contains(',') && !lists::is_plainly_a_link(link) {
        let cause = format!("there is no such file. For one link, write `{text},{text}`");
        return Err(Error::new(cause).in_file(path));
    }
    if reading.directed || reading.weighted {
        bail!("--directed and --weighted are for files; for `{text}`, give --one-way or --cost");
    }
    Ok(topology)
}

/// Reads the text of the file at `path`.
pub fn parse(text: &str, path: &Path, reading: Reading) -> Result<GraphFile> {
    let mut builder = Builder::new(reading);
    let format = match reading.format.or_else(|| recognise(text, path)) {
        Some(format) if format.is_movement() => {
            bail!("--format {format} is a format of --movement, and not of --topology")
        }
        Some(Format::Graph6) => {
            bail_if!(reading.weighted, "--weighted is given, but graph6 has no weights");
            let graphs = graph6::parse(text)?;
            let summary = Summary::of_graphs(Format::Graph6, &graphs, Vec::new());
            return Ok(GraphFile { graphs, summary });
        }
        Some(format @ Format::GraphMl) => graphml::read(text, &mut builder).map(|()| format),
        Some(format @ Format::Gml) => gml::read(text, &mut builder).map(|()| format),
        Some(format @ Format::Dot) => dot::read(text, &mut builder).map(|()| format),
        Some(format @ Format::OlsrdText) => olsrd::read(text, &mut builder).map(|()| format),
        Some(
            Format::NetJson
            | Format::NodeLink
            | Format::MeshnetLab
            | Format::Meshviewer
            | Format::OlsrdJson,
        ) => json::read(text, &mut builder),
        _ => lists::read(text, &mut builder),
    }?;
    let (graph, remarks) = builder.finish()?;
    let graphs = vec![graph];
    Ok(GraphFile { summary: Summary::of_graphs(format, &graphs, remarks), graphs })
}

/// The format that the content shows, or `None` for plain rows. All JSON counts as node-link here.
/// A file's name only helps broken graph6 to get the right error.
pub fn recognise(text: &str, path: &Path) -> Option<Format> {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let is_named_graph6 = name.split('.').skip(1).any(|part| ["g6", "graph6"].contains(&part));
    let tests = [
        (Format::Graph6, graph6::starts as fn(&str) -> bool),
        (Format::GraphMl, graphml::starts),
        (Format::NodeLink, json::starts),
        (Format::Dot, dot::starts),
        (Format::Gml, gml::starts),
        (Format::OlsrdText, olsrd::starts),
    ];
    let found = tests.into_iter().find(|(_, starts)| starts(text)).map(|(format, _)| format);
    found.or(is_named_graph6.then_some(Format::Graph6))
}

fn is_meant_as_a_file(text: &str) -> bool {
    const ENDINGS: [&str; 17] = [
        "json", "netjson", "g6", "graph6", "gz", "txt", "csv", "tsv", "edges", "edgelist",
        "graphml", "xml", "gml", "dot", "gv", "adjlist", "mtx",
    ];
    let ending = text.rsplit_once('.').map(|(_, ending)| ending.trim().to_lowercase());
    text.contains(['/', '\\']) || ending.is_some_and(|ending| ENDINGS.contains(&&*ending))
}
