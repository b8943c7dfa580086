//! Rows of cells, as a script, a spreadsheet or a person writes them.
//!
//! Such files mix CSV with comments, blanks and Python's notation, which a CSV parser would refuse.

use std::ops::Range;

use meshproof_model::{Error, ErrorKind, Result};

use super::text::{FAILED_CELLS, from, is_significant, shorten};

/// The longest line, in bytes.
pub const MAX_LINE: usize = 4 << 20;
/// The most rows and cells of one file.
const MAX_ROWS: usize = 5_000_000;
const MAX_CELLS: usize = 25_000_000;

/// So many bytes of a row show its layout.
const TELLING_BYTES: usize = 1 << 16;

/// What stands between two cells. `None` is any run of blanks.
pub type Separator = Option<char>;

#[derive(Default)]
pub struct Table<'a> {
    cells: Vec<&'a str>,
    /// Each row's line, its place in `cells`, and its attributes.
    rows: Vec<(usize, Range<usize>, &'a str)>,
}

#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub line: usize,
    /// At least one, without quotes or padding. Empty cells at the end are left out.
    pub cells: &'a [&'a str],
    /// What follows the cells in braces, as NetworkX writes a link's attributes.
    pub attributes: &'a str,
}

impl<'a> Table<'a> {
    /// Reads the rows that are neither empty nor comments.
    pub fn parse(text: &'a str, separator: Separator) -> Result<Self> {
        let (mut table, mut rest, mut line) = (Self::default(), text, 1);
        let mut cells = Vec::new();
        while !rest.is_empty() {
            let first_line = rest.split('\n').next().unwrap_or(rest);
            let mut length = first_line.len();
            if holds_cells(first_line) {
                let at_line = |error: Error| error.at_line(line);
                let (attributes, after) = split(rest, separator, &mut cells).map_err(at_line)?;
                length = rest.len() - after.len();
                table.push(line, &cells, attributes).map_err(at_line)?;
            }
            line += 1 + rest[first_line.len().min(length)..length].matches('\n').count();
            rest = rest.get(length + 1..).unwrap_or_default();
        }
        Ok(table)
    }

    pub fn push(&mut self, line: usize, cells: &[&'a str], attributes: &'a str) -> Result<()> {
        bail_if!(cells.is_empty(), "this line is neither a row of values nor a comment");
        if self.rows.len() == MAX_ROWS || self.cells.len() + cells.len() > MAX_CELLS {
            let cause = format!("a table may have at most {MAX_ROWS} rows and {MAX_CELLS} cells");
            return Err(Error::of_kind(ErrorKind::TooLarge, cause));
        }
        self.rows.push((line, self.cells.len()..self.cells.len() + cells.len(), attributes));
        self.cells.extend(cells);
        Ok(())
    }

    pub fn rows(&self) -> Vec<Row<'_>> {
        let rows = self.rows.iter().cloned();
        rows.map(|(line, at, attributes)| Row { line, cells: &self.cells[at], attributes })
            .collect()
    }
}

impl<'a> Row<'a> {
    /// The cell in a column, which is empty if the row ends before it.
    pub fn cell(&self, column: usize) -> &'a str {
        self.cells.get(column).copied().unwrap_or_default()
    }

    pub fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(cause).at_line(self.line)
    }
}

/// Excel may name the separator on a line of its own, and saves an empty row as separators.
pub fn holds_cells(line: &str) -> bool {
    is_significant(line)
        && !line.get(..4).is_some_and(|start| start.eq_ignore_ascii_case("sep="))
        && line.contains(|c: char| !c.is_whitespace() && !",;|\"".contains(c))
}

/// The lines that hold cells, each with its number.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines()).filter(|(_, line)| holds_cells(line))
}

/// The first cells of the row that starts with `line`, which is a part of `text`. A broken row has
/// only those before its mistake.
pub fn cells_at<'a>(text: &'a str, line: &str, separator: Separator) -> Vec<&'a str> {
    let (rest, mut cells) = (from(text, line), Vec::new());
    let start = (0..=rest.len().min(TELLING_BYTES)).rev().find_map(|end| rest.get(..end));
    let _ = split(start.unwrap_or_default(), separator, &mut cells);
    cells
}

/// The cells of a line that is looked at by itself.
pub fn cells_of(line: &str) -> Vec<&str> {
    cells_at(line, line, separator_at(line, line))
}

/// The separator of the row that starts with `line`, which is a part of `text`.
pub fn separator_at(text: &str, line: &str) -> Separator {
    let cells = |separator| cells_at(text, line, separator);
    let found = [';', '\t', ',', '|'].into_iter().find(|&it| cells(Some(it)).len() > 1);
    let is_blank = match found {
        // Hands mix tabs with spaces.
        Some('\t') => cells(found) == cells(None),
        // A decimal comma, as in `a b 0,5`.
        Some(',') => matches!(&cells(None)[..], [a, b, rest @ ..] if !a.contains(',')
            && !b.contains(',') && !rest.is_empty() && rest.iter().all(|it| decimal(it).is_some())),
        _ => false,
    };
    found.filter(|_| !is_blank)
}

