//! Draws the network of a scenario.
//!
//! Routing goes wrong on long paths, on short cycles and among many neighbours, and no one model of
//! random graphs has all three. So each scenario first draws its shape.

use std::ops::RangeInclusive;

use meshproof_model::{Error, Graph, Links, Names, NodeId, Result};
use rand::Rng;
use rand::seq::{IndexedRandom, SliceRandom};
use rand_pcg::Pcg64Mcg;

use super::Hunting;

/// The most nodes that a drawn network may have. With losses, the explorer takes no more neighbours.
const MAX_DRAWN_NODES: usize = 64;

const SMALL: usize = 8;

type Pairs = Vec<(usize, usize)>;

pub(super) enum Networks {
    /// The user's own, which are never changed.
    Kept(Vec<Graph>),
    /// Every drawn network has the nodes that flows and settings have `named`.
    Drawn { nodes: RangeInclusive<usize>, named: Vec<String> },
}

impl Networks {
    pub fn new(Hunting { exploration, nodes, .. }: &Hunting) -> Result<Self> {
        let Some((fewest, most)) = nodes.clone().map(RangeInclusive::into_inner) else {
            let mut graphs = exploration.graphs()?;
            graphs.retain(|graph| graph.names().nodes().len() > 1);
            if graphs.is_empty() {
                return Err(Error::new("a hunt needs a network of at least 2 nodes"));
            }
            return Ok(Self::Kept(graphs));
        };
        if fewest < 2 || fewest > most || most > MAX_DRAWN_NODES {
            return Err(Error::new(format!(
                "`nodes` is FEWEST..MOST, from 2 to {MAX_DRAWN_NODES}, and not {fewest}..{most}"
            )));
        }
        let mut named: Vec<String> =
            exploration.scenario.named().into_iter().map(Into::into).collect();
        named.sort();
        named.dedup();
        if named.len() > most {
            let count = named.len();
            return Err(Error::new(format!(
                "{count} nodes are named, and `nodes` allows only {most}"
            )));
        }
        Ok(Self::Drawn { nodes: fewest.max(named.len())..=most, named })
    }

    /// So great a share of the networks is small, whatever the range of sizes.
    pub fn draw(&self, small_share: f64, rng: &mut Pcg64Mcg) -> Graph {
        match self {
            Self::Kept(graphs) => graphs[rng.random_range(0..graphs.len())].clone(),
            Self::Drawn { nodes, named } => {
                // Most bugs need few nodes, and a large network costs as much as a hundred small ones.
                let most = if rng.random_bool(small_share) {
                    SMALL.clamp(*nodes.start(), *nodes.end())
                } else {
                    *nodes.end()
                };
                let count = match log_scale(rng, *nodes.start()..=most) {
                    2 => rng.random_range(2..=most.min(6)),
                    count => count,
                };
                let mut ids: Vec<NodeId> = NodeId::all(count).collect();
                ids.shuffle(rng);
                let links = links(count, rng).into_iter().map(|(a, b)| (ids[a], ids[b]));
                Graph::new(names(count, named), links)
            }
        }
    }
}

/// The `named` nodes, and the lowest other numbers. Numbers are in order, as in a list of links.
pub(super) fn names(count: usize, named: &[String]) -> Names {
    let numbers = (0..).map(|number: usize| number.to_string()).filter(|it| !named.contains(it));
    let mut names: Vec<String> = named.iter().cloned().chain(numbers).take(count).collect();
    names.sort_by_key(|name| name.parse::<u64>().ok());
    names.into_iter().collect()
}

/// Every order of magnitude is equally likely.
pub(super) fn log_scale(rng: &mut Pcg64Mcg, range: RangeInclusive<usize>) -> usize {
    let (least, most) = (*range.start(), *range.end().max(range.start()));
    let drawn = least as f64 * libm::pow((most + 1) as f64 / least as f64, rng.random());
    (drawn as usize).clamp(least, most)
}

fn links(count: usize, rng: &mut Pcg64Mcg) -> Pairs {
    let mut links = match rng.random_range(0..12) {
        0..2 => tree(count, 1, rng),
        2 => [tree(count, 1, rng), vec![(0, count - 1)]].concat(),
        3..5 => tree(count, 3, rng),
        5..7 => tree(count, count, rng),
        7..9 => grid(count, rng.random_range(2..=count.isqrt().max(2))),
        _ => radio(count, rng),
    };
    if rng.random_bool(0.6) {
        let (extra, is_local) = (log_scale(rng, 1..=count), rng.random_bool(0.6));
        (0..extra).for_each(|_| add_shortcut(count, &mut links, is_local, rng));
    }
    // Now and then a destination cannot be reached at all.
    if rng.random_bool(0.08) {
        let (one, _) = links[rng.random_range(0..links.len())];
        links.retain(|&(a, b)| (a <= one) == (b <= one));
    }
    links
}

/// Each node joins one of the `reach` nodes before it. With a reach of 1, that is a line.
fn tree(count: usize, reach: usize, rng: &mut Pcg64Mcg) -> Pairs {
    (1..count).map(|node| (rng.random_range(node.saturating_sub(reach)..node), node)).collect()
}

fn grid(count: usize, width: usize) -> Pairs {
    let across = (1..count).filter(|node| node % width > 0).map(|node| (node - 1, node));
    across.chain((width..count).map(|node| (node - width, node))).collect()
}

/// Nodes at random points, each linked to all in range, and to the nearest of those before it.
fn radio(count: usize, rng: &mut Pcg64Mcg) -> Pairs {
    let points: Vec<(f64, f64)> = (0..count).map(|_| rng.random()).collect();
    let square = |a: usize, b: usize| {
        let (x, y) = (points[a].0 - points[b].0, points[a].1 - points[b].1);
        x * x + y * y
    };
    let range_squared = rng.random_range(0.5..2.5) / count as f64;
    let mut links = Pairs::new();
    for node in 1..count {
        let nearest = (0..node).min_by(|&a, &b| square(a, node).total_cmp(&square(b, node)));
        let in_range = (0..node).filter(|&other| square(other, node) <= range_squared);
        links.extend(in_range.chain(nearest).map(|other| (other, node)));
    }
    links
}

/// Links two nodes that are not yet neighbours. A local shortcut closes a cycle of 3 to 5 nodes.
fn add_shortcut(count: usize, links: &mut Pairs, is_local: bool, rng: &mut Pcg64Mcg) {
    let from = rng.random_range(0..count);
    let so_far = Links::new(count, links.iter().map(|&(a, b)| (NodeId::new(a), NodeId::new(b))));
    let (distances, most) = (so_far.distances(NodeId::new(from)), if is_local { 4 } else { count });
    let fits = |&node: &usize| distances[node].is_some_and(|hops| (2..=most).contains(&hops));
    let others: Vec<usize> = (0..count).filter(fits).collect();
    links.extend(others.choose(rng).map(|&to| (from, to)));
}
