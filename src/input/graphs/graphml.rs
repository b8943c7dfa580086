//! GraphML, as NetworkX, yEd, Gephi, igraph and the Internet Topology Zoo write it.
//!
//! Nodes are named by their `id`. The parser streams, and expands no entity that a file defines.

use meshproof_model::{Error, Result};
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::builder::{Builder, Direction, check_depth, check_link_count, weight_rank};
use crate::input::text::{line_at, shorten};

/// The most attributes of one element. Looking for a repeated one takes the square of this.
const MAX_ATTRIBUTES: usize = 100;

/// The `<key>` whose data is an edge's weight.
struct WeightKey {
    rank: usize,
    id: String,
    default: Option<String>,
}

/// An edge waits until the file's end, since its nodes may come after it.
struct Edge {
    offset: usize,
    ends: [String; 2],
    direction: Direction,
    weight: Option<String>,
}

/// What an open element is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Element {
    Root,
    WeightKey,
    DefaultWeight,
    Graph,
    Node,
    Edge,
    Weight,
    Other,
}

struct Document<'a> {
    builder: &'a mut Builder,
    open: Vec<Element>,
    weight_key: Option<WeightKey>,
    /// The graph's `edgedefault`, once the graph has begun.
    direction: Option<Direction>,
    edges: Vec<Edge>,
}

/// Whether `text` starts as XML does.
pub fn starts(text: &str) -> bool {
    let start: String = text.trim_start().chars().take(20).collect();
    let start = start.to_lowercase();
    ["<?xml", "<!", "<html", "<gexf", "<graph "].iter().any(|it| start.starts_with(it))
        || start.starts_with('<') && start.contains("graphml")
}

pub fn read(text: &str, builder: &mut Builder) -> Result<()> {
    let (open, edges) = Default::default();
    let mut document = Document { builder, open, weight_key: None, direction: None, edges };
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let at = |offset: usize| move |error: Error| error.at_line(line_at(text, offset));
    loop {
        let offset = reader.buffer_position() as usize;
        match reader.read_event() {
            Ok(Event::Eof) => break,
            Ok(event) => document.take(event, offset).map_err(at(offset))?,
            Err(error) => return Err(at(reader.error_position() as usize)(not_xml(error))),
        }
    }
    let Document { open, weight_key, direction, edges, .. } = document;
    let at_end = at(text.trim_end().len());
    if !open.is_empty() {
        return Err(at_end(Error::new("the file ends before `</graphml>`")));
    }
    direction.ok_or_else(|| at_end(Error::new("it holds no `<graph>`")))?;
    let default = weight_key.and_then(|key| key.default);
    for Edge { offset, ends: [a, b], direction, weight } in edges {
        let mut add = || {
            let ends = [builder.declared(&a)?, builder.declared(&b)?];
            builder.link(ends, direction, weight.as_deref().or(default.as_deref()))
        };
        add().map_err(at(offset))?;
    }
    Ok(())
}

