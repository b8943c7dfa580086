//! Who hears and who senses whom, at each instant.

mod cells;
mod ground;
mod motion;
mod placement;
mod snapshots;

use meshproof_model::{Links, NodeId, Result, Time};

use self::ground::{Ground, Surroundings};
use self::motion::Motion;
use self::placement::Layout;
pub use self::placement::{Field, Movement, Placement, Point};
use super::RadioSettings;
use super::random::{Concern, Random};

pub(super) struct Space {
    surroundings: Vec<Surroundings>,
    /// `None` for a graph.
    ground: Option<Ground>,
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
            Layout::Random { nodes, field, roaming, ref pins } => {
                let mut random = Random::new(seed, Concern::Placement);
                let mut movement = placement::scatter(nodes, field, &mut random)?;
                if let Some(roaming) = roaming {
                    roaming.add_moves(&mut movement, field, duration, &mut random)?;
                }
                for &(node, place) in pins {
                    movement.starts[node.index()] = place;
                    movement.moves.retain(|step| step.node != node);
                }
                Motion::new(&movement, origin)
            }
        };
        Ok(Self {
            surroundings: vec![Surroundings::default(); motion.count()],
            ground: Some(Ground::new(motion, radio)),
        })
    }

    fn of_links(links: &Links) -> Self {
        let around = |node| Surroundings {
            hearing: links.neighbours(node).to_vec(),
            stale_from: Time::NEVER,
            ..Surroundings::default()
        };
        Self { surroundings: links.nodes().map(around).collect(), ground: None }
    }

    /// Takes a graph's link down if it is up, and up if it is down.
    pub fn toggle_link(&mut self, a: NodeId, b: NodeId) {
        for (from, to) in [(a, b), (b, a)] {
            let hearing = &mut self.surroundings[from.index()].hearing;
            match hearing.binary_search(&to) {
                Ok(index) => drop(hearing.remove(index)),
                Err(index) => hearing.insert(index, to),
            }
        }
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
    #[inline]
    pub fn loss(&self, a: NodeId, b: NodeId) -> f64 {
        self.ground.as_ref().map_or(1.0, |ground| ground.loss(a, b))
    }
}
