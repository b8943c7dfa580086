//! Rows in brackets, as Python prints them: `[(0, 1), (1, 2)]`, or `(0, 1)` on each line.

use std::collections::HashSet;

use meshproof_model::{Error, Result};

use crate::input::Format;
use crate::input::file_format::ambiguous;
use crate::input::graphs::builder::{check_depth, check_link_count};
use crate::input::table::{self, Table};
use crate::input::text::{from, line_at, line_of};

/// A row for each tuple. `None` if the file has no tuples, or if they are the names of its nodes.
pub fn parse(text: &str, given: Option<Format>) -> Result<Option<Table<'_>>> {
    let Some((number, first)) = table::lines(text).next() else { return Ok(None) };
    // A list may be assigned to a variable.
    let value =
        first.split_once('=').map(|(_, value)| value.trim_start()).filter(|it| it.starts_with('['));
    let start = value.unwrap_or(first.trim_start());
    if !start.starts_with(['(', '[']) {
        bail_if!(given == Some(Format::Tuples), "a list of tuples starts with `(` or `[`");
        return Ok(None);
    }
    if start.starts_with('(')
        && given != Some(Format::Tuples)
        && are_names(text, first, given).map_err(|it| it.at_line(number))?
    {
        return Ok(None);
    }
    let body = from(text, start);
    let mut rows = items(text, body)?;
    if let [list] = rows[..]
        && inside(list).is_some_and(|it| it.trim_start().starts_with(['(', '[']))
    {
        rows = items(text, inside(list).unwrap_or_default())?;
    }
    let (mut table, mut line, mut counted) = (Table::default(), 1, 0);
    for row in rows {
        let offset = text.len() - from(text, row).len();
        (line, counted) = (line + line_at(&text[counted..], offset - counted) - 1, offset);
        let not_a_tuple =
            || Error::new("expected a link in brackets, such as (0, 1)").at_line(line);
        let mut cells = items(text, inside(row).ok_or_else(not_a_tuple)?)?;
        let attributes = cells.pop_if(|cell| cell.starts_with('{')).unwrap_or_default();
        cells.iter_mut().for_each(|cell| *cell = cell.trim_matches(['\'', '"']));
        table.push(line, &cells, attributes).map_err(|error| error.at_line(line))?;
    }
    Ok(Some(table))
}

/// Whether the tuples are nodes, as in NetworkX's `(0, 0) (0, 1) {}` for a link of a grid.
fn are_names(text: &str, first: &str, given: Option<Format>) -> Result<bool> {
    let separator = table::separator_at(text, first);
    let cells = table::cells_at(text, first, separator);
    if !cells.iter().all(|cell| inside(cell).is_some()) {
        return Ok(cells.len() > 1 && !first.trim_start().starts_with("(("));
    }
    if cells.len() != 2 || first.contains(") {") || given.is_some() {
        return Ok(cells.len() == 2);
    }
    let mut seen = HashSet::new();
    let mut tuples = table::lines(text)
        .take(100_000)
        .flat_map(|(_, line)| table::cells_at(line, line, separator));
    if tuples.any(|tuple| !seen.insert(tuple)) {
        return Ok(true);
    }
    Err(ambiguous(&[("two nodes on a line", Format::Edges), ("two links", Format::Tuples)]))
}

fn inside(item: &str) -> Option<&str> {
    let between = |open, close| item.strip_prefix(open)?.strip_suffix(close);
    between('(', ')').or_else(|| between('[', ']'))
}

/// Splits `part` of `text` at the commas and blanks that are outside all brackets and quotes.
fn items<'a>(text: &str, part: &'a str) -> Result<Vec<&'a str>> {
    let (mut items, mut open, mut start) = (Vec::new(), Vec::new(), None);
    let (mut quote, mut is_comment) = (None, false);
    let at_offset = |at: usize| move |error: Error| error.at_line(line_of(text, &part[at..]));
    for (at, letter) in part.char_indices().chain([(part.len(), '\n')]) {
        is_comment = letter != '\n' && (is_comment || letter == '#' && quote.is_none());
        let is_gap = is_comment || letter.is_whitespace() || letter == ',' || letter == ';';
        if is_gap && quote.is_none() {
            items.extend(start.take_if(|_| open.is_empty()).map(|start| &part[start..at]));
            check_link_count(items.len()).map_err(at_offset(at))?;
            continue;
        }
        start.get_or_insert(at);
        match letter {
            _ if quote.is_some() => drop(quote.take_if(|quote| *quote == letter)),
            '\'' | '"' => quote = Some(letter),
            '(' | '[' | '{' => {
                open.push(letter);
                check_depth(open.len()).map_err(at_offset(at))?;
            }
            ')' | ']' | '}' => match (open.pop(), letter) {
                (Some('('), ')') | (Some('['), ']') | (Some('{'), '}') => {
                    items.extend(start.take_if(|_| open.is_empty()).map(|start| &part[start..=at]));
                }
                _ => {
                    return Err(at_offset(at)(Error::new(format!(
                        "this `{letter}` closes nothing"
                    ))));
                }
            },
            _ => {}
        }
    }
    start.map_or(Ok(items), |at| {
        Err(at_offset(at)(Error::new("a quote or a bracket is not closed")))
    })
}
