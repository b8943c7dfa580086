//! Movement files: `$node_(0) set X_ 150` and `$ns_ at 2 "$node_(0) setdest 90 280 19"`.

use meshproof_checkers::simulator::{Movement, Point};
use meshproof_model::{Error, Result, Time};

use super::script::{self, Command};
use crate::input::text::number;

#[derive(Default)]
struct Reader {
    /// Each node's X and Y so far, and the first line that gives either.
    starts: Vec<Option<(usize, [Option<f64>; 2])>>,
    height: Option<f64>,
    moves: Vec<Move>,
}

struct Move {
    line: usize,
    node: usize,
    at: Time,
    to: Point,
    speed: f64,
}

pub fn parse(text: &str) -> Result<Movement> {
    check_count(text)?;
    let mut reader = Reader::default();
    script::each_command(text, |command| reader.read(command))?;
    bail_if!(reader.starts.is_empty(), "it places no node, as `$node_(0) set X_ 150` would");
    let starts = (0..reader.starts.len()).map(|node| reader.start(node));
    let mut movement = Movement::new(starts.collect::<Result<_>>()?)?;
    for Move { line, node, at, to, speed } in reader.moves {
        movement.head_for(node, at, to, speed).map_err(|error| error.at_line(line))?;
    }
    Ok(movement)
}

/// Refuses too many moves without the time that reading them would take.
fn check_count(text: &str) -> Result<()> {
    let moves =
        (1..).zip(text.lines()).filter(|(_, line)| line.contains("setdest") && !line.contains('#'));
    moves.zip(1..).try_for_each(|((line, _), count)| {
        Movement::check_count(count).map_err(|error| error.at_line(line))
    })
}

impl Reader {
    fn read(&mut self, command: &Command<'_>) -> Result<()> {
        let line = command.line;
        match (command.at, command.words) {
            // Shortest paths, which ns-2 uses only to annotate its traces.
            (_, ["$god_", "set-dist", _, _, _]) | (None, ["set", "god_", "God", "instance"]) => {}
            (None, &[node, "set", axis @ ("X_" | "Y_"), value]) => {
                let (node, value) = (script::node(node)?, number(value)?);
                Point::new(value, value)?;
                self.starts.resize(self.starts.len().max(node + 1), None);
                let (_, place) = self.starts[node].get_or_insert((line, [None; 2]));
                place[usize::from(axis == "Y_")] = Some(value);
            }
            (None, &[node, "set", "Z_", value]) => {
                let (_, value) = (script::node(node)?, number(value)?);
                if *self.height.get_or_insert(value) != value {
                    bail!("ns-2's nodes move on flat ground, so every Z_ must be the same");
                }
            }
            (Some(at), &[node, "setdest", x, y, speed]) => self.moves.push(Move {
                line,
                node: script::node(node)?,
                at,
                to: Point::new(number(x)?, number(y)?)?,
                speed: number(speed)?,
            }),
            (Some(_), [_, "setdest", ..]) => {
                bail!("setdest takes X, Y and a speed");
            }
            (Some(_), [_, "set", "X_" | "Y_" | "Z_", _]) => {
                bail!("a node cannot jump; give it a fast setdest instead");
            }
            _ => return Err(command.is_unknown_in("a movement file")),
        }
        Ok(())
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
