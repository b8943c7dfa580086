//! Where the nodes are, as users describe it.

use std::borrow::Cow;
use std::str::FromStr;
use std::sync::Arc;

use meshproof_model::{Error, Graph, MAX_NODES, Names, NodeId, Quantity, Result, Scenario, Time};

use crate::simulator::random::Random;

/// The farthest that a node may be from the origin along either axis, in metres.
const MAX_COORDINATE: f64 = 1e8;
/// The highest speed, in metres a second. Some tools write a jump as a very fast move.
const MAX_SPEED: f64 = 1e9;
/// The most moves that a run may have.
const MAX_MOVES: usize = 5_000_000;

/// A place, in metres.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub(super) x: f64,
    pub(super) y: f64,
    pub(super) z: f64,
}

impl Point {
    /// The place on the ground at `x` and `y`. No coordinate may be farther than 10⁸ m from 0.
    pub fn new(x: f64, y: f64) -> Result<Self> {
        Ok(Self { x: coordinate(x)?, y: coordinate(y)?, z: 0.0 })
    }

    /// The place `z` metres above the ground here. A height counts in distances, and in no other way.
    pub fn at_height(self, z: f64) -> Result<Self> {
        Ok(Self { z: coordinate(z)?, ..self })
    }

    /// Its x, y and z.
    #[doc(hidden)]
    pub fn coordinates(self) -> [f64; 3] {
        [self.x, self.y, self.z]
    }

    /// How far `other` is, in a straight line.
    pub fn distance(self, other: Self) -> f64 {
        self.squared_distance(other).sqrt()
    }

    pub(super) fn squared_distance(self, other: Self) -> f64 {
        let (x, y, z) = (self.x - other.x, self.y - other.y, self.z - other.z);
        x * x + y * y + z * z
    }
}

fn coordinate(value: f64) -> Result<f64> {
    if value.abs() <= MAX_COORDINATE {
        return Ok(value);
    }
    Err(Error::new(format!("{value:?} is not a coordinate within {MAX_COORDINATE} m of 0")))
}

/// A rectangle of ground, written `WIDTHxHEIGHT` in metres.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Field(Point);

impl Field {
    /// A field of at least 1 m by 1 m.
    pub fn new(width: f64, height: f64) -> Result<Self> {
        if width < 1.0 || height < 1.0 {
            return Err(Error::new("a field is at least 1 m wide and 1 m high"));
        }
        Point::new(width, height).map(Self)
    }

    fn anywhere(self, random: &mut Random) -> Point {
        Point { x: random.between(0.0, self.0.x), y: random.between(0.0, self.0.y), z: 0.0 }
    }
}

impl FromStr for Field {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (width, height) = (text.split_once(['x', 'X', '×']))
            .ok_or_else(|| Error::new(format!("`{text}` is not a field, such as 1500x300")))?;
        let (width, height) = Quantity::LENGTH.parse_pair(width, height)?;
        Self::new(width, height)
    }
}

/// Where each node starts, and where it heads when.
#[derive(Clone, Debug, PartialEq)]
pub struct Movement {
    pub(super) starts: Vec<Point>,
    pub(super) moves: Vec<Move>,
    /// `None` if the nodes are called `0`, `1` and so on.
    names: Option<Names>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Move {
    pub node: NodeId,
    pub at: Time,
    pub to: Point,
    pub speed: f64,
}

impl Movement {
    /// Nodes `0`, `1` and so on, standing at `starts`.
    pub fn new(starts: Vec<Point>) -> Result<Self> {
        check_count(starts.len())?;
        Ok(Self { starts, moves: Vec::new(), names: None })
    }

    /// From the time `at`, `node` heads straight for `to` at `speed` metres a second, until it
    /// arrives or its next move begins. Moves may be added in any order.
    pub fn head_for(&mut self, node: usize, at: Time, to: Point, speed: f64) -> Result<()> {
        if node >= self.starts.len() {
            return Err(Error::new(format!("node {node} has no starting position")));
        }
        if !(0.0..=MAX_SPEED).contains(&speed) {
            return Err(Error::new(format!("{speed:?} is not a speed from 0 to {MAX_SPEED} m/s")));
        }
        Self::check_count(self.moves.len() + 1)?;
        self.moves.push(Move { node: NodeId::new(node), at, to, speed });
        Ok(())
    }

    /// The same movement, of nodes with these names.
    #[doc(hidden)]
    #[must_use]
    pub fn named(self, names: Names) -> Self {
        assert_eq!(names.nodes().len(), self.starts.len(), "the names are for other nodes");
        Self { names: Some(names), ..self }
    }

    /// What its nodes are called.
    #[doc(hidden)]
    pub fn names(&self) -> Names {
        self.names.clone().unwrap_or_else(|| Names::numbered(self.starts.len()))
    }

    /// Where each node is at time 0.
    #[doc(hidden)]
    pub fn starts(&self) -> &[Point] {
        &self.starts
    }

    /// How many moves it has.
    #[doc(hidden)]
    pub fn move_count(&self) -> usize {
        self.moves.len()
    }

