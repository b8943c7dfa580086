//! An edge list: one link in each row, with or without a header.

use std::collections::HashSet;

use meshproof_model::{Error, Result};

use super::names;
use crate::input::graphs::builder::{Builder, Direction, weight_among};
use crate::input::table::{self, Row, Separator, Table, decimal, heading};
use crate::input::text::shorten;

/// What a header may call the two ends, in lower case and without spaces or punctuation.
const HEADINGS: [[&str; 2]; 22] = [
    ["source", "target"],
    ["source", "destination"],
    ["source", "dest"],
    ["sourceid", "targetid"],
    ["sourcenode", "targetnode"],
    ["sourcenode", "destinationnode"],
    ["src", "dst"],
    ["src", "dest"],
    ["srcid", "dstid"],
    ["srcnode", "dstnode"],
    ["srcip", "dstip"],
    ["from", "to"],
    ["fromid", "toid"],
    ["fromnode", "tonode"],
    ["fromnodeid", "tonodeid"],
    ["node1", "node2"],
    ["nodea", "nodeb"],
    ["id1", "id2"],
    ["vertex1", "vertex2"],
    ["node", "neighbor"],
    ["node", "neighbour"],
    ["sender", "receiver"],
];

/// A header is looked for among this many lines, so that a title may stand above it.
const HEADER_LINES: usize = 5;

/// Two ends, a weight and a time. Longer rows are more likely a matrix or lists of neighbours.
pub const MOST_UNNAMED_COLUMNS: usize = 4;

/// Which column holds what.
pub struct Columns<'a> {
    ends: [usize; 2],
    weight: Option<usize>,
    /// The header's cells: none if there is no header.
    header: &'a [&'a str],
}

/// Two ends and a weight, from this column on.
impl From<usize> for Columns<'_> {
    fn from(first: usize) -> Self {
        Self { ends: [first, first + 1], weight: Some(first + 2), header: &[] }
    }
}

impl<'a> Columns<'a> {
    fn of_header(header: &'a [&'a str]) -> Option<Self> {
        let headings: Vec<_> = header.iter().map(|cell| heading(cell)).collect();
        let column = |name: &str| headings.iter().position(|heading| heading == name);
        let ends = HEADINGS.iter().find_map(|[a, b]| Some([column(a)?, column(b)?]))?;
        Some(Self { ends, weight: weight_among(headings.iter().zip(0..)), header })
    }
}

/// Reads a list whose header names its columns. Gives `false` if it has no such header.
pub fn read_with_header(text: &str, builder: &mut Builder) -> Result<bool> {
    let Some((line, separator)) =
        table::lines(text).take(HEADER_LINES).find_map(|(number, line)| {
            let separator = header_separator(text, line);
            Columns::of_header(&table::cells_at(text, line, separator)).map(|_| (number, separator))
        })
    else {
        return Ok(false);
    };
    let table = Table::parse(text, separator)?;
    let rows = table.rows();
    let (above, rest) = rows.split_at(rows.partition_point(|row| row.line < line));
    let Some(columns) = rest.first().and_then(|row| Columns::of_header(row.cells)) else {
        return Ok(false);
    };
    // `node1 node2` is a link like any other if nodes have those names.
    let headings = columns.ends.map(|end| columns.header[end]);
    let links = rows.iter().filter(|row| row.cells != columns.header);
    if links.flat_map(|row| columns.ends.map(|end| row.cell(end))).any(|it| headings.contains(&it))
    {
        return Ok(false);
    }
    let is_link = |row: &&Row| {
        row.cells.len() <= columns.header.len()
            && columns.ends.iter().all(|&end| !row.cell(end).is_empty())
    };
    if let Some(row) = above.iter().find(is_link) {
        return Err(
            row.error("a link stands above the header; if it is a title, put `#` before it")
        );
    }
    read(rest, &columns, builder).map(|()| true)
}

/// Under a header, names may hold spaces, so a tab separates alone.
fn header_separator(text: &str, line: &str) -> Separator {
    table::separator_at(text, line).or(line.trim().contains('\t').then_some('\t'))
}

/// Reads a link from each row, other than the header and its repeats.
pub fn read(rows: &[Row], columns: &Columns, builder: &mut Builder) -> Result<()> {
    let width = rows.first().map_or(0, |row| row.cells.len());
    let is_lenient = builder.reading.format.is_some() && columns.header.is_empty();
    // Gephi says of each link whether it is directed.
    let kind = columns.header.iter().position(|cell| heading(cell) == "type");
    for row in rows.iter().filter(|row| row.cells != columns.header) {
        let count = row.cells.len();
        if columns.ends.iter().any(|&end| end >= count) {
            return Err(row.error(
                "a link needs two nodes, separated as on the first line. If a name alone is a \
                 node, give --format adjacency; if it is a title, put `#` before it",
            ));
        }
        if !is_lenient && (count > width || count < width && columns.header.is_empty()) {
            return Err(row.error(format!(
                "this line has {count} fields, and the first has {width}. Give --format edges if \
                 each line is one link, or --format adjacency if it lists a node's neighbours"
            )));
        }
        let cell = columns.weight.map(|column| row.cell(column)).filter(|cell| !cell.is_empty());
        let (ends, weight) =
            (columns.ends.map(|end| row.cell(end)), cell.or_else(|| weight_in(row.attributes)));
        let mut add = || {
            names::link(ends, weight, builder)?;
            if kind.is_some_and(|kind| row.cell(kind).eq_ignore_ascii_case("undirected")) {
                let ends = [names::node(ends[0], builder)?, names::node(ends[1], builder)?];
                builder.link(ends, Direction::Both, weight)?;
            }
            Ok(())
        };
        add().map_err(|error: Error| error.at_line(row.line))?;
    }
    Ok(())
}

