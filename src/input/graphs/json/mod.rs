//! The graphs that are kept as JSON: NetJSON, NetworkX's node-link data, meshnet-lab's networks,
//! `meshviewer.json` and olsrd's jsoninfo. Each is a list of links, and most have a list of nodes.

mod value;

use std::borrow::Cow;
use std::collections::HashMap;

use meshproof_model::{Error, Result};

use self::value::{Object, Value, standardise};
use super::builder::{Builder, Direction, Index, check_link_count, check_node_count, weight_among};
use super::olsrd;
use crate::input::Format;
use crate::input::text::{from, shorten, significant_lines};

/// What the two ends of a link may be called.
const SOURCE: [&str; 3] = ["source", "from", "src"];
const TARGET: [&str; 3] = ["target", "to", "dst"];

/// Whether `text` starts with an object, or with a list of objects.
pub fn starts(text: &str) -> bool {
    let text = body(text);
    text.strip_prefix('[').unwrap_or(text).trim_start().starts_with('{')
}

/// The text after any comments, and after the HTTP header that olsrd sends.
fn body(text: &str) -> &str {
    let is_http = text.trim_start().starts_with("HTTP/");
    let mut lines = significant_lines(text).map(|(_, line)| line.trim_start());
    let first = lines.find(|line| !is_http || line.starts_with('{'));
    first.map_or("", |line| from(text, line))
}

/// Reads any of the formats, and says which it was.
pub fn read(text: &str, builder: &mut Builder) -> Result<Format> {
    let text = standardise(text)?;
    let root = Value::parse(&text, Some(body(&text)).filter(|it| !it.is_empty()).unwrap_or(&text))?;
    let top = if root.is_list() { Object(vec![("links".into(), root)]) } else { root.object()? };
    let kind = top.get(&["type"])?.map(|kind| (kind, kind.scalar().trim().to_lowercase()));
    let has_links = top.get(&["links", "edges"])?.is_some();
    let format = match (kind, top.get(&["topology"])?) {
        (Some((_, kind)), _) if kind == "networkgraph" => Format::NetJson,
        (Some((_, kind)), _) if kind == "networkcollection" => {
            let graph = only_graph(root, &top)?;
            return read_graph(graph, &graph.object()?, Format::NetJson, builder);
        }
        (Some((value, _)), _) if !has_links => {
            let kind = shorten(value.text);
            return Err(value.error(format!("its `type` is {kind}; only a NetworkGraph is read")));
        }
        (_, Some(topology)) if topology.is_list() => {
            return read_jsoninfo(topology, builder).map(|()| Format::OlsrdJson);
        }
        _ if top.get(&["directed", "multigraph", "graph", "edges"])?.is_some() => Format::NodeLink,
        _ => Format::MeshnetLab,
    };
    read_graph(root, &top, format, builder)
}

/// The one NetworkGraph of a NetworkCollection, which may also hold routes and devices.
fn only_graph<'a>(root: Value<'a>, top: &Object<'a>) -> Result<Value<'a>> {
    let items = top.get(&["collection"])?.ok_or_else(|| root.error("`collection` is missing"))?;
    let mut graphs = Vec::new();
    for item in items.list(check_node_count)? {
        let kind = item.object()?.get(&["type"])?;
        if kind.is_some_and(|kind| kind.scalar().trim().eq_ignore_ascii_case("NetworkGraph")) {
            graphs.push(item);
        }
    }
    match graphs[..] {
        [graph] => Ok(graph),
        [] => Err(items.error("the collection holds no NetworkGraph")),
        [_, second, ..] => Err(second.error("this is a second graph; keep one in the collection")),
    }
}

fn read_graph(root: Value, top: &Object, format: Format, builder: &mut Builder) -> Result<Format> {
    let mut graph =
        NodeLink { builder, format, aliases: HashMap::new(), is_closed: false, is_by_place: false };
    let result = graph.read(root, top);
    result.map(|()| graph.format).map_err(|error| error.about(graph.format.title()))
}

/// A graph that is being read from its `nodes` and `links`.
struct NodeLink<'a> {
    builder: &'a mut Builder,
    format: Format,
    /// The other addresses of NetJSON's nodes. `None` if two nodes claim one.
    aliases: HashMap<String, Option<Index>>,
    /// Whether the nodes are listed, so that a link may name no other.
    is_closed: bool,
    /// Whether links give their ends as places in `nodes`, as D3 and NetworkX 1 do.
    is_by_place: bool,
}

