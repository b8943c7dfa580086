//! Refuses rows that could be read as an edge list, but may well be something else.
//!
//! Each reading gets a score for how odd its network is. A network is odd if it falls apart, if
//! its nodes' numbers have gaps, or if the two ends of its links are different kinds of value.

use std::collections::{HashMap, HashSet};

use meshproof_model::{Error, Result};

use super::edges::{MOST_UNNAMED_COLUMNS, has_unknown_header, is_plainly_a_link};
use super::{adjacency, matrix};
use crate::input::summary::Components;
use crate::input::table::{Row, decimal, heading};

/// So many rows show a file's layout. A file with more is judged by its first.
const TELLING_ROWS: usize = 50_000;

const LINKS: &str = "links in the first two columns (--format edges)";
const ID_FIRST: &str = "links with an id or a time in the first column (--format id-edges)";
const ADJACENCY: &str = "adjacency lists, of a node and its neighbours (--format adjacency)";
const MATRIX: &str = "an adjacency matrix (--format matrix)";
const POSITIONS: &str = "positions, for --movement (--format id-x-y, x-y or time-id-x-y)";

/// Headings of a first column that may hold no node.
const FIRST_HEADINGS: [&str; 14] = [
    "",
    "id",
    "index",
    "no",
    "nr",
    "row",
    "edge",
    "edgeid",
    "link",
    "linkid",
    "t",
    "time",
    "timestamp",
    "date",
];

/// What a column holds, from the narrowest kind to the widest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Digits,
    /// A whole number such as `2.0`.
    Whole,
    Fraction,
    Word,
}

struct Column<'a> {
    kind: Kind,
    values: HashSet<&'a str>,
}

/// The network that some links make.
struct Network {
    nodes: usize,
    components: usize,
    has_loop: bool,
    /// How many whole numbers lie from the least name to the greatest, if all are numbers.
    span: Option<f64>,
}

struct Rows<'a> {
    rows: &'a [Row<'a>],
    columns: Vec<Column<'a>>,
}

/// `is_weighted` says that the user expects a column of weights.
pub fn refuse(all: &[Row], is_weighted: bool) -> Result<()> {
    let header = has_unknown_header(all, 0).then_some(all[0]);
    let rows = &all[usize::from(header.is_some())..all.len().min(TELLING_ROWS)];
    let (line, width) = (all[0].line, rows[0].cells.len());
    let refuse = |rivals: &[&str]| {
        let cause = format!("this could be {LINKS}, or {}; say which", rivals.join(", or "));
        if rivals.is_empty() { Ok(()) } else { Err(Error::new(cause).at_line(line)) }
    };
    if let Some(row) =
        [0, 1, all.len() - 1].iter().filter_map(|&at| all.get(at)).find(|it| is_a_count(it, all))
    {
        return Err(row.error(
            "this could be a link (--format edges), or a count; if it is a count, put `#` before it",
        ));
    }
    if has_coordinates(&all[0]) && decimal(all[all.len() - 1].cell(2)).is_some() {
        return refuse(&[POSITIONS]);
    }
    if adjacency::have_colons(rows) {
        return refuse(&[ADJACENCY, ID_FIRST]);
    }
    if width > MOST_UNNAMED_COLUMNS {
        return Err(rows[0].error(
            "there are too many fields for one link. A header with `source` and `target` would say \
             which are its ends; or give --format edges, id-edges, adjacency or matrix",
        ));
    }
    if width < 2 || rows.iter().any(|row| row.cells.len() != width) {
        return Ok(());
    }
    let table = Rows { rows, columns: (0..width).map(|at| Column::of(rows, at)).collect() };
    refuse(&table.rivals(header, is_weighted))
}

/// Whether a row is such as `nodes 4` or `3 links`, in a word that no other row has.
fn is_a_count(row: &Row, all: &[Row]) -> bool {
    const WORDS: [&str; 6] = ["nodes", "vertices", "edges", "links", "total", "count"];
    let is_word = |cell: &&str| WORDS.contains(&&*heading(cell));
    row.cells.iter().take(2).copied().find(is_word).is_some_and(|word| {
        row.cells.iter().any(|cell| cell.parse::<u64>().is_ok())
            && all.iter().filter(|other| other.cells.contains(&word)).count() == 1
    })
}

/// Whether a row is a header that names coordinates.
fn has_coordinates(row: &Row) -> bool {
    let has =
        |names: &[&str]| row.cells.iter().skip(1).any(|cell| names.contains(&&*heading(cell)));
    row.cells.len() > 2 && (has(&["x"]) && has(&["y"]) || has(&["lat", "latitude"]))
}

