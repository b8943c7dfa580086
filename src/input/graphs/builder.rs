//! Collects the nodes and links that a reader finds, and makes a graph of them.

use std::collections::{BTreeMap, HashMap};

use meshproof_model::{Error, ErrorKind, Graph, Links, MAX_NODES, NodeId, Result};

use crate::input::Format;
use crate::input::table::{heading, number};
use crate::input::text::{counted, shorten};

/// The most links that a file may hold, over all its graphs.
pub const MAX_LINKS: usize = 2_000_000;

/// How deep the brackets or elements of a file may nest.
pub const MAX_DEPTH: usize = 128;

/// What files call a link's cost, in order of preference.
const WEIGHTS: [&str; 4] = ["cost", "weight", "metric", "etx"];

/// How to read a file: `--format`, `--directed` and `--weighted`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reading {
    pub format: Option<Format>,
    pub directed: bool,
    pub weighted: bool,
}

/// Which way a file says that a link works.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// From its first end to its second.
    Forward,
    Both,
}

/// A node, by the order in which the file first mentions it.
pub type Index = usize;

pub struct Builder {
    pub reading: Reading,
    indices: HashMap<String, Index>,
    names: Vec<String>,
    links: Vec<([Index; 2], Direction, Option<f64>)>,
    /// What the user should know about how the file was read.
    pub remarks: Vec<String>,
}

impl Builder {
    pub fn new(reading: Reading) -> Self {
        let (indices, names, links, remarks) = Default::default();
        Self { reading, indices, names, links, remarks }
    }

    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// The node of this name, which is added if it is new.
    pub fn node(&mut self, name: &str) -> Result<Index> {
        self.find(name).map_or_else(|| self.declare(name), Ok)
    }

    /// Adds a node from a list of nodes, in which no name may repeat.
    pub fn declare(&mut self, name: &str) -> Result<Index> {
        let name = name.trim();
        check_name(name)?;
        check_node_count(self.names.len() + 1)?;
        let is_new = self.indices.insert(name.into(), self.names.len()).is_none();
        bail_if!(!is_new, "an earlier node has the id `{}` too", shorten(name));
        self.names.push(name.into());
        Ok(self.names.len() - 1)
    }

    pub fn find(&self, name: &str) -> Option<Index> {
        self.indices.get(name.trim()).copied()
    }

    /// The node of this name, which must have been declared.
    pub fn declared(&self, name: &str) -> Result<Index> {
        let missing = || Error::new(format!("`{}` is not among the nodes", shorten(name)));
        self.find(name).ok_or_else(missing)
    }

    /// Adds a link. Its weight is looked at only if the user has asked for weights.
    pub fn link(
        &mut self,
        ends: [Index; 2],
        direction: Direction,
        weight: Option<&str>,
    ) -> Result<()> {
        check_link_count(self.links.len() + 1)?;
        let weight = weight.map(str::trim).filter(|it| self.reading.weighted && !it.is_empty());
        let parse = |text| match number(text, None).map_err(|error| error.about("its weight"))? {
            weight if weight > 0.0 => Ok(weight),
            weight => bail!("its weight, {weight:?}, is not above 0"),
        };
        let direction = if self.reading.directed { direction } else { Direction::Both };
        self.links.push((ends, direction, weight.map(parse).transpose()?));
        Ok(())
    }

    /// The graph, and the remarks on it.
    pub fn finish(mut self) -> Result<(Graph, Vec<String>)> {
        bail_if!(self.names.is_empty(), "it holds no node and no link");
        let names: Vec<&str> = self.names.iter().map(String::as_str).collect();
        let graph = Graph::from_names(&names, &[])?;
        let mut ids = vec![NodeId::new(0); names.len()];
        graph.names().nodes().for_each(|id| ids[self.indices[&graph.names()[id]]] = id);

        let listed = self.links.len();
        self.links.retain(|&([a, b], ..)| a != b);
        if self.links.len() < listed {
            let loops = counted(listed - self.links.len(), "link");
            self.remarks.push(format!("{loops} from a node to itself left out"));
        }
        let directions = self.links.iter().flat_map(|&([a, b], direction, _)| {
            let back = (direction == Direction::Both).then_some((ids[b], ids[a]));
            [(ids[a], ids[b])].into_iter().chain(back)
        });
        let mut links = Links::directed(ids.len(), directions);
        if self.reading.weighted {
            self.set_costs(&ids, &mut links)?;
        }
        Ok((graph.with_links(links), self.remarks))
    }

    /// A cost is a whole number, and the same in both directions. So weights with fractions are
    /// all scaled alike, and a link with several weights gets the least.
    fn set_costs(&mut self, ids: &[NodeId], links: &mut Links) -> Result<()> {
        let has_weights = self.links.iter().any(|(.., weight)| weight.is_some());
        bail_if!(!has_weights, "--weighted is given, but no link has a weight or a cost");
        let mut weights: BTreeMap<_, (f64, f64)> = BTreeMap::new();
        for &([a, b], _, weight) in &self.links {
            let (ends, weight) = ((ids[a].min(ids[b]), ids[a].max(ids[b])), weight.unwrap_or(1.0));
            let (least, most) = weights.entry(ends).or_insert((weight, weight));
            (*least, *most) = (least.min(weight), most.max(weight));
        }
        let is_whole = |cost: f64| (cost - cost.round()).abs() < 1e-9 * cost;
        let fits = |scale: &f64| weights.values().all(|(weight, _)| is_whole(weight * scale));
        let exact = [1.0, 10.0, 100.0, 1000.0].into_iter().find(fits);
        let scale = exact.unwrap_or(1000.0);
        for (&(a, b), &(weight, _)) in &weights {
            let cost = (weight * scale).round();
            if !(1.0..=u32::MAX.into()).contains(&cost) {
                bail!("the weight {weight:?} would cost {cost:?}; a cost is 1 to {}", u32::MAX);
            }
            links.set_cost(a, b, cost as u32);
        }
        if scale > 1.0 {
            let rounded = if exact.is_none() { ", rounded" } else { "" };
            self.remarks.push(format!("costs are {scale} times the weights{rounded}"));
        }
        match weights.values().filter(|(least, most)| least < most).count() {
            0 => {}
            n => self
                .remarks
                .push(format!("the least of several weights for {}", counted(n, "link"))),
        }
        Ok(())
    }
}

/// How strongly an attribute's name says that it is a link's cost: the lower, the stronger.
pub fn weight_rank(name: &str) -> Option<usize> {
    let name = heading(name);
    WEIGHTS.iter().position(|&known| known == name)
}

/// The value of the attribute that is the link's cost. Of two with one name, the later counts.
pub fn weight_among<T>(attributes: impl Iterator<Item = (impl AsRef<str>, T)>) -> Option<T> {
    let ranked = attributes.filter_map(|(name, value)| Some((weight_rank(name.as_ref())?, value)));
    ranked.reduce(|best, next| if next.0 <= best.0 { next } else { best }).map(|(_, value)| value)
}

pub fn check_name(name: &str) -> Result<()> {
    bail_if!(name.is_empty(), "a node's name is empty");
    bail_if!(
        name.contains(char::is_control),
        "the name `{}` holds a control character",
        shorten(name)
    );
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

pub fn check_depth(depth: usize) -> Result<()> {
    let cause = || format!("it nests more than {MAX_DEPTH} deep");
    if depth > MAX_DEPTH { Err(Error::of_kind(ErrorKind::TooLarge, cause())) } else { Ok(()) }
}