impl NodeLink<'_> {
    fn read(&mut self, root: Value, top: &Object) -> Result<()> {
        let nodes = top.get(&["nodes"])?.map_or(Ok(Vec::new()), |it| it.list(check_node_count))?;
        let links = match (top.get(&["links"])?, top.get(&["edges"])?) {
            (Some(links), None) | (None, Some(links)) => links.list(check_link_count)?,
            (Some(_), Some(edges)) => return Err(edges.error("it has both `links` and `edges`")),
            (None, None) => return Err(root.error("it has no list of `links` or `edges`")),
        };
        self.is_closed = !nodes.is_empty();
        let is_number = |name: &String| name.parse::<f64>().is_ok();
        for (place, &node) in nodes.iter().enumerate() {
            self.add_node(node, place).map_err(|error| node.blame(error))?;
        }
        self.is_by_place |=
            self.format != Format::NetJson && !self.builder.names().iter().any(is_number);
        let is_undirected = top.get(&["directed"])?.is_some_and(|it| it.scalar() == "false");
        let direction = if is_undirected { Direction::Both } else { Direction::Forward };
        links
            .into_iter()
            .try_for_each(|it| self.add_link(it, direction).map_err(|error| it.blame(error)))
    }

    fn add_node(&mut self, node: Value, place: usize) -> Result<()> {
        if !node.is_object() {
            return self.builder.declare(&name(node)?).map(drop);
        }
        let node = node.object()?;
        if place == 0 && self.format != Format::NetJson && node.get(&["node_id"])?.is_some() {
            self.format = Format::Meshviewer;
        }
        let keys: &[&str] = match self.format {
            Format::NetJson => &["id"],
            Format::Meshviewer => &["node_id"],
            _ => &["id", "name"],
        };
        let id =
            node.get(keys)?.ok_or_else(|| Error::new(format!("this node has no `{}`", keys[0])))?;
        self.is_by_place |= self.format != Format::Meshviewer && node.get(&["id"])?.is_none();
        let index = self.builder.declare(&name(id)?)?;
        if let Some(addresses) = node.get(&["local_addresses"])? {
            for address in addresses.list(check_node_count)? {
                let owner = self.aliases.entry(name(address)?.trim().into()).or_insert(Some(index));
                owner.take_if(|owner| *owner != index);
            }
            check_link_count(self.aliases.len())?;
        }
        Ok(())
    }

    fn add_link(&mut self, link: Value, mut direction: Direction) -> Result<()> {
        let (ends, weight) = if link.is_list() {
            let items = link.list(check_node_count)?;
            ([0, 1].map(|place| items.get(place).copied()), items.get(2).copied())
        } else {
            let link = link.object()?;
            // A mesh's map lists a link once, with the quality of each direction.
            if link.get(&["source_tq"])?.and(link.get(&["target_tq"])?).is_some() {
                direction = Direction::Both;
            }
            ([link.get(&SOURCE)?, link.get(&TARGET)?], weight_among(link.0.into_iter()))
        };
        let [Some(source), Some(target)] = ends else {
            bail!("a link needs a `source` and a `target`")
        };
        let ends = [self.find(source)?, self.find(target)?];
        if self.format == Format::NetJson && source.text == target.text {
            bail!("a link joins `{}` to itself", shorten(&source.scalar()));
        }
        self.builder.link(ends, direction, weight.map(Value::scalar).as_deref())
    }

    fn find(&mut self, end: Value) -> Result<Index> {
        // D3 replaces a link's ends with the nodes themselves.
        let id = if end.is_object() { end.object()?.get(&["id", "name"])? } else { None };
        let name = name(id.unwrap_or(end))?;
        if !self.is_closed {
            return self.builder.node(&name);
        }
        let place = end.text.parse().ok().filter(|&place| place < self.builder.names().len());
        match (place.filter(|_| self.is_by_place), self.aliases.get(name.trim())) {
            (Some(place), _) => Ok(place),
            (_, Some(&owner)) => (self.builder.find(&name).or(owner)).ok_or_else(|| {
                end.error(format!("two nodes have the address `{}`", shorten(&name)))
            }),
            _ => self.builder.declared(&name).map_err(|error| end.blame(error)),
        }
    }
}

/// An id as a name. A list is one of Python's tuples, such as the place of a node in a grid.
fn name(id: Value<'_>) -> Result<Cow<'_, str>> {
    if id.is_list() {
        let parts: Vec<_> = id.list(check_node_count)?.into_iter().map(Value::scalar).collect();
        return Ok(format!("({})", parts.join(", ")).into());
    }
    if !id.text.starts_with(|c: char| c == '"' || c == '-' || c.is_ascii_digit()) {
        return Err(id.error("a node's id is a string or a number"));
    }
    Ok(id.text.strip_suffix(".0").map_or_else(|| id.scalar(), Cow::Borrowed))
}

/// Reads the `topology` of olsrd's jsoninfo.
fn read_jsoninfo(topology: Value, builder: &mut Builder) -> Result<()> {
    let mut links = olsrd::Links::new(builder);
    for entry in topology.list(check_link_count)? {
        let link = entry.object()?;
        let (Some(from), Some(to)) = (link.get(&["lasthopip"])?, link.get(&["destinationip"])?)
        else {
            return Err(entry.error("a link needs a `lastHopIP` and a `destinationIP`"));
        };
        let cost = link.get(&["tcedgecost"])?.map(Value::scalar);
        links
            .add([&name(from)?, &name(to)?], cost.as_deref())
            .map_err(|error| entry.blame(error))?;
    }
    links.finish()
}
