//! Rows that each give one node's position, perhaps at a time: the ONE simulator's format, and the
//! tables that people export. A node goes straight from each of its samples to the next.

use std::collections::{HashMap, HashSet};

use meshproof_checkers::simulator::{Movement, Point};
use meshproof_model::{Error, Graph, MAX_NODES, NodeId, Result, Time};

use super::bonnmotion::add_leg;
use crate::input::Format;
use crate::input::file_format::ambiguous;
use crate::input::graphs::check_name;
use crate::input::table::{self, Row, Separator, Table, cells_of, decimal, heading};

/// So many rows show a file's layout.
const TELLING_ROWS: usize = 2_000;
/// A header is looked for among this many lines, so that a title may stand above it.
const HEADER_LINES: usize = 5;

const TIMES: [&str; 7] = ["time", "t", "timestamp", "times", "seconds", "sec", "simtime"];
const IDS: [&str; 8] = ["id", "node", "nodeid", "name", "host", "nodename", "vehicle", "vehicleid"];

/// Which column holds what.
#[derive(Clone, Copy)]
struct Columns {
    time: Option<usize>,
    id: Option<usize>,
    x: usize,
    y: usize,
    z: Option<usize>,
}

struct Sample {
    line: usize,
    at: Time,
    place: Point,
}

impl Columns {
    /// The columns of rows that have no header, and `width` cells.
    fn of_format(format: Format, width: usize) -> Self {
        let (time, id, x) = match format {
            Format::One | Format::TimeIdXy => (Some(0), Some(1), 2),
            Format::IdTimeXy => (Some(1), Some(0), 2),
            Format::IdXy => (None, Some(0), 1),
            _ => (None, None, 0),
        };
        Self { time, id, x, y: x + 1, z: (width == x + 3).then_some(x + 2) }
    }

    fn of_header(cells: &[&str]) -> Option<Self> {
        let headings: Vec<_> = cells.iter().map(|cell| heading(cell)).collect();
        let column = |names: &[&str]| {
            names.iter().find_map(|name| headings.iter().position(|it| it == name))
        };
        let axis = |a: &str| {
            column(&[
                a,
                &format!("{a}m"),
                &format!("pos{a}"),
                &format!("{a}pos"),
                &format!("{a}coord"),
            ])
        };
        Some(Self {
            time: column(&TIMES),
            id: column(&IDS),
            x: axis("x")?,
            y: axis("y")?,
            z: axis("z"),
        })
    }

    fn format(self) -> Format {
        match (self.time, self.id) {
            (Some(time), Some(id)) if id < time => Format::IdTimeXy,
            (Some(_), _) => Format::TimeIdXy,
            (None, Some(_)) => Format::IdXy,
            (None, None) => Format::Xy,
        }
    }
}

/// The header's line and columns. A comment above the rows counts if it has a heading for each.
fn header(text: &str) -> Option<(usize, Columns)> {
    let mut lines = table::lines(text).take(HEADER_LINES);
    let (first, row) = lines.clone().next()?;
    let commented = || {
        let above = text.lines().take(first - 1).filter(|it| !it.trim().is_empty()).last()?;
        let headings = cells_of(above.trim_start_matches(['#', '%', '/', ' ']));
        let columns = Columns::of_header(&headings).filter(|it| it.id.is_some())?;
        (headings.len() == cells_of(row).len()).then_some((0, columns))
    };
    lines
        .find_map(|(number, line)| Some((number, Columns::of_header(&cells_of(line))?)))
        .or_else(commented)
}

pub fn has_header(text: &str) -> bool {
    header(text).is_some()
}

/// The format of rows of numbers. They are BonnMotion's only if nothing else is plausible.
pub fn recognise(text: &str) -> Result<Format> {
    if let Some((_, columns)) = header(text) {
        return Ok(columns.format());
    }
    let lines: Vec<_> = table::lines(text).take(TELLING_ROWS).collect();
    // Only BonnMotion has long lines.
    if lines.iter().any(|(_, line)| line.len() > 1000) {
        return Ok(Format::BonnMotion);
    }
    let rows: Vec<_> = lines.iter().map(|(_, line)| cells_of(line)).collect();
    let readings = readings(&rows);
    match readings[..] {
        [] => Ok(Format::BonnMotion),
        [(_, format @ (Format::One | Format::IdXy))] => Ok(format),
        [(what, format)] => {
            Err(Error::new(format!("if these are {what}, give --format {format}"))
                .at_line(lines[0].0))
        }
        _ => Err(ambiguous(&readings).at_line(lines[0].0)),
    }
}