/// A finite number, which may have a decimal comma.
pub fn decimal(cell: &str) -> Option<f64> {
    let with_comma = || cell.contains(',').then(|| cell.replacen(',', ".", 1).parse().ok())?;
    cell.parse().ok().or_else(with_comma).filter(|number: &f64| number.is_finite())
}

/// As [`decimal`], for a value that must be right. Unless semicolons part the cells, which is how
/// tables with decimal commas are saved, `1,400` could also be 1400.
pub fn number(cell: &str, separator: Separator) -> Result<f64> {
    let is_grouped =
        cell.split_once(',').is_some_and(|(before, after)| after.len() == 3 && before != "0");
    match decimal(cell) {
        None => bail!("`{}` is not a number", shorten(cell)),
        Some(_) if is_grouped && separator != Some(';') => {
            bail!(
                "the comma in `{}` could be a decimal point or group digits; write it without",
                shorten(cell)
            )
        }
        Some(number) => Ok(number),
    }
}

/// A heading in lower case, without spaces or punctuation, and without a unit in brackets.
pub fn heading(cell: &str) -> String {
    let name = cell.split(['(', '[']).next().unwrap_or(cell);
    name.chars().filter(char::is_ascii_alphanumeric).map(|it| it.to_ascii_lowercase()).collect()
}

/// Puts the cells of the first row of `text` in `cells`. Gives the row's attributes, and the text
/// from the row's end on.
fn split<'a>(
    text: &'a str,
    separator: Separator,
    cells: &mut Vec<&'a str>,
) -> Result<(&'a str, &'a str)> {
    let end_of_line = |text: &'a str| text.split_at(text.find('\n').unwrap_or(text.len()));
    let separates = |c: char| c != '\n' && separator.map_or(c.is_whitespace(), |it| c == it);
    let is_padding = |c: char| c.is_whitespace() && c != '\n' && Some(c) != separator;
    bail_if!(
        end_of_line(text).0.len() > MAX_LINE,
        "a line may hold at most {} MiB",
        MAX_LINE >> 20
    );
    cells.clear();
    let (mut rest, mut is_own_cell) = (text.trim_start_matches(is_padding), false);
    while !rest.is_empty() && !rest.starts_with(['\n', '{']) && !starts_comment(rest, is_own_cell) {
        let (cell, after) = match rest.strip_prefix('"') {
            Some(quoted) => unquote(quoted)?,
            None => rest.split_at(bare_length(rest, separates)),
        };
        let next = if separator.is_some() { after.trim_start_matches(is_padding) } else { after };
        if next.starts_with(|c| !separates(c) && c != '\n')
            && (next.len() == after.len() || !next.starts_with(['#', '{']))
        {
            bail!("a closing quote is not at the end of its field");
        }
        bail_if!(cells.len() == MAX_LINE, "a row may have at most {MAX_LINE} cells");
        cells.push(cell.trim());
        let after = after.trim_start_matches(is_padding);
        is_own_cell = separator.is_some() && after.starts_with(separates);
        rest = after.strip_prefix(separates).unwrap_or(after).trim_start_matches(is_padding);
    }
    // Blank-separated rows may still end in a semicolon or a comma.
    if let (None, Some(last)) = (separator, cells.last_mut()) {
        *last = last.trim_end_matches([';', ',']);
    }
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    let (remainder, after) = end_of_line(rest);
    Ok((if remainder.starts_with('{') { remainder } else { "" }, after))
}

/// A `#` starts a comment, unless it starts a spreadsheet's error, or a colour in a cell of its own.
fn starts_comment(text: &str, is_own_cell: bool) -> bool {
    let Some(rest) = text.strip_prefix('#') else { return false };
    let is_colour = rest.bytes().take(7).take_while(u8::is_ascii_hexdigit).count() == 6;
    !(is_colour && is_own_cell || FAILED_CELLS.iter().any(|failed| text.starts_with(failed)))
}

/// The length of a cell without quotes. A separator inside parentheses does not end it.
fn bare_length(text: &str, separates: impl Fn(char) -> bool) -> usize {
    const LONGEST_TUPLE: usize = 100;
    let (mut closed_at, mut searched_to) = (0, 0);
    for (at, letter) in text.char_indices() {
        if letter == '(' && at >= searched_to {
            let ahead = text[at..].bytes().take(LONGEST_TUPLE);
            let length = ahead.take_while(|it| !b"\n\"".contains(it)).position(|it| it == b')');
            closed_at = length.map_or(closed_at, |length| at + length);
            searched_to = at + length.unwrap_or(LONGEST_TUPLE);
        }
        let starts_remark = letter == ' ' && text[at + 1..].starts_with(['#', '{']);
        if at >= closed_at && (letter == '\n' || separates(letter) || starts_remark) {
            return at;
        }
    }
    text.len()
}

/// Splits at the closing quote, which may be on a later line. A doubled quote stays doubled.
fn unquote(quoted: &str) -> Result<(&str, &str)> {
    let mut from = 0;
    while let Some(at) = quoted[from..].find('"').map(|at| from + at) {
        if !quoted[at + 1..].starts_with('"') {
            return Ok((&quoted[..at], &quoted[at + 1..]));
        }
        from = at + 2;
    }
    Err(Error::new("a quote is not closed"))
}
