//! Graphs as plain rows: edge lists, adjacency lists and matrices.
//!
//! Nothing in such a file names its format, so the rows' shape decides. Where two readings are
//! plausible, the file is refused, and `--format` decides.

mod adjacency;
mod arrows;
mod counts;
mod edges;
mod foreign;
mod matrix;
mod names;
mod rivals;
mod tuples;

use meshproof_model::{Error, MAX_NODES, Result};

use self::edges::Columns;
pub use self::edges::is_plainly_a_link;
use super::builder::{Builder, MAX_LINKS, check_link_count};
use crate::input::Format;
use crate::input::table::{self, Row, Separator, Table};

/// Reads rows in the format that the user gave, or else in the one that they show.
pub fn read(text: &str, builder: &mut Builder) -> Result<Format> {
    let format = read_any(text, builder)?;
    names::check_spellings(text, builder).map(|()| format)
}

fn read_any(text: &str, builder: &mut Builder) -> Result<Format> {
    let given = builder.reading.format;
    bail_if!(table::lines(text).next().is_none(), "it holds no link");
    // This spares the time of reading a file that has more lines than any network could need.
    if let Some((line, _)) = table::lines(text).nth(MAX_LINKS + MAX_NODES) {
        check_link_count(usize::MAX).map_err(|error| error.at_line(line))?;
    }
    if given.is_none() {
        foreign::refuse(text)?;
    }
    if given.map_or_else(|| counts::is_dimacs(text), |it| it == Format::Dimacs) {
        return counts::read_dimacs(text, builder).map(|()| Format::Dimacs);
    }
    if let Some(table) = tuples::parse(text, given)? {
        let format = read_rows(&table.rows(), builder)?;
        return Ok(if format == Format::Edges { Format::Tuples } else { format });
    }
    let may_have_header = given.is_none_or(|it| matches!(it, Format::Edges | Format::IdEdges));
    if may_have_header && edges::read_with_header(text, builder)? {
        return Ok(Format::Edges);
    }
    if given != Some(Format::Matrix) && arrows::are_used(text) {
        return arrows::read(text, builder);
    }
    let table = Table::parse(text, separator(text))?;
    let rows = table.rows();
    if counts::read(text, &rows, builder)? {
        return Ok(Format::CountsEdges);
    }
    read_rows(&rows, builder)
}

/// The separator of the first row that has one. A line of counts may use blanks above any other.
fn separator(text: &str) -> Separator {
    let mut lines = table::lines(text).map(|(_, line)| line).take(5);
    let separators = lines.clone().map(|line| (line, table::separator_at(text, line)));
    let mut rows = separators.filter(|&(line, it)| table::cells_at(text, line, it).len() > 1);
    let first = rows.next().and_then(|(_, separator)| separator);
    let may_be_counts = |line: &str| line.bytes().all(|it| it.is_ascii_digit() || it == b' ');
    match (first, rows.next()) {
        (None, Some((_, second))) if lines.next().is_some_and(may_be_counts) => second,
        _ => first,
    }
}

/// Reads rows that have neither a known header nor a line of counts.
fn read_rows(rows: &[Row], builder: &mut Builder) -> Result<Format> {
    bail_if!(rows.is_empty(), "it holds no link");
    let format = match builder.reading.format {
        Some(Format::Tuples) => Format::Edges,
        Some(format) => format,
        None if matrix::is_certain(rows) => Format::Matrix,
        None if adjacency::is_certain(rows) => Format::Adjacency,
        None => Format::Edges,
    };
    match format {
        Format::Matrix => matrix::read(rows, builder)?,
        Format::Adjacency => adjacency::read(rows, builder)?,
        Format::IdEdges => {
            edges::read(edges::below_unknown_header(rows, 1, builder)?, &Columns::from(1), builder)?
        }
        Format::Edges if edges::read_hyphenated(rows, builder)? => {}
        Format::Edges => {
            if builder.reading.format.is_none() {
                rivals::refuse(rows, builder.reading.weighted)?;
            }
            edges::read(edges::below_unknown_header(rows, 0, builder)?, &Columns::from(0), builder)?
        }
        _ => {
            return Err(
                Error::new(format!("this is not in the format {format}")).at_line(rows[0].line)
            );
        }
    }
    Ok(format)
}
