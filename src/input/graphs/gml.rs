//! GML, the Graph Modelling Language: keys with values, where a value may be a list in brackets.
//!
//! Nodes are named by their `id`, since labels may repeat.

use std::collections::HashSet;

use meshproof_model::{Error, Result};

use super::builder::{
    Builder, Direction, check_depth, check_link_count, weight_among, weight_rank,
};
use crate::input::text::{line_of, shorten};

/// The text that is still to be read.
struct Parser<'a> {
    text: &'a str,
    rest: &'a str,
}

/// The values of a node or an edge that matter, under their keys.
type Record<'a> = Vec<(&'a str, &'a str)>;

/// Whether `text` has `graph [`, after at most a few keys such as `Creator`.
pub fn starts(text: &str) -> bool {
    let mut parser = Parser { text, rest: text };
    let mut pairs = std::iter::from_fn(|| parser.pair().ok().flatten()).take(8);
    pairs.any(|(key, value)| key.eq_ignore_ascii_case("graph") && value == "[")
}

pub fn read(text: &str, builder: &mut Builder) -> Result<()> {
    let (mut parser, mut has_graph) = (Parser { text, rest: text }, false);
    while let Some((key, value)) = parser.pair()? {
        match (&*key.to_ascii_lowercase(), value) {
            ("graph", "[") if has_graph => {
                return Err(parser.error(key, "this is a second graph; keep one in a file"));
            }
            ("graph", "[") => has_graph = parser.graph(builder).map(|()| true)?,
            ("node" | "edge", "[") => return Err(parser.error(key, "this is outside the graph")),
            (_, "[") => drop(parser.record(1)?),
            _ => {}
        }
    }
    if !parser.rest.is_empty() {
        return Err(parser.error(parser.rest, "this `]` closes nothing"));
    }
    if has_graph { Ok(()) } else { Err(Error::new("GML starts with `graph [`").at_line(1)) }
}

impl<'a> Parser<'a> {
    fn graph(&mut self, builder: &mut Builder) -> Result<()> {
        let (mut direction, mut edges, mut labels) = (Direction::Both, Vec::new(), HashSet::new());
        let text = self.text;
        let at = |place: &'a str| move |error: Error| error.at_line(line_of(text, place));
        while let Some((key, value)) = self.pair()? {
            match (&*key.to_ascii_lowercase(), value) {
                ("node", "[") => {
                    let node = self.record(2)?;
                    let id = only(&node, "id").map_err(at(key))?;
                    builder.declare(id).map_err(at(key))?;
                    labels.extend(only(&node, "label").ok().filter(|&label| label != id));
                }
                ("edge", "[") => {
                    let edge = self.record(2)?;
                    let [a, b] = ["source", "target"].map(|end| only(&edge, end).map_err(at(key)));
                    edges.push(([a?, b?], weight_among(edge.into_iter())));
                    check_link_count(edges.len()).map_err(at(key))?;
                }
                (_, "[") => {
                    let has = |name: &str, list: &Record| only(list, name).is_ok();
                    let list = self.record(2)?;
                    if has("id", &list) || has("source", &list) && has("target", &list) {
                        let cause = format!("`{}` is neither `node` nor `edge`", shorten(key));
                        return Err(self.error(key, &cause));
                    }
                }
                ("directed", "1") => direction = Direction::Forward,
                _ => {}
            }
        }
        self.close()?;
        for ([a, b], weight) in edges {
            let find = |end| builder.declared(end).map_err(at(end));
            builder.link([find(a)?, find(b)?], direction, weight).map_err(at(a))?;
        }
        // NetworkX numbers the ids from 0, and keeps the names that the user knows as labels.
        if labels.len() == builder.names().len()
            && labels.iter().any(|label| builder.find(label).is_some())
        {
            builder.remarks.push("nodes are named by their ids, and not by their labels".into());
        }
        Ok(())
    }

    /// Reads a list up to its `]`. Lists within it are skipped.
    fn record(&mut self, depth: usize) -> Result<Record<'a>> {
        const MOST_KEPT: usize = 32;
        check_depth(depth).map_err(|error| error.at_line(line_of(self.text, self.rest)))?;
        let mut record = Record::new();
        while let Some((key, value)) = self.pair()? {
            let is = |names: &[&str]| names.iter().any(|name| key.eq_ignore_ascii_case(name));
            if value == "[" && is(&["node", "edge", "graph"]) {
                return Err(self.error(key, "this is inside another list; is a `]` missing?"));
            } else if value == "[" {
                self.record(depth + 1)?;
            } else if record.len() < MOST_KEPT
                && (is(&["id", "label", "source", "target"]) || weight_rank(key).is_some())
            {
                record.push((key, value.trim_matches('"')));
            }
        }
        self.close().map(|()| record)
    }

    fn close(&mut self) -> Result<()> {
        let unclosed = || self.error(&self.text[self.text.trim_end().len()..], "a `]` is missing");
        self.rest = self.rest.strip_prefix(']').ok_or_else(unclosed)?;
        Ok(())
    }

    /// The next key with its value, or with the `[` that opens it. `None` at a `]` or the end.
    fn pair(&mut self) -> Result<Option<(&'a str, &'a str)>> {
        let Some(key) = self.token()? else { return Ok(None) };
        if !key.starts_with(|c: char| c.is_alphabetic() || c == '_') {
            return Err(self.error(key, &format!("expected a key, and found `{}`", shorten(key))));
        }
        match self.token()? {
            Some(value) => Ok(Some((key, value))),
            None => Err(self.error(key, &format!("`{}` has no value", shorten(key)))),
        }
    }

    fn token(&mut self) -> Result<Option<&'a str>> {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with('#') {
            self.rest = self.rest.trim_start_matches(|c| c != '\n').trim_start();
        }
        let ends_word = |c: char| c.is_whitespace() || "[]\"".contains(c);
        let length = match self.rest.chars().next() {
            None | Some(']') => return Ok(None),
            Some('[') => 1,
            Some('"') => match self.rest[1..].find('"') {
                Some(length) => length + 2,
                None => return Err(self.error(self.rest, "a quote is not closed")),
            },
            Some(_) => self.rest.find(ends_word).unwrap_or(self.rest.len()),
        };
        let token;
        (token, self.rest) = self.rest.split_at(length);
        Ok(Some(token))
    }

    fn error(&self, place: &str, cause: &str) -> Error {
        Error::new(cause).about("GML").at_line(line_of(self.text, place))
    }
}

/// The one value of `key`.
fn only<'a>(record: &Record<'a>, key: &str) -> Result<&'a str> {
    let mut values = record.iter().filter(|(name, _)| name.eq_ignore_ascii_case(key));
    match (values.next(), values.next()) {
        (Some((_, value)), None) => Ok(value),
        (None, _) => bail!("`{key}` is missing"),
        _ => bail!("`{key}` is given twice"),
    }
}
