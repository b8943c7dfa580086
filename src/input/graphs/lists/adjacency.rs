//! Adjacency lists: each row is a node, and then its neighbours.

use std::collections::HashSet;

use meshproof_model::Result;

use super::names;
use crate::input::graphs::builder::{Builder, MAX_LINKS};
use crate::input::table::Row;

/// Whether the rows can hardly be anything else.
pub fn is_certain(rows: &[Row]) -> bool {
    if rows.iter().map(|row| row.cells.len()).sum::<usize>() > MAX_LINKS {
        return false;
    }
    let lists = lists(rows);
    if have_colons(rows) {
        // The colons may instead number the rows, and a row may end in a weight.
        let heads: HashSet<&str> = lists.iter().map(|list| list[0]).collect();
        let mut others = lists.iter().flat_map(|list| &list[1..]);
        let is_number = |name: &str| name.parse::<f64>().is_ok();
        let is_like_heads = |name: &&str| {
            heads.contains(name)
                || is_number(name) == is_number(lists[0][0]) && !name.contains(['.', ':', '(', '='])
        };
        return others.all(is_like_heads);
    }
    let is_uneven = lists.iter().any(|list| list.len() != lists[0].len());
    let is_packed = rows.iter().zip(&lists).any(|(row, list)| row.cells.len() < list.len());
    let is_unlike_links =
        is_uneven || is_packed || lists[0].len() > super::edges::MOST_UNNAMED_COLUMNS;
    // NetworkX lists each link once, so its last node stands alone.
    let has_lone_node = lists.iter().any(|list| list.len() == 1);
    let has_link = lists.iter().any(|list| list.len() > 1);
    is_unlike_links
        && has_link
        && are_closed(&lists)
        && (has_lone_node || is_packed || are_mutual(&lists))
}

/// Whether each node has one row, and is not its own neighbour.
pub fn is_closed(rows: &[Row]) -> bool {
    are_closed(&lists(rows))
}

pub fn read(rows: &[Row], builder: &mut Builder) -> Result<()> {
    for (row, list) in rows.iter().zip(lists(rows)) {
        let mut add = || {
            names::node(list[0], builder)?;
            list[1..].iter().try_for_each(|other| names::link([list[0], other], None, builder))
        };
        add().map_err(|error| error.at_line(row.line))?;
    }
    Ok(())
}

/// Whether each row starts as `a: b c` does. An IPv6 address may end in two colons.
pub fn have_colons(rows: &[Row]) -> bool {
    rows.iter().all(|row| {
        let head =
            row.cell(0).split_once(": ").map(|(head, _)| head).or(row.cell(0).strip_suffix(':'));
        head.is_some_and(|head| !head.ends_with(':') && !head.trim().contains(' '))
            || row.cell(1) == ":"
    })
}

/// Each row's names. A cell may hold several, as in `a: [b, c]` or `a,"b c"`.
fn lists<'a>(rows: &[Row<'a>]) -> Vec<Vec<&'a str>> {
    let heads: HashSet<&str> = rows.iter().map(|row| row.cell(0)).collect();
    let has_colons = have_colons(rows)
        || rows
            .iter()
            .all(|row| row.cell(0).matches(':').count() == 1 && !row.cell(1).contains(':'));
    let parts = |cell: &'a str| {
        let parts = cell.split(|c: char| c.is_whitespace() || ",;|[]'\"".contains(c));
        parts.filter(|part| !part.is_empty() && *part != ":")
    };
    let list = |row: &Row<'a>| {
        let (head, first) = match row.cell(0).rsplit_once(':').filter(|_| has_colons) {
            Some((head, rest)) => (head.trim().trim_matches(['\'', '"']), rest),
            None => (row.cell(0), ""),
        };
        let mut list = vec![head];
        for &cell in [first].iter().chain(&row.cells[1..]).filter(|cell| !cell.is_empty()) {
            let is_packed =
                has_colons || !heads.contains(cell) && parts(cell).all(|it| heads.contains(it));
            if is_packed { list.extend(parts(cell).take(MAX_LINKS + 1)) } else { list.push(cell) }
        }
        list
    };
    rows.iter().map(list).collect()
}

fn are_closed(lists: &[Vec<&str>]) -> bool {
    let heads: HashSet<&str> = lists.iter().map(|list| list[0]).collect();
    let is_sound =
        |list: &Vec<&str>| list[1..].iter().all(|it| *it != list[0] && heads.contains(it));
    heads.len() == lists.len() && lists.iter().all(is_sound)
}

fn are_mutual(lists: &[Vec<&str>]) -> bool {
    let links: HashSet<_> =
        lists.iter().flat_map(|list| list[1..].iter().map(|&it| (list[0], it))).collect();
    links.iter().all(|&(a, b)| links.contains(&(b, a)))
}
