//! Who hears and who senses whom, at each instant.
//!
//! A node's lists are exact. They are worked out when it next needs them, and kept until some node
//! could have crossed the edge of one of its two ranges.

mod cells;
mod motion;
mod placement;

use meshproof_model::{Links, NodeId, Result, Time};

use self::cells::Cells;
use self::motion::Motion;
use self::placement::Layout;
pub use self::placement::{Field, Movement, Placement, Point};
use super::random::{Concern, Random};
use super::{Propagation, RadioSettings};

/// Where two-ray ground takes over from free space: 4π·h²/λ, for antennas 1.5 m high at 914 MHz.
const CROSSOVER_METRES: f64 = 86.2;
/// How much wider than the sensing range a cell is, so that nodes may drift before a new sort.
const CELL_SLACK: f64 = 0.1;

#[derive(Clone, Default)]
struct Surroundings {
    hearing: Vec<NodeId>,
    only_sensing: Vec<NodeId>,
    stale_from: Time,
}

pub(super) struct Space {
    surroundings: Vec<Surroundings>,
    /// `None` for a graph.
    ground: Option<Ground>,
}

struct Ground {
    motion: Motion,
    cells: Cells,
    cells_stale_from: Time,
    range: f64,
    sense_range: f64,
    propagation: Propagation,
}

impl Space {
    /// Lays out a run whose time 0 is `origin`. Nobody moves before that.
    pub fn new(
        placement: &Placement,
        radio: &RadioSettings,
        origin: Time,
        duration: Time,
        seed: u64,
    ) -> Result<Self> {
        let motion = match placement.0 {
            Layout::Graph(ref graph) => return Ok(Self::of_links(graph.links())),
            Layout::Given(ref movement) => Motion::new(movement, origin),
            Layout::Grid { columns, rows, spacing } => {
                Motion::new(&placement::grid(columns, rows, spacing)?, origin)
            }
            Layout::Random { nodes, field, roaming } => {
                let mut random = Random::new(seed, Concern::Placement);
                let mut movement = placement::scatter(nodes, field, &mut random)?;
                if let Some(roaming) = roaming {
                    roaming.add_moves(&mut movement, field, duration, &mut random)?;
                }
                Motion::new(&movement, origin)
            }
        };
        Ok(Self {
            surroundings: vec![Surroundings::default(); motion.count()],
            ground: Some(Ground {
                motion,
                cells: Cells::default(),
                cells_stale_from: Time::ZERO,
                range: radio.range,
                sense_range: radio.sense_range,
                propagation: radio.propagation,
            }),
        })
    }

    fn of_links(links: &Links) -> Self {
        let around = |node| Surroundings {
            hearing: links.neighbours(node).to_vec(),
            only_sensing: Vec::new(),
            stale_from: Time::NEVER,
        };
        Self { surroundings: links.nodes().map(around).collect(), ground: None }
    }

    pub fn count(&self) -> usize {
        self.surroundings.len()
    }

    /// Brings positions, and the lists of `node`, up to `now`, which never goes back.
    #[inline]
    pub fn refresh(&mut self, node: NodeId, now: Time) {
        if let Some(ground) = &mut self.ground {
            ground.motion.advance(now);
            let surroundings = &mut self.surroundings[node.index()];
            if now >= surroundings.stale_from {
                ground.survey(node, now, surroundings);
            }
        }
    }

    /// The first instant at which the lists of `node` may be wrong.
    pub fn stale_from(&self, node: NodeId) -> Time {
        self.surroundings[node.index()].stale_from
    }

    /// The nodes that can decode what `node` sends, in no particular order.
    #[inline]
    pub fn hearing(&self, node: NodeId) -> &[NodeId] {
        &self.surroundings[node.index()].hearing
    }

    /// The nodes that sense what `node` sends, but cannot decode it.
    #[inline]
    pub fn only_sensing(&self, node: NodeId) -> &[NodeId] {
        &self.surroundings[node.index()].only_sensing
    }

    /// How much a signal weakens between two nodes, as a multiple of some fixed loss.
    pub fn loss(&self, a: NodeId, b: NodeId) -> f64 {
        match &self.ground {
            Some(Ground { motion, propagation: Propagation::TwoRay, .. }) => {
                let squared = motion.position(a).squared_distance(motion.position(b));
                squared.max(1.0) * squared.max(CROSSOVER_METRES * CROSSOVER_METRES)
            }
            _ => 1.0,
        }
    }
}

impl Ground {
    fn survey(&mut self, node: NodeId, now: Time, found: &mut Surroundings) {
        if now >= self.cells_stale_from {
            let slack = self.sense_range * CELL_SLACK;
            self.cells.sort(&self.motion, self.sense_range + slack);
            self.cells_stale_from = self.motion.steady_until(now, slack);
        }
        let here = self.motion.position(node);
        let (heard, sensed) = (self.range * self.range, self.sense_range * self.sense_range);
        // How near any node is to each edge, in squared metres.
        let (mut to_heard, mut to_sensed) = (f64::MAX, f64::MAX);
        found.hearing.clear();
        found.only_sensing.clear();
        for row in self.cells.around(node) {
            for &other in row {
                let squared = here.squared_distance(self.motion.position(other));
                to_heard = to_heard.min((squared - heard).abs());
                to_sensed = to_sensed.min((squared - sensed).abs());
                if squared <= heard {
                    found.hearing.extend((other != node).then_some(other));
                } else if squared <= sensed {
                    found.only_sensing.push(other);
                }
            }
        }
        let margin = f64::min(
            (heard + to_heard).sqrt() - self.range,
            (sensed + to_sensed).sqrt() - self.sense_range,
        );
        found.stale_from = self.motion.steady_until(now, margin).min(self.cells_stale_from);
    }
}
