//! Turns the cells of plain rows into nodes and links, and refuses those that look like slips.

use std::collections::HashMap;

use meshproof_model::{Error, Result};

use crate::input::graphs::builder::{Builder, Direction, Index};
use crate::input::table;
use crate::input::text::{FAILED_CELLS, shorten};

/// The node that a cell names. A line end in a quoted cell counts as a space.
pub fn node(cell: &str, builder: &mut Builder) -> Result<Index> {
    if FAILED_CELLS.contains(&cell) {
        bail!("`{cell}` is a spreadsheet's error, so this line is neither a link nor a comment");
    }
    if cell.contains(['"', '\n']) {
        return builder.node(&cell.replace("\"\"", "\"").replace('\n', " "));
    }
    builder.node(cell)
}

/// Adds the link from one cell's node to another's.
pub fn link([a, b]: [&str; 2], weight: Option<&str>, builder: &mut Builder) -> Result<()> {
    let ends = [node(a, builder)?, node(b, builder)?];
    bail_if!(ends[0] == ends[1], "a link joins `{}` to itself", shorten(a));
    builder.link(ends, Direction::Forward, weight)
}

/// Refuses two spellings of what is probably one name, and a name that is probably several. A user
/// who gives `--format` is taken at their word.
pub fn check_spellings(text: &str, builder: &Builder) -> Result<()> {
    if builder.reading.format.is_some() {
        return Ok(());
    }
    let refuse = |name: &str, cause: String| {
        let error = Error::new(cause + ", or give --format to take names as they stand");
        Err(error.at_line(first_mention(text, name)))
    };
    let mut spellings = HashMap::new();
    for name in builder.names() {
        if is_several(name) {
            return refuse(
                name,
                format!("`{}` may be several nodes: use one separator", shorten(name)),
            );
        }
        if has_a_tail(name, builder) {
            return refuse(
                name,
                format!("`{}` may be more than a name: give each value a column", shorten(name)),
            );
        }
        let whole = name.parse::<f64>().ok().filter(|it| it.fract() == 0.0 && *it < 1e15);
        let loose = || name.to_lowercase().split_whitespace().collect();
        let other = *spellings.entry(whole.map_or_else(loose, |it| it.to_string())).or_insert(name);
        if other != name {
            let [a, b] = [name, other].map(|it| shorten(it));
            return refuse(name, format!("`{a}` and `{b}` may be one node: spell them alike"));
        }
    }
    Ok(())
}

/// Whether a name is such as `1 2`, `b,c` or `n1;n2`.
fn is_several(name: &str) -> bool {
    let parts = name.split([' ', ',', ';', '|']).filter(|part| !part.is_empty());
    let is_number = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let is_label =
        |part: &str| part.strip_prefix(|c: char| c.is_ascii_alphabetic()).is_some_and(is_number);
    parts.clone().count() > 1 && (parts.clone().all(is_number) || parts.clone().all(is_label))
}

/// Whether a name is such as `1:`, or is another node's with a weight, as `b:3` or `b(3)` is.
fn has_a_tail(name: &str, builder: &Builder) -> bool {
    name.trim_end_matches(')').split_once([':', '=', '(']).is_some_and(|(head, tail)| {
        tail.is_empty() || table::decimal(tail).is_some() && builder.find(head).is_some()
    })
}

/// The first line on which `name` is not part of a longer one.
fn first_mention(text: &str, name: &str) -> usize {
    let is_in_name = |c: char| c.is_alphanumeric() || c == '.';
    let mentions = |line: &str| {
        let mut places =
            line.match_indices(name).map(|(at, _)| (&line[..at], &line[at + name.len()..]));
        places
            .any(|(before, after)| !before.ends_with(is_in_name) && !after.starts_with(is_in_name))
    };
    table::lines(text).find(|(_, line)| mentions(line)).map_or(1, |(number, _)| number)
}