/// The plausible readings of rows without a header. None means BonnMotion's.
fn readings(rows: &[Vec<&str>]) -> Vec<(&'static str, Format)> {
    let bonnmotion = ("BonnMotion's waypoints, with a line for each node", Format::BonnMotion);
    let by_time = ("rows of `time id x y`", Format::TimeIdXy);
    let by_id = ("rows of `id time x y`", Format::IdTimeXy);
    let named = ("rows of `id x y`, perhaps with z", Format::IdXy);
    let plain = ("rows of `x y` or `x y z`", Format::Xy);
    let column = |at: usize| rows.iter().map(move |row| row.get(at).and_then(|cell| decimal(cell)));
    let starts_at_zero = column(0).all(|time| time == Some(0.0));
    if is_under_bounds(rows) {
        let one = ("the ONE simulator's samples", Format::One);
        return if starts_at_zero && rows[0].len() == 8 && rows[1].len() == 4 {
            vec![one, bonnmotion]
        } else {
            vec![one]
        };
    }
    let width = rows.first().map_or(0, Vec::len);
    if rows.len() < 2 || width < 2 || rows.iter().any(|row| row.len() != width) {
        return Vec::new();
    }
    let has_words = |at| column(at).any(|it| it.is_none());
    let has_ids = |at| has_words(at) || are_ids(column(at).flatten());
    let is_numbered = column(0).zip(0_u32..).all(|(id, place)| id == Some(place.into()));
    let is_distinct = rows.iter().map(|row| &row[0]).collect::<HashSet<_>>().len() == rows.len();
    match width {
        2 => vec![plain],
        3 | 4 if (1..width).any(has_words) && (width == 3 || (2..width).any(has_words)) => {
            Vec::new()
        }
        3 | 4 if has_words(0) && is_distinct => vec![named],
        3 if starts_at_zero => Vec::new(),
        // BonnMotion's reading would put the same nodes in the same places.
        3 if is_numbered => vec![named],
        3 => vec![named, plain, bonnmotion],
        4 if starts_at_zero && !has_ids(1) => Vec::new(),
        4 if starts_at_zero => vec![by_time, bonnmotion],
        4 if is_distinct => vec![named, by_time, bonnmotion],
        4 => vec![by_time, by_id, bonnmotion],
        5 if has_ids(0) || has_ids(1) => vec![by_time, by_id],
        6..=8 if !starts_at_zero && (has_ids(0) || has_ids(1)) => vec![by_time, by_id, bonnmotion],
        _ => Vec::new(),
    }
}

/// Whether the numbers are at least two whole ones that count up from 0 or 1, in any order.
fn are_ids(numbers: impl Iterator<Item = f64>) -> bool {
    let ids: Option<HashSet<u64>> =
        numbers.map(|it| (it.fract() == 0.0 && it >= 0.0).then_some(it as u64)).collect();
    ids.is_some_and(|ids| ids.len() > 1 && ids.iter().all(|&id| id <= ids.len() as u64))
}

/// Whether the first row is the ONE simulator's: the least and greatest time, x, y and perhaps z.
fn is_under_bounds(rows: &[Vec<&str>]) -> bool {
    let [top, samples @ ..] = rows else { return false };
    let Some(bounds) = top.iter().map(|cell| decimal(cell)).collect::<Option<Vec<_>>>() else {
        return false;
    };
    let is_inside = |row: &Vec<&str>| {
        let axes = [0, 2, 3].into_iter().zip(bounds.chunks(2));
        axes.into_iter().all(|(at, ends)| {
            row.get(at).and_then(|it| decimal(it)).is_some_and(|it| ends[0] <= it && it <= ends[1])
        })
    };
    [6, 8].contains(&bounds.len())
        && bounds.chunks(2).all(|ends| ends[0] <= ends[1])
        && samples.first().is_some_and(|row| [4, 5].contains(&row.len()))
        // Eight numbers above rows of four may also be BonnMotion's, in three dimensions.
        && (bounds.len() == 6 || samples[0].len() == 5 || samples.iter().all(|row| row.len() == 4) && samples.iter().any(is_inside))
}