impl Document<'_> {
    fn take(&mut self, event: Event<'_>, offset: usize) -> Result<()> {
        match event {
            Event::Start(tag) => {
                check_depth(self.open.len() + 1)?;
                let element = self.enter(&tag, offset)?;
                self.open.push(element);
            }
            Event::End(_) => drop(self.open.pop()),
            Event::Text(text) => self.text(&text.into_inner())?,
            Event::CData(text) => self.text(&text.into_inner())?,
            Event::GeneralRef(name) => {
                let reference = format!("&{};", name.into_inner());
                self.text(&quick_xml::escape::unescape(&reference).map_err(not_xml)?)?;
            }
            Event::DocType(text) => {
                let has_entities = text.into_inner().contains("<!ENTITY");
                bail_if!(has_entities, "XML entities are not read; write their values out");
            }
            _ => {}
        }
        Ok(())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        let value = match self.open.last() {
            Some(Element::Weight) => self.edges.last_mut().map(|edge| &mut edge.weight),
            Some(Element::DefaultWeight) => self.weight_key.as_mut().map(|key| &mut key.default),
            // This is what is left of a node or an edge that has lost its `<`.
            Some(Element::Graph) if !text.trim().is_empty() => {
                bail!("`{}` stands outside any node or edge", shorten(text.trim()))
            }
            _ => None,
        };
        value.into_iter().for_each(|value| value.get_or_insert_default().push_str(text));
        Ok(())
    }

    fn enter(&mut self, tag: &BytesStart<'_>, offset: usize) -> Result<Element> {
        let name = tag.local_name().into_inner().to_lowercase();
        let optional = |key| attribute(tag, key);
        let required =
            |key| optional(key)?.ok_or_else(|| Error::new(format!("this {name} has no `{key}`")));
        Ok(match (self.open.last(), &*name) {
            (None, "graphml") => Element::Root,
            (None, _) => bail!("this is XML, but `<{}>` does not start GraphML", shorten(&name)),
            (Some(Element::Root), "key") => self.key(tag)?,
            (Some(Element::WeightKey), "default") => Element::DefaultWeight,
            (Some(Element::Root), "graph") => {
                bail_if!(self.direction.is_some(), "this is a second graph; keep one in a file");
                let is_undirected = says(optional("edgedefault")?, &["undirected"]);
                self.direction =
                    Some(if is_undirected { Direction::Both } else { Direction::Forward });
                Element::Graph
            }
            (Some(Element::Graph), "node") => {
                self.builder.declare(&required("id")?).map(|_| Element::Node)?
            }
            (Some(Element::Graph), "edge") => {
                check_link_count(self.edges.len() + 1)?;
                let direction = match optional("directed")? {
                    None => self.direction.unwrap_or(Direction::Forward),
                    value if says(value.clone(), &["false", "0"]) => Direction::Both,
                    _ => Direction::Forward,
                };
                let ends = [required("source")?, required("target")?];
                self.edges.push(Edge { offset, ends, direction, weight: None });
                Element::Edge
            }
            (Some(Element::Edge), "data") => match &self.weight_key {
                Some(key) if optional("key")?.as_ref() == Some(&key.id) => Element::Weight,
                _ => Element::Other,
            },
            (Some(Element::Node | Element::Edge), "graph") => {
                bail!("a graph inside a node or an edge is not read; ungroup its nodes")
            }
            (Some(Element::Graph), "data" | "desc") => Element::Other,
            (Some(Element::Graph), _)
            | (Some(Element::Root | Element::Node | Element::Edge), "node" | "edge") => {
                bail!("`<{}>` is not read here; a graph holds nodes and edges", shorten(&name))
            }
            _ => Element::Other,
        })
    }

    fn key(&mut self, tag: &BytesStart<'_>) -> Result<Element> {
        let id = attribute(tag, "id")?.unwrap_or_default();
        let rank = weight_rank(attribute(tag, "attr.name")?.as_ref().unwrap_or(&id));
        let is_for_edges = !says(attribute(tag, "for")?, &["node", "graph", "graphml", "port"]);
        let is_best = |&rank: &usize| self.weight_key.as_ref().is_none_or(|key| rank < key.rank);
        let Some(rank) = rank.filter(is_best).filter(|_| is_for_edges) else {
            return Ok(Element::Other);
        };
        self.weight_key = Some(WeightKey { rank, id, default: None });
        Ok(Element::WeightKey)
    }
}

fn attribute(tag: &BytesStart<'_>, key: &str) -> Result<Option<String>> {
    let mut found = None;
    for (count, attribute) in tag.attributes().enumerate() {
        bail_if!(
            count == MAX_ATTRIBUTES,
            "an element may have at most {MAX_ATTRIBUTES} attributes"
        );
        let attribute = attribute.map_err(not_xml)?;
        bail_if!(attribute.value.contains('<'), "a quote is not closed, or a value holds a `<`");
        if attribute.key.into_inner().eq_ignore_ascii_case(key) {
            found =
                Some(attribute.normalized_value(XmlVersion::Implicit1_0).map_err(not_xml)?.into());
        }
    }
    Ok(found)
}

fn says(value: Option<String>, words: &[&str]) -> bool {
    value.is_some_and(|value| words.contains(&&*value.trim().to_lowercase()))
}

fn not_xml(error: impl ToString) -> Error {
    let cause: String = error.to_string().chars().take(200).collect();
    Error::new(cause).about("broken XML")
}
