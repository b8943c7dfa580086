//! graph6, as nauty writes it: one graph on each line.
//!
//! Each character holds six bits, plus 63. The number of nodes comes first, and then the upper
//! triangle of the adjacency matrix, column by column.

use std::collections::HashMap;

use meshproof_model::{Error, Graph, Names, NodeId, Result};

use super::builder::check_link_count;
use crate::input::text::significant_lines;

const MAX_GRAPHS: usize = 100_000;
const MAX_NODES: usize = 4_096;
const HEADER: &str = ">>graph6<<";
const OFFSET: u8 = 63;

/// Whether `text` starts as graph6 does, or as one of its sister formats.
pub fn starts(text: &str) -> bool {
    significant_lines(text).next().is_some_and(|(_, line)| {
        let line = line.trim();
        let is_sister =
            line.strip_prefix([':', '&']).is_some_and(|rest| rest.bytes().all(is_digit));
        line.starts_with(">>") || is_sister || split(line).is_ok()
    })
}

pub fn parse(text: &str) -> Result<Vec<Graph>> {
    let lines = significant_lines(text)
        .map(|(number, line)| (number, line.trim().trim_start_matches(HEADER)))
        .filter(|(_, line)| !line.is_empty());
    if let Some((number, _)) = lines.clone().nth(MAX_GRAPHS) {
        let cause = format!("a file may hold at most {MAX_GRAPHS} graphs");
        return Err(Error::new(cause).at_line(number));
    }
    let (mut graphs, mut links, mut names) = (Vec::new(), 0, HashMap::new());
    for (number, line) in lines {
        let (nodes, matrix) = split(line).map_err(|error| error.at_line(number))?;
        links += matrix.iter().map(|&digit| (digit - OFFSET).count_ones() as usize).sum::<usize>();
        check_link_count(links).map_err(|error| error.at_line(number))?;
        let names = names.entry(nodes).or_insert_with(|| Names::numbered(nodes));
        let pairs = NodeId::all(nodes).flat_map(|b| NodeId::all(b.index()).map(move |a| (a, b)));
        let joined = pairs.zip(bits(matrix)).filter_map(|(pair, bit)| bit.then_some(pair));
        graphs.push(Graph::new(names.clone(), joined));
    }
    if graphs.is_empty() { Err(Error::new("it holds no graph")) } else { Ok(graphs) }
}

/// A line's number of nodes, and the characters of its matrix.
fn split(line: &str) -> Result<(usize, &[u8])> {
    if line.starts_with([':', ';', '&', '>']) {
        bail!("sparse6 and digraph6 are not read; convert with nauty's `copyg -g`");
    }
    if let Some(stray) = line.chars().find(|&letter| !u8::try_from(letter).is_ok_and(is_digit)) {
        bail!("{stray:?} cannot occur in graph6");
    }
    let (size, matrix) = match line.as_bytes() {
        [b'~', rest @ ..] => rest.split_at_checked(3),
        short => short.split_at_checked(1),
    }
    .ok_or_else(|| Error::new("the number of nodes is cut short"))?;
    let nodes = bits(size).fold(0, |number, bit| number * 2 + usize::from(bit));
    bail_if!(!(1..=MAX_NODES).contains(&nodes), "a graph6 graph may have 1 to {MAX_NODES} nodes");
    let pairs = nodes * (nodes - 1) / 2;
    if matrix.len() != pairs.div_ceil(6) {
        let (needed, found) = (size.len() + pairs.div_ceil(6), size.len() + matrix.len());
        let cause = format!("a graph of {nodes} nodes takes {needed} characters, not {found}");
        return Err(Error::new(cause));
    }
    if bits(&matrix[pairs / 6..]).skip(pairs % 6).any(|bit| bit) {
        bail!("the last character has bits beyond the graph's end");
    }
    Ok((nodes, matrix))
}

fn is_digit(byte: u8) -> bool {
    (OFFSET..OFFSET + 64).contains(&byte)
}

fn bits(digits: &[u8]) -> impl Iterator<Item = bool> + '_ {
    digits.iter().flat_map(|digit| (0..6).rev().map(move |bit| (digit - OFFSET) >> bit & 1 == 1))
}
