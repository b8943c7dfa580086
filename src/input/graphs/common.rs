//! What the readers of graphs share: comments, valid names, and limits on size.

use meshproof_model::{Error, ErrorKind, MAX_NODES, Result};

/// The most links that a file may hold, over all its graphs.
pub const MAX_LINKS: usize = 2_000_000;

/// Whether `text` is a link such as `0-1`, `A-B` or `n1-n2`, and not a name such as `my-mesh`.
pub fn is_plainly_a_link(text: &str) -> bool {
    let is_label = |name: &str| {
        let mut letters = name.trim().chars();
        letters.next().is_some_and(char::is_alphanumeric)
            && letters.all(|letter| letter.is_ascii_digit() || letter == '.')
    };
    text.split_once('-').is_some_and(|(a, b)| is_label(a) && is_label(b))
}

/// The lines that are neither blank nor comments, each with its number.
pub fn significant_lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    const COMMENTS: [&str; 4] = ["#", "\"#", "%", "//"];
    const FAILED_CELLS: [&str; 7] =
        ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"];
    (1..).zip(text.lines()).filter(|(_, line)| {
        let starts = |marks: &[&str]| marks.iter().any(|mark| line.trim_start().starts_with(mark));
        !line.trim().is_empty() && (!starts(&COMMENTS) || starts(&FAILED_CELLS))
    })
}

pub fn check_name(name: &str) -> Result<()> {
    bail_if!(name.is_empty(), "a node's name is empty");
    bail_if!(name.contains(char::is_control), "the name {name:?} holds a control character");
    Ok(())
}

pub fn check_link(a: &str, b: &str) -> Result<()> {
    check_name(a).and(check_name(b))?;
    bail_if!(a == b, "a link joins `{a}` to itself");
    Ok(())
}

pub fn check_node_count(nodes: usize) -> Result<()> {
    let cause = || format!("a network may have at most {MAX_NODES} nodes");
    if nodes > MAX_NODES { Err(Error::of_kind(ErrorKind::TooLarge, cause())) } else { Ok(()) }
}

pub fn check_link_count(links: usize) -> Result<()> {
    let cause = || format!("a file may hold at most {MAX_LINKS} links");
    if links > MAX_LINKS { Err(Error::of_kind(ErrorKind::TooLarge, cause())) } else { Ok(()) }
}