pub fn parse(text: &str, format: Format) -> Result<Movement> {
    let header = header(text).filter(|&(line, columns)| line > 0 || columns.format() == format);
    let last = table::lines(text).take(HEADER_LINES + 1).last().map_or("", |(_, line)| line);
    let separator = table::separator_at(last, last);
    let table = Table::parse(text, separator)?;
    let all = table.rows();
    let mut rows =
        &all[all.partition_point(|row| header.is_some_and(|(line, _)| row.line <= line))..];
    let mut origin = 0.0;
    if let (Format::One, [bounds, samples @ ..]) = (format, rows) {
        let words: Vec<_> = bounds.cells.iter().flat_map(|cell| cell.split_whitespace()).collect();
        let least =
            words.first().and_then(|it| decimal(it)).filter(|_| [6, 8].contains(&words.len()));
        origin = least.ok_or_else(|| {
            bounds.error("expected the least and greatest time, x, y and perhaps z")
        })?;
        rows = samples;
    }
    let width = rows.first().ok_or_else(|| Error::new("it places no node"))?.cells.len();
    let columns = header.map_or(Columns::of_format(format, width), |(_, columns)| columns);
    if let (Some(_), None, Some((line, _))) = (columns.time, columns.id, header) {
        return Err(Error::new("rows with a time need a column `id` or `node` too").at_line(line));
    }
    let (mut names, mut paths) = (Vec::new(), HashMap::<String, Vec<Sample>>::new());
    for (place, row) in rows.iter().enumerate() {
        if header.is_none() && row.cells.len() != width {
            return Err(row.error(format!(
                "this line has {} fields, and the first has {width}",
                row.cells.len()
            )));
        }
        let name = columns.id.map_or(place.to_string(), |id| whole_name(row.cell(id)).into());
        let sample = check_name(&name).and_then(|()| sample(row, separator, columns, origin));
        let path = paths.entry(name).or_insert_with_key(|name| {
            names.push(name.clone());
            Vec::new()
        });
        path.push(sample.map_err(|error| error.at_line(row.line))?);
        if names.len() > MAX_NODES {
            return Err(row.error(format!("a network has at most {MAX_NODES} nodes")));
        }
    }
    join(&names, paths)
}

/// An id without the `.0` that a table of floating-point numbers gives it.
fn whole_name(id: &str) -> &str {
    let whole = id.split_once('.').filter(|(whole, zeros)| {
        whole.parse::<u64>().is_ok() && zeros.bytes().all(|it| it == b'0')
    });
    whole.map_or(id, |(whole, _)| whole)
}

/// Times count from `origin`, as they do in the ONE simulator.
fn sample(row: &Row, separator: Separator, columns: Columns, origin: f64) -> Result<Sample> {
    let number = |column: usize| match row.cell(column) {
        "" => bail!("column {} is empty", column + 1),
        cell => table::number(cell, separator),
    };
    let seconds = columns.time.map(number).transpose()?.map_or(0.0, |time| time - origin);
    let height = columns.z.map(number).transpose()?.unwrap_or(0.0);
    let place = Point::new(number(columns.x)?, number(columns.y)?)?.at_height(height)?;
    Ok(Sample { line: row.line, at: Time::from_seconds(seconds)?, place })
}

fn join(names: &[String], mut paths: HashMap<String, Vec<Sample>>) -> Result<Movement> {
    let names: Vec<&str> = names.iter().map(String::as_str).collect();
    let names = Graph::from_names(&names, &[])?.names().clone();
    paths.values_mut().for_each(|path| path.sort_by_key(|sample| sample.at));
    let path = |node: NodeId| &paths[&names[node]];
    let mut movement = Movement::new(names.nodes().map(|node| path(node)[0].place).collect())?;
    for node in names.nodes() {
        for pair in path(node).windows(2) {
            let [from, to] = [&pair[0], &pair[1]].map(|sample| (sample.at, sample.place));
            add_leg(&mut movement, node.index(), from, to)
                .map_err(|it| it.at_line(pair[1].line))?;
        }
    }
    Ok(movement.named(names))
}
