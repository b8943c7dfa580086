//! Who hears and who senses whom, at each instant.

mod cells;
mod motion;
mod placement;
mod positions;
mod snapshots;

use meshproof_model::{Links, NodeId, Result, Time};

use self::motion::Motion;
use self::placement::Layout;
pub use self::placement::{Field, Movement, Placement, Point};
use self::positions::{NeighbourLists, Positions};
use super::RadioSettings;
use super::random::{Purpose, Random};

pub(super) struct Space {
    neighbours: Vec<NeighbourLists>,
    /// `None` for a graph.
    positions: Option<Positions>,
    /// `None` for positions, where links work both ways and cost 1.
    graph: Option<Links>,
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
            Layout::Random { nodes, field, waypoint, ref pins } => {
                let mut random = Random::new(seed, Purpose::Placement);
                let mut movement = placement::scatter(nodes, field, &mut random)?;
                if let Some(waypoint) = waypoint {
                    waypoint.add_moves(&mut movement, field, duration, &mut random)?;
                }
                for &(node, place) in pins {
                    movement.starts[node.index()] = place;
                    movement.moves.retain(|step| step.node != node);
                }
                Motion::new(&movement, origin)
            }
        };
        Ok(Self {
            neighbours: vec![NeighbourLists::default(); motion.count()],
            positions: Some(Positions::new(motion, radio)),
            graph: None,
        })
    }

    fn of_links(links: &Links) -> Self {
        let around = |node| NeighbourLists::lasting(links.hearers(node));
        let neighbours = links.nodes().map(around).collect();
        Self { neighbours, positions: None, graph: Some(links.clone()) }
    }

    /// Takes a graph's link down if it is up, and up if it is down.
    pub fn toggle_link(&mut self, a: NodeId, b: NodeId) {
        let Some(links) = &mut self.graph else { return };
        links.toggle(a, b);
        for node in [a, b] {
            self.neighbours[node.index()] = NeighbourLists::lasting(links.hearers(node));
        }
    }

    pub fn graph(&self) -> Option<&Links> {
        self.graph.as_ref()
    }

    /// The nodes that hear `node`, and that it hears.
    #[inline]
    pub fn two_way(&self, node: NodeId) -> &[NodeId] {
        self.graph.as_ref().map_or_else(|| self.hearing(node), |links| links.neighbours(node))
    }

    pub fn count(&self) -> usize {
        self.neighbours.len()
    }

    /// Brings positions, and the lists of `node`, up to `now`, which never goes back.
    #[inline]
    pub fn refresh(&mut self, node: NodeId, now: Time) {
        if let Some(positions) = &mut self.positions {
            positions.motion.advance(now);
            let neighbours = &mut self.neighbours[node.index()];
            if now >= neighbours.stale_from {
                positions.update_lists(node, now, neighbours);
            }
        }
    }

    /// The first instant at which the lists of `node` may be wrong.
    pub fn stale_from(&self, node: NodeId) -> Time {
        self.neighbours[node.index()].stale_from
    }

    /// The nodes that can decode what `node` sends, in no particular order.
    #[inline]
    pub fn hearing(&self, node: NodeId) -> &[NodeId] {
        &self.neighbours[node.index()].hearing
    }

    /// The same nodes, in order.
    #[inline]
    pub fn hearing_in_order(&mut self, node: NodeId) -> &[NodeId] {
        let NeighbourLists { hearing, in_order, .. } = &mut self.neighbours[node.index()];
        if in_order.is_empty() {
            in_order.extend_from_slice(hearing);
            in_order.sort_unstable();
        }
        in_order
    }

    /// The nodes that sense what `node` sends, but cannot decode it.
    #[inline]
    pub fn only_sensing(&self, node: NodeId) -> &[NodeId] {
        &self.neighbours[node.index()].only_sensing
    }

    /// Where `node` is. The nodes of a graph are all in one place.
    #[inline]
    pub fn position(&self, node: NodeId) -> Point {
        self.positions.as_ref().map_or_else(Point::default, |it| it.motion.position(node))
    }

    /// How much a signal weakens between two places, as a multiple of some fixed loss.
    #[inline]
    pub fn loss(&self, a: Point, b: Point) -> f64 {
        self.positions.as_ref().map_or(1.0, |positions| positions.loss(a, b))
    }
}
