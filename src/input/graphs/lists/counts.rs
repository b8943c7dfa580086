//! Edge lists that start by counting their nodes and links: DIMACS, Matrix Market and plain ones.

use std::collections::HashSet;

use meshproof_model::{Error, Result};

use super::edges::{self, Columns};
use super::matrix;
use crate::input::Format;
use crate::input::file_format::ambiguous;
use crate::input::graphs::builder::{Builder, Direction, check_link_count, check_node_count};
use crate::input::table::{self, Row};
use crate::input::text::shorten;

/// What the first rows would say, if they were counts.
#[derive(Clone, Copy)]
struct Counts<'r, 'a> {
    nodes: Option<usize>,
    links: Option<usize>,
    /// The rows that they count.
    rows: &'r [Row<'a>],
}

/// Reads rows under a line of counts. Gives `false` if their first line is not one.
pub fn read(text: &str, rows: &[Row], builder: &mut Builder) -> Result<bool> {
    let (given, first) = (builder.reading.format, rows[0]);
    let banner = text.trim_start().lines().next().unwrap_or_default().to_lowercase();
    let is_market = banner.starts_with("%%matrixmarket");
    let is_required = given.map_or(is_market, |format| format == Format::CountsEdges);
    if !is_required && (given.is_some() || matrix::is_certain(rows)) {
        return Ok(false);
    }
    let readings = readings(rows);
    let Some(counts) = readings.iter().find(|counts| counts.fit(is_required)) else {
        let cause = "these are not the counts of the nodes and the links below";
        return if is_required { Err(first.error(cause)) } else { Ok(false) };
    };
    let may_be_link =
        first.cells.len() == counts.rows[0].cells.len() && first.cell(0) != first.cell(1);
    // In `1 2` above `2 1`, both readings give one network.
    let is_repeat = |row: &Row| [row.cell(1), row.cell(0)] == [first.cell(0), first.cell(1)];
    if !is_required && may_be_link && counts.rows.iter().any(is_repeat) {
        return Ok(false);
    }
    if !is_required && (may_be_link || counts.nodes.and(counts.links).is_none()) {
        let other = if may_be_link {
            ("a link", Format::Edges)
        } else {
            ("a node without links", Format::Adjacency)
        };
        let readings = [("the counts of what follows", Format::CountsEdges), other];
        return Err(ambiguous(&readings).at_line(first.line));
    }
    if let Some(nodes) = counts.nodes.filter(|&nodes| counts.are_numbered_within(nodes)) {
        let has_zero = counts.names().any(|name| name == "0");
        number_nodes(usize::from(!has_zero), nodes, builder)
            .map_err(|it| it.at_line(first.line))?;
    }
    if is_market {
        let direction =
            if banner.contains("symmetric") { Direction::Both } else { Direction::Forward };
        counts.rows.iter().try_for_each(|row| {
            add_counted(row.cells, direction, builder).map_err(|it| it.at_line(row.line))
        })?;
    } else {
        edges::read(counts.rows, &Columns::from(0), builder)?;
    }
    Ok(true)
}

/// Each way in which the first row or two may be counts.
fn readings<'r, 'a>(rows: &'r [Row<'a>]) -> Vec<Counts<'r, 'a>> {
    let numbers = |at: usize| -> Vec<usize> {
        let words =
            rows.get(at).into_iter().flat_map(|row| row.cells).flat_map(|it| it.split_whitespace());
        words.take(4).map(|word| word.parse().ok()).collect::<Option<_>>().unwrap_or_default()
    };
    let under = |skipped: usize, nodes, links| Counts { nodes, links, rows: &rows[skipped..] };
    match (&numbers(0)[..], &numbers(1)[..]) {
        (&[nodes], &[links]) => vec![under(2, Some(nodes), Some(links))],
        (&[count], _) => vec![under(1, Some(count), None), under(1, None, Some(count))],
        (&[a, b], _) => {
            let swapped = Some(under(1, Some(b), Some(a))).filter(|it| it.distinct_names() == b);
            [under(1, Some(a), Some(b))].into_iter().chain(swapped).collect()
        }
        (&[height, width, links], _) if height == width => {
            vec![under(1, Some(height), Some(links))]
        }
        _ => Vec::new(),
    }
}