    /// Refuses more moves than a run may have.
    #[doc(hidden)]
    pub fn check_count(moves: usize) -> Result<()> {
        if moves > MAX_MOVES {
            return Err(Error::new(format!("a run has at most {MAX_MOVES} moves")));
        }
        Ok(())
    }
}

/// Where the nodes are. All but a graph's are called `0`, `1` and so on.
#[derive(Clone, Debug, PartialEq)]
pub struct Placement(pub(super) Layout);

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Layout {
    Graph(Graph),
    Given(Arc<Movement>),
    Grid {
        columns: usize,
        rows: usize,
        spacing: f64,
    },
    Random {
        nodes: usize,
        field: Field,
        waypoint: Option<RandomWaypoint>,
        pins: Vec<(NodeId, Point)>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct RandomWaypoint {
    slowest: f64,
    fastest: f64,
    pause: Time,
}

impl Placement {
    /// Nodes that stand `spacing` metres apart, numbered row by row.
    pub fn grid(columns: usize, rows: usize, spacing: f64) -> Self {
        Self(Layout::Grid { columns, rows, spacing })
    }

    /// Nodes that stand anywhere in `field`, as the seed decides.
    pub fn random(nodes: usize, field: Field) -> Self {
        Self(Layout::Random { nodes, field, waypoint: None, pins: Vec::new() })
    }

    /// Random waypoint: each node heads for anywhere in `field`, at a speed drawn from `speeds` in
    /// metres a second, rests there for `pause`, and sets out again.
    pub fn waypoint(
        nodes: usize,
        field: Field,
        speeds: std::ops::RangeInclusive<f64>,
        pause: Time,
    ) -> Self {
        let (slowest, fastest) = speeds.into_inner();
        let waypoint = Some(RandomWaypoint { slowest, fastest, pause });
        Self(Layout::Random { nodes, field, waypoint, pins: Vec::new() })
    }

    /// Has one of the nodes that the seed would place stand still at `place` instead.
    pub fn pin(mut self, node: &str, place: Point) -> Result<Self> {
        let node = self.names()?.find(node)?;
        let Layout::Random { pins, .. } = &mut self.0 else {
            return Err(Error::new("only a node that the seed places can be pinned"));
        };
        pins.push((node, place));
        Ok(self)
    }

    /// What the nodes are called.
    pub fn names(&self) -> Result<Names> {
        let count = match &self.0 {
            Layout::Graph(graph) => return Ok(graph.names().clone()),
            Layout::Given(movement) => return Ok(movement.names()),
            Layout::Grid { columns, rows, .. } => columns.saturating_mul(*rows),
            Layout::Random { nodes, .. } => *nodes,
        };
        check_count(count).map(|()| Names::numbered(count))
    }

    pub(in crate::simulator) fn is_graph(&self) -> bool {
        matches!(self.0, Layout::Graph(_))
    }

    /// This placement, with the one-way links and costs of `scenario`.
    pub(in crate::simulator) fn with_links_of(&self, scenario: &Scenario) -> Result<Cow<'_, Self>> {
        match &self.0 {
            _ if scenario.one_way.is_empty() && scenario.costs.is_empty() => {
                Ok(Cow::Borrowed(self))
            }
            Layout::Graph(graph) => Ok(Cow::Owned(scenario.apply_to(graph)?.into())),
            _ => Err(Error::new("one-way links and costs need a topology, and not positions")),
        }
    }

    /// Whether it is a [`Movement`], whose times count from boot.
    pub(in crate::simulator) fn is_given(&self) -> bool {
        matches!(self.0, Layout::Given(_))
    }
}

impl From<Graph> for Placement {
    /// A link means both hearing and sensing, and all links are equally strong.
    fn from(graph: Graph) -> Self {
        Self(Layout::Graph(graph))
    }
}

impl From<Movement> for Placement {
    fn from(movement: Movement) -> Self {
        Self(Layout::Given(Arc::new(movement)))
    }
}

fn check_count(nodes: usize) -> Result<()> {
    if (1..=MAX_NODES).contains(&nodes) {
        Ok(())
    } else {
        Err(Error::new(format!("a network has 1 to {MAX_NODES} nodes, not {nodes}")))
    }
}

pub(super) fn grid(columns: usize, rows: usize, spacing: f64) -> Result<Movement> {
    if spacing <= 0.0 {
        return Err(Error::new("a grid's spacing must be above 0"));
    }
    let place =
        |node| Point::new((node % columns) as f64 * spacing, (node / columns) as f64 * spacing);
    Movement::new((0..columns * rows).map(place).collect::<Result<_>>()?)
}

pub(super) fn scatter(nodes: usize, field: Field, random: &mut Random) -> Result<Movement> {
    Movement::new((0..nodes).map(|_| field.anywhere(random)).collect())
}

impl RandomWaypoint {
    /// Adds every node's moves. Each node has a stream of its own, so a longer run begins alike.
    pub fn add_moves(
        self,
        movement: &mut Movement,
        field: Field,
        duration: Time,
        random: &mut Random,
    ) -> Result<()> {
        let Self { slowest, fastest, pause } = self;
        if !(0.0 <= slowest && slowest <= fastest) {
            return Err(Error::new(format!("{slowest} to {fastest} m/s is not a range of speeds")));
        }
        for node in 0..movement.starts.len() {
            let mut random = random.fork();
            let (mut at, mut here) = (Time::ZERO, movement.starts[node]);
            while at < duration {
                let (to, speed) = (field.anywhere(&mut random), random.between(slowest, fastest));
                movement.head_for(node, at, to, speed)?;
                let journey = Time::from_seconds(here.distance(to) / speed);
                (at, here) = (at + journey.unwrap_or(Time::NEVER) + pause, to);
            }
        }
        Ok(())
    }
}
