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
    /// The connections whose ends a path joins.
    connected: u32,
}

impl Connections {
    /// The hops that DPBR adds to a connection.
    pub fn added_hops(&mut self, alpha: f64) -> Figure {
        self.estimate(alpha, |run| {
            let added = run.iter().map(|it| total(&it.chosen) - total(&it.shortest)).sum::<f64>();
            Some(added / run.iter().map(|second| f64::from(second.connected)).sum::<f64>())
        })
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
            let added: Vec<f64> = (all.filter(|&(second, node)| counts(second, node)))
                .map(|(it, node)| it.share(it.chosen[node]) - it.share(it.shortest[node]))
                .collect();
            (!added.is_empty()).then(|| added.iter().sum::<f64>() / added.len() as f64)
        })
    }

    fn estimate(&mut self, alpha: f64, measure: impl Fn(&[Second]) -> Option<f64>) -> Figure {
        let simulate = || (1..=SEEDS).into_par_iter().map(|seed| run(alpha, seed)).collect();
        let runs = self
            .0
            .entry(alpha.to_bits())
            .or_insert_with(simulate)
            .as_ref()
            .map_err(Clone::clone)?;
        Ok(Estimate::of(runs.iter().filter_map(|run| measure(run))))
    }
}

impl Second {
    /// `load` as a percentage of all the load on shortest paths.
    fn share(&self, load: u32) -> f64 {
        100.0 * f64::from(load) / total(&self.shortest).max(1.0)
    }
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
        let (shortest, connected) = loads(&links, &[1; NODES], &destinations);
        let (chosen, _) =
            loads(&links, &abstention.map(|it| (it * 1e6).round() as u64), &destinations);
        Second { participation, shortest, chosen, connected }
    };
    Ok(placement.neighbours_each_second(SECONDS, seed)?.into_iter().map(second).collect())
}

/// Each node's load when connections take their cheapest paths, and how many have a path.
fn loads(links: &Neighbours, costs: &[u64], destinations: &[Vec<usize>]) -> ([u32; NODES], u32) {
    let (mut loads, mut connected) = ([0; NODES], 0);
    for (source, destinations) in destinations.iter().enumerate().filter(|(_, it)| !it.is_empty()) {
        let before = cheapest_paths(links, costs, source);
        for mut relay in destinations.iter().filter_map(|&destination| before[destination]) {
            connected += 1;
            while let Some(earlier) = before[relay].filter(|_| relay != source) {
                loads[relay] += 1;
                relay = earlier;
            }
        }
    }
    (loads, connected)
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
