//! A NetJSON NetworkGraph, as mesh routing daemons and their maps export it.
//!
//! Only the nodes' ids and the links' ends are read. Every link is taken to work both ways.

use std::collections::HashSet;
use std::fmt;
use std::marker::PhantomData;

use meshproof_model::{Error, Graph, Result};
use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};

use super::common::{check_link, check_link_count, check_name, check_node_count};
use crate::input::text::line_at;

#[derive(Deserialize)]
#[serde(expecting = "a NetJSON object")]
struct Object {
    r#type: String,
}

#[derive(Deserialize)]
struct NetworkGraph<'a> {
    #[serde(borrow, deserialize_with = "nodes")]
    nodes: Vec<Node<'a>>,
    #[serde(borrow, deserialize_with = "links")]
    links: Vec<Link<'a>>,
}

fn nodes<'a, D: Deserializer<'a>>(from: D) -> std::result::Result<Vec<Node<'a>>, D::Error> {
    from.deserialize_seq(Bounded(check_node_count, PhantomData))
}

fn links<'a, D: Deserializer<'a>>(from: D) -> std::result::Result<Vec<Link<'a>>, D::Error> {
    from.deserialize_seq(Bounded(check_link_count, PhantomData))
}

/// Reads a list, and stops as soon as its length is refused.
struct Bounded<T>(fn(usize) -> Result<()>, PhantomData<T>);

impl<'a, T: Deserialize<'a>> Visitor<'a> for Bounded<T> {
    type Value = Vec<T>;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a sequence")
    }

    fn visit_seq<A: SeqAccess<'a>>(self, mut from: A) -> std::result::Result<Vec<T>, A::Error> {
        let mut list = Vec::new();
        while let Some(item) = from.next_element()? {
            list.push(item);
            self.0(list.len()).map_err(de::Error::custom)?;
        }
        Ok(list)
    }
}

#[derive(Deserialize)]
#[serde(expecting = "a node, with an `id`")]
struct Node<'a> {
    #[serde(borrow)]
    id: Id<'a>,
}

#[derive(Deserialize)]
#[serde(expecting = "a link, with a `source` and a `target`")]
struct Link<'a> {
    #[serde(borrow)]
    source: Id<'a>,
    #[serde(borrow)]
    target: Id<'a>,
}

#[derive(Deserialize)]
#[serde(untagged, expecting = "a node's id is a string or a whole number")]
enum Id<'a> {
    /// A slice of the file, which therefore knows its line.
    Plain(&'a str),
    Escaped(String),
    Number(u64),
}

impl Id<'_> {
    fn name(&self) -> String {
        match self {
            Self::Plain(name) => name.trim().to_owned(),
            Self::Escaped(name) => name.trim().to_owned(),
            Self::Number(number) => number.to_string(),
        }
    }

    fn blame(&self, error: Error, text: &str) -> Error {
        let Self::Plain(slice) = self else { return error };
        error.at_line(line_at(text, slice.as_ptr().addr() - text.as_ptr().addr()))
    }
}

pub fn parse(text: &str) -> Result<Graph> {
    let Object { r#type } = json(text)?;
    if !r#type.trim().eq_ignore_ascii_case("NetworkGraph") {
        bail!("its `type` is {type:?}; only a NetworkGraph is read");
    }
    let graph: NetworkGraph = json(text)?;

    let nodes: Vec<String> = graph.nodes.iter().map(|node| node.id.name()).collect();
    let nodes: Vec<&str> = nodes.iter().map(String::as_str).collect();
    let mut known = HashSet::new();
    for (index, (node, &name)) in graph.nodes.iter().zip(&nodes).enumerate() {
        let blame = |error: Error| node.id.blame(error.about(format!("nodes[{index}]")), text);
        check_name(name).map_err(blame)?;
        if !known.insert(name) {
            return Err(blame(Error::new(format!("an earlier node has the id `{name}` too"))));
        }
    }

    let mut links = Vec::new();
    for (index, link) in graph.links.iter().enumerate() {
        let blame = |id: &Id, error: Error| id.blame(error.about(format!("links[{index}]")), text);
        let find = |id: &Id| {
            let stranger = || Error::new(format!("{:?} is not among the `nodes`", id.name()));
            known.get(&*id.name()).copied().ok_or_else(|| blame(id, stranger()))
        };
        let (a, b) = (find(&link.source)?, find(&link.target)?);
        check_link(a, b).map_err(|error| blame(&link.source, error))?;
        links.push((a, b));
    }
    Graph::from_names(&nodes, &links)
}

fn json<'a, T: Deserialize<'a>>(text: &'a str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| {
        let (line, column) = (error.line(), error.column());
        let cause = error.to_string();
        let cause = cause.trim_end_matches(&format!(" at line {line} column {column}"));
        Error::new(format!("{cause} (column {column})")).about("NetJSON").at_line(line)
    })
}
