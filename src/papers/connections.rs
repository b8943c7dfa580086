//! The connection-level model of Iraqi and Boutaba, "The Degree of Participation Concept in Ad Hoc
//! Networks", §4.1. There are no packets: every second, each connection takes the best path that
//! exists, once by hops and once by abstention. A node's load is the connections that it relays.
//! The nodes move, and hear each other, as they do in the simulator.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};
use std::ops::RangeInclusive;

use meshproof_checkers::simulator::{Field, Placement};
use meshproof_model::{NodeId, Percent, Result, Time};
use meshproof_protocols::dpbr::Cost;
use rand_pcg::Pcg64Mcg;
use rand_pcg::rand_core::{RngCore, SeedableRng};
use rayon::prelude::*;

use crate::run::statistics::Estimate;

const NODES: usize = 50;
const CONNECTIONS: usize = 100;
const SECONDS: u64 = 300;
/// The field's side in metres, and the top speed in metres a second. The radio reaches 250 m.
const SIDE: f64 = 1000.0;
const TOP_SPEED: f64 = 30.0;
/// The paper does not say how many runs it made.
const SEEDS: u64 = 10;

/// A figure, unless no run had a value for it.
type Figure = Result<Option<Estimate>>;

/// Each node's neighbours.
type Neighbours = [Vec<NodeId>];

/// The model's runs, kept for each α that has been asked about.
#[derive(Default)]
pub struct Connections(HashMap<u64, Result<Vec<Vec<Second>>>>);

/// One second of one run.
struct Second {
    participation: [u8; NODES],
    /// Each node's load, on shortest paths and on DPBR's.
    shortest: [u32; NODES],
    chosen: [u32; NODES],
    /// The hops that DPBR adds to each connection, if a path joins its ends.
    added: Vec<Option<u8>>,
}

impl Connections {
    /// The hops that DPBR adds to a connection.
    pub fn added_hops(&mut self, alpha: f64) -> Figure {
        self.estimate(alpha, |run| {
            let added = run.iter().map(|it| total(&it.chosen) - total(&it.shortest)).sum::<f64>();
            Some(added / run.iter().flat_map(|second| &second.added).flatten().count() as f64)
        })
    }

    /// The most hops that DPBR adds to any one connection of a run, on average over the run.
    pub fn most_added(&mut self, alpha: f64) -> Figure {
        self.estimate(alpha, |run| added_to_each(run).reduce(f64::max))
    }

    /// Fig. 4: the share of connections to which DPBR adds at most `hops`.
    pub fn share_within(&mut self, alpha: f64, hops: f64) -> Figure {
        let share = |run: &Vec<Second>| mean(added_to_each(run).map(|it| f64::from(it <= hops)));
        Ok(Estimate::of_shares(self.runs(alpha)?.iter().filter_map(share)))
    }

    /// Fig. 2: the load that DPBR adds to a node whose participation is in `band`.
    pub fn load_by_participation(&mut self, alpha: f64, band: RangeInclusive<f64>) -> Figure {
        self.added_load(alpha, |second, node| band.contains(&second.participation[node].into()))
    }

    /// Fig. 3: the load that DPBR adds to a node whose load on shortest paths is in `band`.
    pub fn load_by_load(&mut self, alpha: f64, band: RangeInclusive<f64>) -> Figure {
        self.added_load(alpha, |second, node| band.contains(&second.share(second.shortest[node])))
    }

    /// The standard deviation of the nodes' loads within a second, over that on shortest paths.
    pub fn spread(&mut self, alpha: f64) -> Figure {
        let deviation = |loads: &[u32; NODES]| {
            let squares: f64 = loads.iter().map(|&load| f64::from(load * load)).sum();
            (squares - total(loads) * total(loads) / NODES as f64).max(0.0).sqrt()
        };
        self.estimate(alpha, |run| {
            let chosen: f64 = run.iter().map(|second| deviation(&second.chosen)).sum();
            Some(chosen / run.iter().map(|second| deviation(&second.shortest)).sum::<f64>())
        })
    }

    fn added_load(&mut self, alpha: f64, counts: impl Fn(&Second, usize) -> bool) -> Figure {
        self.estimate(alpha, |run| {
            let all = run.iter().flat_map(|second| (0..NODES).map(move |node| (second, node)));
            let counted = all.filter(|&(second, node)| counts(second, node));
            mean(counted.map(|(it, node)| it.share(it.chosen[node]) - it.share(it.shortest[node])))
        })
    }