impl<'a> Counts<'_, 'a> {
    fn names(&self) -> impl Iterator<Item = &'a str> {
        self.rows.iter().flat_map(|row| [row.cell(0), row.cell(1)])
    }

    fn distinct_names(&self) -> usize {
        self.names().collect::<HashSet<_>>().len()
    }

    /// Whether the names are among those of so many nodes, numbered from 0 or from 1.
    fn are_numbered_within(&self, nodes: usize) -> bool {
        let first = usize::from(self.names().all(|name| name != "0"));
        self.names()
            .all(|name| name.parse().is_ok_and(|id: usize| id.saturating_sub(first) < nodes))
    }

    /// Whether the rows have so many nodes and links. A link may be listed in both directions.
    fn fit(&self, is_required: bool) -> bool {
        let are_doubled = || {
            let links: HashSet<_> =
                self.rows.iter().map(|row| (row.cell(0), row.cell(1))).collect();
            links.iter().all(|&(a, b)| links.contains(&(b, a)))
        };
        let fits_links = |links: usize| {
            links == self.rows.len()
                || links.checked_mul(2) == Some(self.rows.len()) && are_doubled()
        };
        let fits_nodes = |nodes| self.are_numbered_within(nodes) || self.distinct_names() == nodes;
        let are_links = self.rows.iter().all(|row| row.cells.len() > 1);
        (!self.rows.is_empty() && (are_links || is_required))
            && self.links.is_none_or(fits_links)
            && self.nodes.is_none_or(fits_nodes)
    }
}

fn number_nodes(first: usize, count: usize, builder: &mut Builder) -> Result<()> {
    check_node_count(count)?;
    (first..first + count).try_for_each(|node| builder.declare(&node.to_string()).map(drop))
}

/// Adds a link between two of the counted nodes, from its ends and perhaps a weight.
fn add_counted(cells: &[&str], direction: Direction, builder: &mut Builder) -> Result<()> {
    let [a, b, rest @ ..] = cells else { bail!("a link needs two nodes") };
    builder.link([builder.declared(a)?, builder.declared(b)?], direction, rest.first().copied())
}

/// Whether the first line after DIMACS's comments is such as `p edge 4 3`.
pub fn is_dimacs(text: &str) -> bool {
    dimacs_lines(text).next().is_some_and(|(_, words)| problem(&words).is_some())
}

pub fn read_dimacs(text: &str, builder: &mut Builder) -> Result<()> {
    let mut lines = dimacs_lines(text);
    let (first, words) = lines.next().unwrap_or((1, Vec::new()));
    let at_first = |error: Error| error.at_line(first);
    let missing = || at_first(Error::new("DIMACS starts with a line such as `p edge 4 3`"));
    let (nodes, links) = problem(&words).ok_or_else(missing)?;
    check_link_count(links).map_err(at_first)?;
    let has_zero =
        lines.clone().any(|(_, words)| words.iter().skip(1).take(2).any(|&it| it == "0"));
    number_nodes(usize::from(!has_zero), nodes, builder).map_err(at_first)?;
    let mut listed = 0;
    for (line, words) in lines {
        let added = match &*words[0].to_lowercase() {
            "n" | "v" => continue,
            "e" => add_counted(&words[1..], Direction::Both, builder),
            "a" => add_counted(&words[1..], Direction::Forward, builder),
            tag if tag.parse::<usize>().is_ok() => add_counted(&words, Direction::Both, builder),
            tag => {
                Err(Error::new(format!("a line of DIMACS does not start with `{}`", shorten(tag))))
            }
        };
        added.map_err(|error| error.at_line(line))?;
        listed += 1;
    }
    // Some files count each direction of a link, and some list each.
    if ![links, links * 2].contains(&listed) && listed * 2 != links {
        return Err(at_first(Error::new(format!("it counts {links} links, and lists {listed}"))));
    }
    Ok(())
}

/// The first words of each line that is not a comment.
fn dimacs_lines(text: &str) -> impl Iterator<Item = (usize, Vec<&str>)> + Clone {
    let lines = table::lines(text).map(|(number, line)| {
        let words = line.split([' ', '\t', ',', ';']).filter(|word| !word.is_empty());
        (number, words.take(5).collect::<Vec<_>>())
    });
    lines.filter(|(_, words)| words.first().is_some_and(|tag| !tag.eq_ignore_ascii_case("c")))
}

/// The counts of nodes and of links on DIMACS's problem line.
fn problem(words: &[&str]) -> Option<(usize, usize)> {
    let ["p" | "P", kind, nodes, links] = words else { return None };
    let count = |word: &str| {
        word.bytes().all(|it| it.is_ascii_digit()).then(|| word.parse().unwrap_or(usize::MAX))
    };
    let is_known = ["edge", "edges", "col", "sp", "tw", "graph"].contains(&&*kind.to_lowercase());
    is_known.then_some((count(nodes)?, count(links)?))
}
