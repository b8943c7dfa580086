//! Works out a node's neighbours from positions.
//!
//! The lists are exact, and are kept until some node could have crossed the edge of a range. Even
//! then only the few nodes near an edge are measured again, until the others could have reached one.

use meshproof_model::{NodeId, Time};

use super::cells::Cells;
use super::motion::Motion;
use crate::simulator::{Point, Propagation, RadioSettings};

/// Where two-ray ground takes over from free space: 4π·h²/λ, for antennas 1.5 m high at 914 MHz.
const CROSSOVER_METRES: f64 = 86.2;
/// How near to an edge a node is borderline, as a share of the range.
const BORDER: f64 = 0.15;

/// The nodes that hear one node, and those that only sense it.
#[derive(Clone, Default)]
pub(super) struct NeighbourLists {
    pub hearing: Vec<NodeId>,
    /// `hearing`, sorted. It is empty from when that may have changed until it is next needed.
    pub in_order: Vec<NodeId>,
    pub only_sensing: Vec<NodeId>,
    pub stale_from: Time,
    pub borderline: Vec<NodeId>,
    /// How many nodes at the start of `hearing` and of `only_sensing` are far from an edge. Those
    /// stay right until `settled_until`.
    pub settled: (usize, usize),
    pub settled_until: Time,
}

impl NeighbourLists {
    /// The lists of a node of a graph, which time does not change.
    pub fn lasting(hearing: &[NodeId]) -> Self {
        Self { hearing: hearing.to_vec(), stale_from: Time::NEVER, ..Self::default() }
    }
}

pub(super) struct Positions {
    pub motion: Motion,
    cells: Cells,
    cells_stale_from: Time,
    range: f64,
    sense_range: f64,
    propagation: Propagation,
}

impl Positions {
    pub fn new(motion: Motion, radio: &RadioSettings) -> Self {
        let &RadioSettings { range, sense_range, propagation, .. } = radio;
        let (cells, cells_stale_from) = (Cells::default(), Time::ZERO);
        Self { motion, cells, cells_stale_from, range, sense_range, propagation }
    }

    #[inline]
    pub fn loss(&self, a: Point, b: Point) -> f64 {
        if self.propagation == Propagation::Disk {
            return 1.0;
        }
        let squared = a.squared_distance(b);
        squared.max(1.0) * squared.max(CROSSOVER_METRES * CROSSOVER_METRES)
    }

    /// Brings the lists of `node` up to `now`.
    pub fn update_lists(&mut self, node: NodeId, now: Time, found: &mut NeighbourLists) {
        if now >= found.settled_until {
            self.settle(node, now, found);
        }
        found.hearing.truncate(found.settled.0);
        found.in_order.clear();
        found.only_sensing.truncate(found.settled.1);
        let here = self.motion.position(node);
        let mut margin = f64::MAX;
        for &other in &found.borderline {
            let metres = here.distance(self.motion.position(other));
            margin = margin.min(self.to_an_edge(metres));
            let (hears, senses) = (metres <= self.range, metres <= self.sense_range);
            push_if(&mut found.hearing, other, hears);
            push_if(&mut found.only_sensing, other, senses & !hears);
        }
        found.stale_from = self.motion.steady_until(now, margin).min(found.settled_until);
    }

    /// Lists the nodes that are far from an edge, and sets the others aside as borderline.
    fn settle(&mut self, node: NodeId, now: Time, found: &mut NeighbourLists) {
        let border = self.range * BORDER;
        if now >= self.cells_stale_from {
            // Nodes may drift by one border until the next sort, and by another while a list is kept.
            self.cells.sort(&self.motion, self.sense_range + 2.0 * border);
            self.cells_stale_from = self.motion.steady_until(now, border);
        }
        found.hearing.clear();
        found.only_sensing.clear();
        found.borderline.clear();
        let here = self.motion.position(node);
        for &other in self.cells.around(node).into_iter().flatten().filter(|&&it| it != node) {
            let metres = here.distance(self.motion.position(other));
            let (hears, senses) = (metres < self.range, metres < self.sense_range);
            let is_settled = self.to_an_edge(metres) > border;
            push_if(&mut found.borderline, other, !is_settled);
            push_if(&mut found.hearing, other, is_settled & hears);
            push_if(&mut found.only_sensing, other, is_settled & senses & !hears);
        }
        found.settled = (found.hearing.len(), found.only_sensing.len());
        found.settled_until = self.motion.steady_until(now, border);
    }

    fn to_an_edge(&self, metres: f64) -> f64 {
        f64::min((metres - self.range).abs(), (metres - self.sense_range).abs())
    }
}

/// Pushes `node` if it is wanted. This has no branch, since the processor could not predict it.
#[inline]
fn push_if(list: &mut Vec<NodeId>, node: NodeId, is_wanted: bool) {
    list.push(node);
    list.truncate(list.len() - usize::from(!is_wanted));
}
