//! What a script says of its nodes' places: `$node set X_ 150` and `$node setdest 90 280 19`.

use meshproof_checkers::simulator::{Movement, Point};
use meshproof_model::{Error, Result, Time};

use super::tcl::value::number;

pub const NO_NODE: &str = "it places no node, as `$node_(0) set X_ 150` would";

#[derive(Default)]
pub struct Nodes {
    /// Each node's X and Y so far, and the first line that gives either.
    starts: Vec<Option<(usize, [Option<f64>; 2])>>,
    height: Option<f64>,
    moves: Vec<Move>,
    /// The line on which the script's traffic begins, if it has any.
    pub first_agent: Option<usize>,
}

struct Move {
    line: usize,
    node: usize,
    at: Time,
    to: Point,
    speed: f64,
}

/// Refuses too many moves without the time that reading them would take.
pub fn check_count(text: &str) -> Result<()> {
    let moves =
        (1..).zip(text.lines()).filter(|(_, line)| line.contains("setdest") && !line.contains('#'));
    moves.zip(1..).try_for_each(|((line, _), count)| {
        Movement::check_count(count).map_err(|error| error.at_line(line))
    })
}

impl Nodes {
    /// Sets a node's `X_`, `Y_` or `Z_`.
    pub fn place(&mut self, node: usize, axis: &str, value: f64, line: usize) -> Result<()> {
        if axis == "Z_" {
            let is_level = *self.height.get_or_insert(value) == value;
            bail_if!(!is_level, "ns-2's nodes move on flat ground, so every Z_ must be the same");
            return Ok(());
        }
        Point::new(value, value)?;
        self.starts.resize(self.starts.len().max(node + 1), None);
        let (_, place) = self.starts[node].get_or_insert((line, [None; 2]));
        place[usize::from(axis == "Y_")] = Some(value);
        Ok(())
    }

    /// A node's `X_`, `Y_` or `Z_` so far, which is 0 until it is set.
    pub fn coordinate(&self, node: usize, axis: &str) -> f64 {
        let start = self.starts.get(node).copied().flatten();
        let flat = start.and_then(|(_, place)| place[usize::from(axis == "Y_")]);
        if axis == "Z_" { self.height } else { flat }.unwrap_or(0.0)
    }

    pub fn head_for(&mut self, node: usize, at: Time, words: &[&str], line: usize) -> Result<()> {
        let &[x, y, speed] = words else { bail!("setdest takes X, Y and a speed") };
        Movement::check_count(self.moves.len() + 1)?;
        let (to, speed) = (Point::new(number(x)?, number(y)?)?, number(speed)?);
        self.moves.push(Move { line, node, at, to, speed });
        Ok(())
    }

    /// The movement of a script that has made so many nodes itself. Those start at 0, 0 unless it
    /// places them, as in ns-2.
    pub fn finish(mut self, made: usize, warnings: &mut Vec<Error>) -> Result<Movement> {
        if self.starts.is_empty() && (made == 0 || self.moves.is_empty()) {
            return Err(self.first_agent.into_iter().fold(Error::new(NO_NODE), Error::at_line));
        }
        self.starts.resize(self.starts.len().max(made), None);
        if let Some(node) = (0..made).find(|&node| self.start(node).is_err()) {
            let cause =
                format!("node {node} lacks an X_ or a Y_; any that is not set is 0, as in ns-2");
            warnings.push(Error::new(cause));
        }
        let start = |node| match node < made {
            true => Point::new(self.coordinate(node, "X_"), self.coordinate(node, "Y_")),
            false => self.start(node),
        };
        let mut movement =
            Movement::new((0..self.starts.len()).map(start).collect::<Result<_>>()?)?;
        for Move { line, node, at, to, speed } in self.moves {
            movement.head_for(node, at, to, speed).map_err(|error| error.at_line(line))?;
        }
        Ok(movement)
    }

    fn start(&self, node: usize) -> Result<Point> {
        match self.starts[node] {
            Some((_, [Some(x), Some(y)])) => Point::new(x, y),
            Some((line, [x, _])) => {
                let axis = if x.is_none() { "X_" } else { "Y_" };
                Err(Error::new(format!("node {node} has no {axis}")).at_line(line))
            }
            None => {
                let later =
                    self.starts[node..].iter().flatten().next().map_or(1, |&(line, _)| line);
                let cause = format!("nodes are numbered from 0, and node {node} has no position");
                Err(Error::new(cause).at_line(later))
            }
        }
    }
}
