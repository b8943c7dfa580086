//! An adjacency matrix: the cell in row i and column j says whether i is linked to j.
//!
//! Names may stand above the columns, before the rows, or both. Otherwise nodes are numbered from 0.

use meshproof_model::Result;

use super::edges::MOST_UNNAMED_COLUMNS;
use super::names;
use crate::input::graphs::builder::{Builder, Direction};
use crate::input::table::{Row, decimal};
use crate::input::text::shorten;

/// Square rows, and what names their nodes.
struct Matrix<'r, 'a> {
    rows: &'r [Row<'a>],
    column_names: Option<&'a [&'a str]>,
    /// 1 if each row starts with its node's name, and otherwise 0.
    first_column: usize,
}

/// Whether the rows can hardly be anything else.
pub fn is_certain(rows: &[Row]) -> bool {
    Matrix::find(rows).is_some_and(|matrix| {
        let size = matrix.rows.len();
        let is_binary = matrix.entries().all(|it| it == Some(0.0) || it == Some(1.0));
        let has_both_names = matrix.column_names.is_some() && matrix.first_column == 1;
        let is_wide = size + matrix.first_column > MOST_UNNAMED_COLUMNS;
        let has_loop = matrix.rows.iter().any(|row| row.cell(0) == row.cell(1));
        let is_unlike_links =
            is_wide || has_loop && matrix.is_symmetric() || is_binary && matrix.first_column == 0;
        matrix.has_plain_diagonal() && (has_both_names && size > 1 || size > 2 && is_unlike_links)
    })
}

/// Whether the rows may be a matrix, though perhaps a damaged one.
pub fn is_plausible(rows: &[Row]) -> bool {
    let is_bit = |cell: &str| cell == "0" || cell == "1";
    let has_bits = |row: &Row| row.cells.len() > 2 && is_bit(row.cell(0)) && is_bit(row.cell(1));
    let is_square = |matrix: Matrix| matrix.rows.len() > 2 && matrix.has_plain_diagonal();
    let is_varied = rows.len() > 2 || rows.iter().any(|row| row.cell(2) != rows[0].cell(2));
    is_varied && rows.iter().all(has_bits) || Matrix::find(rows).is_some_and(is_square)
}

pub fn read(rows: &[Row], builder: &mut Builder) -> Result<()> {
    let Some(matrix) = Matrix::find(rows) else {
        let odd = rows.iter().find(|row| row.cells.len() != rows[rows.len() / 2].cells.len());
        let cause = "a matrix has a row and a column for each node, in the same order";
        return Err(odd.unwrap_or(&rows[0]).error(cause));
    };
    for (place, row) in matrix.rows.iter().enumerate() {
        let numbered = place.to_string();
        let name = matrix.name(place).unwrap_or(&numbered);
        if names::node(name, builder).map_err(|error| error.at_line(row.line))? != place {
            return Err(row.error(format!("an earlier row is for `{}` too", shorten(name))));
        }
    }
    for (from, row) in matrix.rows.iter().enumerate() {
        for (to, &cell) in row.cells[matrix.first_column..].iter().enumerate() {
            let cause = || format!("`{}` is not a number of 0 or more", shorten(cell));
            if entry(cell).ok_or_else(|| row.error(cause()))? > 0.0 && from != to {
                let added = builder.link([from, to], Direction::Forward, Some(cell));
                added.map_err(|error| error.at_line(row.line))?;
            }
        }
    }
    Ok(())
}

/// A cell's weight, which is 0 where there is no link.
fn entry(cell: &str) -> Option<f64> {
    let is = |words: &[&str]| words.iter().any(|word| cell.eq_ignore_ascii_case(word));
    match cell {
        "0" => Some(0.0),
        _ if is(&["", "-", "inf", "infinity", "∞", "false"]) => Some(0.0),
        _ if is(&["true"]) => Some(1.0),
        _ => decimal(cell).filter(|&weight| weight >= 0.0),
    }
}

impl<'r, 'a> Matrix<'r, 'a> {
    fn find(all: &'r [Row<'a>]) -> Option<Self> {
        let (top, below) = all.split_first()?;
        let are_wide = |rows: &[Row], width| rows.iter().all(|row| row.cells.len() == width);
        let size = below.len();
        // The corner above the rows' names may be missing, empty or a title.
        let names = top
            .cells
            .len()
            .checked_sub(size)
            .filter(|&corner| corner < 2)
            .map(|it| &top.cells[it..]);
        let name_rows = |names: &[&str]| {
            let fits = |(row, name): (&Row, &&str)| {
                row.cell(0).eq_ignore_ascii_case(name) && row.cells.len() <= size + 1
            };
            below.iter().zip(names).all(fits)
        };
        // Numbers at the top are names only if they could not be the first row.
        let is_heading =
            decimal(top.cell(0)).is_none() || top.cells.len() == size && are_wide(below, size + 1);
        let (rows, column_names, first_column) = match names {
            Some(names) if size > 0 && is_heading && name_rows(names) => (below, Some(names), 1),
            _ if are_wide(all, size + 1) => (all, None, 0),
            Some(names) if size > 0 && are_wide(all, size) => (below, Some(names), 0),
            _ if are_wide(all, size + 2) => (all, None, 1),
            _ => return None,
        };
        Some(Self { rows, column_names, first_column })
    }

    fn name(&self, place: usize) -> Option<&'a str> {
        let before_row = (self.first_column == 1).then(|| self.rows[place].cell(0));
        before_row.or(self.column_names.map(|names| names[place]))
    }

    fn at(&self, row: usize, column: usize) -> Option<f64> {
        entry(self.rows[row].cell(self.first_column + column))
    }

    fn entries(&self) -> impl Iterator<Item = Option<f64>> {
        self.rows.iter().flat_map(|row| &row.cells[self.first_column..]).map(|cell| entry(cell))
    }

    fn is_symmetric(&self) -> bool {
        (0..self.rows.len()).all(|a| (0..a).all(|b| self.at(a, b) == self.at(b, a)))
    }

    /// Whether all is numbers, and the diagonal is all 0, or all 1 among zeros and ones.
    fn has_plain_diagonal(&self) -> bool {
        let is_all = |value| (0..self.rows.len()).all(|node| self.at(node, node) == Some(value));
        let is_within = |most: f64| self.entries().all(|it| it.is_some_and(|it| it <= most));
        is_all(0.0) && is_within(f64::MAX) || is_all(1.0) && is_within(1.0)
    }
}
