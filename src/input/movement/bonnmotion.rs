//! BonnMotion's native movement files: a line for each node, with its waypoints in a row.
//!
//! A waypoint is `time x y`, or `time x y z`. A node goes straight from each to the next.

use meshproof_checkers::simulator::{Movement, Point};
use meshproof_model::{Error, MAX_NODES, Result, Time, choices};

use crate::input::table::holds_cells;
use crate::input::text::number;

/// The lines that start within this many bytes decide how many coordinates a waypoint has.
const TELLING_BYTES: usize = 4 << 20;

choices! {
    /// How many coordinates a waypoint has.
    pub enum Dimensions {
        /// `time x y`.
        Two = "2",
        /// `time x y z`.
        Three = "3",
    }
}

/// Whether a `#3D` line, which only BonnMotion writes, comes before the first waypoint.
pub fn is_marked(text: &str) -> bool {
    let mut comments =
        text.lines().map(str::trim).take_while(|it| it.is_empty() || it.starts_with('#'));
    comments.any(|line| line.eq_ignore_ascii_case("#3D"))
}

/// Without `dimensions` or a `#3D` line, the file must make sense in just one of the two ways.
pub fn parse(text: &str, dimensions: Option<Dimensions>) -> Result<Movement> {
    if let Some((line, _)) = lines(text).nth(MAX_NODES) {
        return Err(Error::new(format!("a network has at most {MAX_NODES} nodes")).at_line(line));
    }
    if let Some(dimensions) = dimensions.or(is_marked(text).then_some(Dimensions::Three)) {
        return read(text, dimensions);
    }
    match (first_misfit(text, 3), first_misfit(text, 4)) {
        (None, None) => Err(Error::new(
            "its waypoints could be `time x y` or `time x y z`: give --dimensions 2 or --dimensions 3",
        )),
        // If neither way fits, the one that gets further names the line that is wrong.
        (Some(flat), solid) if solid.is_none_or(|line| line > flat) => {
            read(text, Dimensions::Three)
        }
        _ => read(text, Dimensions::Two),
    }
}

/// Each line that is neither blank nor a comment, with its number.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let bare = text.lines().map(|line| line.split('#').next().unwrap_or_default().trim());
    (1..).zip(bare).filter(|(_, line)| holds_cells(line))
}

/// A spreadsheet puts semicolons or commas between the numbers. A comma that is not the only
/// separator is a decimal comma, which `number` refuses.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let has_commas = !line.replace(", ", ",").contains([' ', '\t', ';']);
    let separates = move |c: char| c.is_whitespace() || c == ';' || c == ',' && has_commas;
    line.split(separates).filter(|word| !word.is_empty())
}

/// The first line that is not whole waypoints of `size` numbers, in the order of their times.
fn first_misfit(text: &str, size: usize) -> Option<usize> {
    let fits = |line: &str| {
        let times = words(line).step_by(size).filter_map(|word| number(word).ok());
        times.is_sorted() && words(line).count().is_multiple_of(size)
    };
    let is_early = |line: &str| line.as_ptr().addr() - text.as_ptr().addr() < TELLING_BYTES;
    let mut early = lines(text).take_while(|(_, line)| is_early(line));
    early.find(|(_, line)| !fits(line)).map(|(line, _)| line)
}

fn read(text: &str, dimensions: Dimensions) -> Result<Movement> {
    let start = |(number, line): (usize, &str)| {
        let first = waypoint(&mut words(line), dimensions);
        first.map(|(_, place)| place).map_err(|error| error.at_line(number))
    };
    let mut movement = Movement::new(lines(text).map(start).collect::<Result<_>>()?)?;
    for (node, (number, line)) in lines(text).enumerate() {
        add_moves(&mut movement, node, line, dimensions).map_err(|error| error.at_line(number))?;
    }
    Ok(movement)
}

fn add_moves(
    movement: &mut Movement,
    node: usize,
    line: &str,
    dimensions: Dimensions,
) -> Result<()> {
    let mut words = words(line).peekable();
    let mut last = waypoint(&mut words, dimensions)?;
    while words.peek().is_some() {
        let next = waypoint(&mut words, dimensions)?;
        add_leg(movement, node, last, next)?;
        last = next;
    }
    Ok(())
}

/// Has `node` go straight from one waypoint to the next.
pub fn add_leg(
    movement: &mut Movement,
    node: usize,
    (since, from): (Time, Point),
    (until, to): (Time, Point),
) -> Result<()> {
    bail_if!(until < since, "time goes back from {since} s to {until} s");
    if to == from {
        return Ok(());
    }
    bail_if!(until == since, "a node cannot be in two places at {since} s");
    movement.head_for(node, since, to, from.distance(to) / (until - since).as_seconds())
}

fn waypoint<'a>(
    words: &mut impl Iterator<Item = &'a str>,
    dimensions: Dimensions,
) -> Result<(Time, Point)> {
    let cut_short =
        || Error::new(format!("the last waypoint needs a time and {dimensions} coordinates"));
    let mut next = || number(words.next().ok_or_else(cut_short)?);
    let (time, place) = (Time::from_seconds(next()?)?, Point::new(next()?, next()?)?);
    Ok((time, if dimensions == Dimensions::Three { place.at_height(next()?)? } else { place }))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn point(x: f64, y: f64, z: f64) -> Point {
        Point::new(x, y).unwrap().at_height(z).unwrap()
    }

    #[test]
    fn a_node_rests_and_then_covers_each_leg_in_its_time() {
        let mut expected = Movement::new(vec![point(0.0, 0.0, 0.0), point(7.0, 8.0, 0.0)]).unwrap();
        expected.head_for(0, Time::seconds(5), point(30.0, 40.0, 0.0), 2.5).unwrap();
        let text = "# two nodes\n0.0 0 0\t5 0 0 2.5E1 30 40\n\n0 7 8 # still\n";
        assert_eq!(parse(text, None).unwrap(), expected);
    }

    #[test]
    fn heights_count_in_a_speed() {
        let mut expected = Movement::new(vec![point(0.0, 0.0, 0.0)]).unwrap();
        expected.head_for(0, Time::ZERO, point(2.0, 3.0, 6.0), 3.5).unwrap();
        assert_eq!(parse("0 0 0 0 2 2 3 6", None).unwrap(), expected);
    }

    #[test]
    fn a_file_that_fits_both_ways_needs_a_flag_or_a_mark() {
        let text = "0 1 1 1 2 2 2 3 3 4 4 4";
        assert!(parse(text, None).unwrap_err().to_string().contains("--dimensions"));
        let solid = parse(text, Some(Dimensions::Three)).unwrap();
        assert_eq!(parse(&format!("#3D\n{text}"), None).unwrap(), solid);
        assert_ne!(parse(text, Some(Dimensions::Two)).unwrap(), solid);
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        for (text, cause) in [
            ("0 1 1\n0 1 1 5 2", "line 2: the last waypoint needs a time and 2 coordinates"),
            ("0 1 1 1\n0 1 1", "line 2: the last waypoint needs a time and 3 coordinates"),
            ("0 1 1\n5 1 1 4 2 2", "line 2: time goes back from 5 s to 4 s"),
            ("0 1 1 0 2 2", "line 1: a node cannot be in two places at 0 s"),
            ("0 1,5 1", "line 1: `1,5` is not a number"),
        ] {
            assert_eq!(parse(text, None).unwrap_err().to_string(), cause);
        }
    }
}
