//! What `--movement` takes: an ns-2 script, BonnMotion's waypoints, or rows of positions.

mod bonnmotion;
mod samples;

use std::path::Path;

use meshproof_checkers::simulator::Movement;
use meshproof_model::Result;

pub use self::bonnmotion::Dimensions;
use super::ns2::{self, NodeNumbers};
use super::{Format, Inputs, table};

/// What a movement file holds.
#[derive(Debug)]
pub struct MovementFile {
    pub movement: Movement,
    pub format: Format,
    /// What an ns-2 script calls its nodes, which a file of traffic may do too.
    pub variables: NodeNumbers,
    /// The line on which an ns-2 script's traffic begins, if it has any.
    pub traffic_at: Option<usize>,
}

/// Reads the text of the file at `path`. Only BonnMotion's format needs `dimensions`.
pub fn parse(
    text: &str,
    path: &Path,
    given: Option<Format>,
    dimensions: Option<Dimensions>,
    inputs: &Inputs,
) -> Result<MovementFile> {
    let format = match given {
        Some(format) => format,
        None if !has_rows(text) => Format::Ns2,
        None if dimensions.is_some() || bonnmotion::is_marked(text) => Format::BonnMotion,
        None => samples::recognise(text)?,
    };
    let (mut variables, mut traffic_at) = (NodeNumbers::new(), None);
    let movement = match format {
        Format::Ns2 => {
            let script = ns2::movement(text)?;
            script.warnings.into_iter().for_each(|warning| inputs.warn(warning.in_file(path)));
            (variables, traffic_at) = (script.variables, script.other_part);
            script.content
        }
        Format::BonnMotion => bonnmotion::parse(text, dimensions)?,
        _ if format.is_movement() => samples::parse(text, format)?,
        _ => bail!("--format {format} is a format of --topology, and not of --movement"),
    };
    Ok(MovementFile { movement, format, variables, traffic_at })
}

/// Whether a header or a mark shows that rows hold positions.
pub fn is_certain(text: &str) -> bool {
    bonnmotion::is_marked(text) || samples::has_header(text)
}

/// Whether rows are more like movement than like links: each starts at time 0, as BonnMotion's do,
/// or they have the ONE simulator's header.
pub fn is_plausible(text: &str) -> bool {
    let starts = table::lines(text).map(|(_, line)| line.trim_start().split([' ', '\t', ',', ';']));
    let mut rows = starts.map(|mut words| (words.next().and_then(table::decimal), words.nth(1)));
    let is_at_zero = |(time, y): (Option<f64>, Option<&str>)| {
        time == Some(0.0) && y.and_then(table::decimal).is_some()
    };
    table::lines(text).nth(1).is_some() && rows.all(is_at_zero)
        || samples::recognise(text) == Ok(Format::One)
}

/// Whether the text has a header or starts with numbers, as no script of ns-2's does.
fn has_rows(text: &str) -> bool {
    let Some((_, line)) = table::lines(text).next() else { return false };
    let cells = table::cells_of(line);
    let is_named_point =
        cells.len() > 2 && cells[1..].iter().all(|it| table::decimal(it).is_some());
    line.trim_start().starts_with(|c: char| c.is_ascii_digit() || "-+.\"".contains(c))
        || is_named_point
        || samples::has_header(text)
}