impl<'a> Column<'a> {
    fn of(rows: &[Row<'a>], at: usize) -> Self {
        let values: HashSet<_> = rows.iter().map(|row| row.cell(at)).collect();
        let kind = |cell: &&str| match decimal(cell) {
            None => Kind::Word,
            Some(_) if cell.bytes().all(|byte| byte.is_ascii_digit()) => Kind::Digits,
            Some(number) if number.fract() == 0.0 => Kind::Whole,
            Some(_) => Kind::Fraction,
        };
        Self { kind: values.iter().map(kind).max().unwrap_or(Kind::Word), values }
    }

    fn shares_a_value(&self, other: &Self) -> bool {
        !self.values.is_disjoint(&other.values)
    }
}

impl Network {
    fn of<'a>(links: impl Iterator<Item = [&'a str; 2]>) -> Self {
        let mut indices = HashMap::new();
        let mut index = |name| {
            let next = indices.len();
            *indices.entry(name).or_insert(next)
        };
        let links: Vec<_> = links.map(|ends| ends.map(&mut index)).collect();
        let numbers: Option<Vec<f64>> = indices.keys().map(|name| decimal(name)).collect();
        let span = |numbers: Vec<f64>| {
            let extreme = |pick: fn(f64, f64) -> f64| numbers.iter().copied().reduce(pick);
            Some(extreme(f64::max)? - extreme(f64::min)? + 1.0)
        };
        Self {
            nodes: indices.len(),
            components: Components::of(indices.len(), links.iter().copied()).sizes().len(),
            has_loop: links.iter().any(|[a, b]| a == b),
            span: numbers.and_then(span),
        }
    }

    /// Whether most of its components are single links.
    fn is_scattered(&self) -> bool {
        self.components > 1 && self.components * 3 > self.nodes
    }

    fn oddness(&self) -> usize {
        usize::from(self.components > 1)
            + usize::from(self.is_scattered())
            + usize::from(self.span.is_some_and(|span| span > self.nodes as f64))
            + 2 * usize::from(self.has_loop)
    }
}