    fn estimate(&mut self, alpha: f64, measure: impl Fn(&[Second]) -> Option<f64>) -> Figure {
        Ok(Estimate::of(self.runs(alpha)?.iter().filter_map(|run| measure(run))))
    }

    fn runs(&mut self, alpha: f64) -> Result<&Vec<Vec<Second>>> {
        let simulate = || (1..=SEEDS).into_par_iter().map(|seed| run(alpha, seed)).collect();
        self.0.entry(alpha.to_bits()).or_insert_with(simulate).as_ref().map_err(Clone::clone)
    }
}

impl Second {
    /// `load` as a percentage of all the load on shortest paths.
    fn share(&self, load: u32) -> f64 {
        100.0 * f64::from(load) / total(&self.shortest).max(1.0)
    }
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), it| (sum + it, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// The hops added to each connection, on average over the seconds in which it has a path.
fn added_to_each(run: &[Second]) -> impl Iterator<Item = f64> {
    (0..CONNECTIONS)
        .filter_map(|it| mean(run.iter().filter_map(|now| now.added[it]).map(f64::from)))
}

fn total(loads: &[u32]) -> f64 {
    loads.iter().sum::<u32>().into()
}

fn run(alpha: f64, seed: u64) -> Result<Vec<Second>> {
    let placement =
        Placement::waypoint(NODES, Field::new(SIDE, SIDE)?, 0.0..=TOP_SPEED, Time::ZERO);
    // Bits are mapped to numbers here, because `rand` may change how it does so.
    let mut random = Pcg64Mcg::seed_from_u64(seed);
    let mut below = |count: usize| ((u64::from(random.next_u32()) * count as u64) >> 32) as usize;
    let mut destinations = vec![Vec::new(); NODES];
    for _ in 0..CONNECTIONS {
        let source = below(NODES);
        destinations[source].push((source + 1 + below(NODES - 1)) % NODES);
    }
    let second = |links: Vec<Vec<NodeId>>| {
        let participation = [(); NODES].map(|()| 1 + below(100) as u8);
        let abstention =
            participation.map(|level| Cost::of([Percent::new(level)], alpha).abstention());
        let (shortest, fewest) = loads(&links, &[1; NODES], &destinations);
        let (chosen, relays) =
            loads(&links, &abstention.map(|it| (it * 1e6).round() as u64), &destinations);
        let added =
            relays.into_iter().zip(fewest).map(|(it, fewest)| Some(it? - fewest?)).collect();
        Second { participation, shortest, chosen, added }
    };
    Ok(placement.neighbours_each_second(SECONDS, seed)?.into_iter().map(second).collect())
}

/// Each node's load when connections take their cheapest paths, and each path's relays.
fn loads(
    links: &Neighbours,
    costs: &[u64],
    destinations: &[Vec<usize>],
) -> ([u32; NODES], Vec<Option<u8>>) {
    let (mut loads, mut lengths) = ([0; NODES], Vec::new());
    for (source, destinations) in destinations.iter().enumerate().filter(|(_, it)| !it.is_empty()) {
        let before = cheapest_paths(links, costs, source);
        for &destination in destinations {
            let path = std::iter::successors(before[destination], |&node| before[node]);
            let relays = path.take_while(|&node| node != source).inspect(|&it| loads[it] += 1);
            lengths.push(before[destination].and(Some(relays.count() as u8)));
        }
    }
    (loads, lengths)
}

/// The node before each on its path from `source`: by least cost, fewest hops, then lowest number.
///
/// A cost belongs to a node and not to a link, so the first path to reach a node is its best.
fn cheapest_paths(links: &Neighbours, costs: &[u64], source: usize) -> [Option<usize>; NODES] {
    let mut before = [None; NODES];
    before[source] = Some(source);
    let mut frontier = BinaryHeap::from([Reverse((0, 0, source))]);
    while let Some(Reverse((cost, hops, node))) = frontier.pop() {
        for next in links[node].iter().map(|next| next.index()) {
            if before[next].is_none() {
                before[next] = Some(node);
                frontier.push(Reverse((cost + costs[next], hops + 1, next)));
            }
        }
    }
    before
}