/// The weight among attributes such as `{'weight': 3}` or `[weight=3]`.
pub fn weight_in(attributes: &str) -> Option<&str> {
    let pairs =
        attributes.split([',', '{', '}', '[', ']']).filter_map(|it| it.split_once([':', '=']));
    weight_among(pairs).map(|value| value.trim().trim_matches(['\'', '"']))
}

/// Whether `text` is a link such as `0-1`, `A-B` or `n1-n2`, and not a name such as `my-mesh`.
pub fn is_plainly_a_link(text: &str) -> bool {
    let is_label = |name: &str| {
        let mut letters = name.trim().chars();
        letters.next().is_some_and(char::is_alphanumeric)
            && letters.all(|letter| letter.is_ascii_digit() || letter == '.')
    };
    text.split_once('-').is_some_and(|(a, b)| is_label(a) && is_label(b))
}

/// Reads rows such as `0-1,1-2`. Gives `false` if the cells are names, as in `n-1,n-2`.
pub fn read_hyphenated(rows: &[Row], builder: &mut Builder) -> Result<bool> {
    let has_links = |row: &Row| row.cells.iter().all(|cell| is_plainly_a_link(cell));
    let cells = || rows.iter().flat_map(|row| row.cells);
    if rows.iter().all(|row| row.cells.len() == 2) {
        let is_name = |cell: &&str| {
            let starts_with_digit =
                |side: &str| side.trim().starts_with(|c: char| c.is_ascii_digit());
            cell.split_once('-').is_none_or(|(a, b)| starts_with_digit(a) != starts_with_digit(b))
        };
        let mut seen = HashSet::new();
        let is_given = builder.reading.format.is_some() && rows.len() > 1;
        if is_given
            || cells().all(is_name)
            || !rows.iter().all(has_links)
            || cells().any(|it| !seen.insert(it))
        {
            return Ok(false);
        }
    } else if !rows.iter().any(has_links) {
        return Ok(false);
    }
    for row in rows {
        let mut add = |ends| names::link(ends, None, builder).map_err(|it| it.at_line(row.line));
        match *row.cells {
            _ if has_links(row) => {
                let mut links = row.cells.iter().filter_map(|cell| cell.split_once('-'));
                links.try_for_each(|(a, b)| add([a, b]))?;
            }
            [a, b] if !is_plainly_a_link(a) && !is_plainly_a_link(b) => add([a, b])?,
            _ => return Err(row.error("other lines have links such as 0-1, and this one has not")),
        }
    }
    Ok(true)
}

/// Whether the first row has words above numbers, and so is a header of unknown words.
pub fn has_unknown_header(rows: &[Row], first_end: usize) -> bool {
    let [first, rest @ ..] = rows else { return false };
    let is_word = |cell: &str| cell.contains(char::is_alphabetic) && decimal(cell).is_none();
    let ends = [first_end, first_end + 1];
    let names = || rest.iter().flat_map(|row| ends.map(|end| row.cell(end)));
    let headings = ends.map(|end| first.cell(end));
    let heads_numbers = |column: usize| {
        let is_gap =
            ["", "na", "nan", "inf", "none", "null"].contains(&&*heading(first.cell(column)));
        !is_gap
            && is_word(first.cell(column))
            && rest.iter().all(|row| decimal(row.cell(column)).is_some())
    };
    !rest.is_empty()
        && headings.iter().all(|cell| is_word(cell) || cell.is_empty())
        && !names().any(|name| headings.contains(&name))
        && (!names().any(is_word)
            || (0..first.cells.len()).filter(|it| !ends.contains(it)).any(heads_numbers))
}

/// The rows without any header of unknown words. Two words that occur nowhere else may be one.
pub fn below_unknown_header<'r, 'a>(
    rows: &'r [Row<'a>],
    first_end: usize,
    builder: &Builder,
) -> Result<&'r [Row<'a>]> {
    let [first, rest @ ..] = rows else { return Ok(rows) };
    if has_unknown_header(rows, first_end) {
        return Ok(rest);
    }
    let ends = |row: &Row<'a>| [row.cell(first_end), row.cell(first_end + 1)];
    let is_word = |name: &&str| name.contains(char::is_alphabetic);
    let is_label = |name: &&str| name.len() == 1 || name.contains(char::is_numeric);
    let words = ends(first);
    if builder.reading.format.is_some()
        || rest.is_empty()
        || !words.iter().all(is_word)
        || words.iter().all(is_label)
        || rest.iter().flat_map(ends).any(|name| words.contains(&name))
    {
        return Ok(rows);
    }
    let [a, b] = words.map(shorten);
    Err(first.error(format!(
        "`{a}` and `{b}` occur only here. If they are headings, put `#` before them; if they are \
         nodes, give --format edges"
    )))
}