impl Rows<'_> {
    /// The other readings that are plausible, in words.
    fn rivals(&self, header: Option<Row>, is_weighted: bool) -> Vec<&'static str> {
        let width = self.columns.len();
        let is_headed_as_id =
            header.is_some_and(|it| FIRST_HEADINGS.contains(&&*heading(it.cell(0))));
        let rivals = [
            (MATRIX, matrix::is_plausible(self.rows)),
            (ADJACENCY, width > 2 && header.is_none() && self.may_be_adjacency(is_weighted)),
            (
                ID_FIRST,
                width > 2 && self.may_start_with_id(is_weighted && width == 3, is_headed_as_id),
            ),
            (
                "links in columns 1 and 3 (put `source` and `target` above them)",
                self.are_better_ends([0, 2]),
            ),
            (
                "links in columns 3 and 4 (put `source` and `target` above them)",
                self.are_better_ends([2, 3]),
            ),
            (POSITIONS, self.may_be_positions()),
            (
                "links such as 0-1 with weights (give each end a column)",
                self.may_have_links_in_cells(),
            ),
            ("a list of nodes with labels, which has no links", self.may_be_labels()),
        ];
        rivals
            .into_iter()
            .filter_map(|(rival, is_plausible)| is_plausible.then_some(rival))
            .collect()
    }

    fn network(&self, ends: [usize; 2]) -> Network {
        Network::of(self.rows.iter().map(|row| ends.map(|end| row.cell(end))))
    }

    fn are_unlike(&self, ends: [usize; 2]) -> bool {
        let [a, b] = ends.map(|end| &self.columns[end]);
        a.kind != b.kind && !a.shares_a_value(b)
    }

    /// How odd the network is if these columns are the ends.
    fn oddness(&self, ends: [usize; 2]) -> usize {
        let [a, b] = ends.map(|end| &self.columns[end]);
        // Past the first two columns, a few values that repeat are weights or kinds of link.
        let (rows, values) = (self.rows.len(), b.values.len());
        let has_few_values =
            ends[1] > 1 && rows > 1 && (values == 1 || values * 4 < a.values.len());
        self.network(ends).oddness()
            + 4 * usize::from(self.are_unlike(ends))
            + 2 * usize::from(a.kind == Kind::Fraction || b.kind == Kind::Fraction)
            + usize::from(has_few_values) * if rows < 12 { 1 } else { 2 }
    }

    fn is_distinct(&self, column: usize) -> bool {
        self.columns[column].values.len() == self.rows.len()
    }

    fn may_start_with_id(&self, expects_weights: bool, is_headed_as_id: bool) -> bool {
        let (first, plain, shifted) =
            (&self.columns[0], self.oddness([0, 1]), self.oddness([1, 2]));
        let is_sorted = self.rows.iter().map(|row| decimal(row.cell(0))).is_sorted();
        let is_counter_or_tag = match first.kind {
            Kind::Word => first.values.len() == 1,
            _ => is_sorted && (first.values.len() > 1 || self.rows.len() > 2),
        };
        let are_linked = self.columns[1].shares_a_value(&self.columns[2]);
        match () {
            _ if self.are_unlike([1, 2]) => false,
            _ if is_headed_as_id => self.columns[2].kind != Kind::Fraction,
            _ if expects_weights => shifted + 2 < plain,
            _ if shifted < plain => plain > 1 || is_sorted || self.is_distinct(0),
            _ => shifted == plain && are_linked && is_counter_or_tag,
        }
    }

    /// Whether two further columns make a better network, as in `a to b` or `id time a b`.
    fn are_better_ends(&self, ends @ [a, b]: [usize; 2]) -> bool {
        b < self.columns.len()
            && (self.columns[a].shares_a_value(&self.columns[b]) || self.are_unlike([0, 1]))
            && self.oddness(ends) + 1 < self.oddness([0, 1])
    }

    fn may_be_labels(&self) -> bool {
        let [ids, labels] = &self.columns[..] else { return false };
        self.rows.len() > 1
            && (ids.kind == Kind::Digits && self.is_distinct(0))
            && (self.is_distinct(1) && labels.values.iter().all(|label| decimal(label).is_none()))
    }

    fn may_be_adjacency(&self, expects_weights: bool) -> bool {
        let (ends, others) = self.columns.split_at(2);
        if others.iter().all(|column| column.kind == Kind::Word) {
            let shapes: HashSet<_> =
                ends.iter().flat_map(|it| &it.values).map(|it| shape(it)).collect();
            let mut values = others.iter().flat_map(|column| &column.values);
            let is_named_elsewhere =
                |column: &Column| ends.iter().any(|it| it.shares_a_value(column));
            let are_all_words = ends.iter().all(|column| column.kind == Kind::Word);
            return are_all_words
                && self.is_distinct(0)
                && (others.iter().any(is_named_elsewhere)
                    || values.all(|it| shapes.contains(&shape(it))));
        }
        let links =
            self.rows.iter().flat_map(|row| row.cells[1..].iter().map(|&it| [row.cells[0], it]));
        let network = Network::of(links);
        let repeats =
            |row: &Row| (1..row.cells.len()).any(|at| row.cells[..at].contains(&row.cells[at]));
        // In a tree, each node is listed as a neighbour once.
        let is_tree =
            self.rows.len() > 1 && network.nodes == 1 + self.rows.len() * (self.columns.len() - 1);
        !expects_weights
            && self.is_distinct(0)
            && self.columns.iter().all(|column| column.kind == Kind::Digits)
            && !self.rows.iter().any(repeats)
            && (adjacency::is_closed(self.rows)
                || network.oddness() == 0 && (is_tree || self.oddness([0, 1]) > 0))
    }

    /// Coordinates are numbers that lie far apart or have fractions, and that seldom link up.
    fn may_be_positions(&self) -> bool {
        let (network, columns) = (self.network([0, 1]), &self.columns);
        let is_wide = network.span.is_some_and(|span| span > 4.0 * network.nodes as f64);
        let has_fractions = columns[..2].iter().any(|column| column.kind == Kind::Fraction);
        let has_ids =
            columns.len() > 2 && self.is_distinct(0) && !columns[0].shares_a_value(&columns[1]);
        let is_flat = |last: &Column| {
            columns.len() > 2 && last.values.iter().all(|it| decimal(it) == Some(0.0))
        };
        self.rows.len() > 1
            && columns[1..].iter().all(|column| column.kind != Kind::Word)
            && (is_wide || has_fractions || columns.len() > 2 && self.are_unlike([0, 1]))
            && (network.is_scattered()
                || network.has_loop
                || has_ids
                || columns.last().is_some_and(is_flat))
    }

    /// Whether each row is a link such as `0-1`, and then its weight.
    fn may_have_links_in_cells(&self) -> bool {
        self.is_distinct(0)
            && self.columns[1].kind != Kind::Word
            && self.columns[0].values.iter().all(|cell| is_plainly_a_link(cell))
    }
}

/// What names of one family share: `n1` and `n27` have one shape, and so have `a` and `b`.
fn shape(name: &str) -> String {
    let letters: String = name.chars().filter(|letter| !letter.is_ascii_digit()).collect();
    if name.chars().count() == 1 { "?".into() } else { letters }
}
