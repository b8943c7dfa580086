//! A paper's figure as SVG: our series with their intervals, and its stated values as marks.

use super::plot::{COLOURS, Scale, document, dot, label, rectangle, text};
use super::text::figure;
use crate::papers::finding::Plotted;
use crate::papers::paper::Stated;
use crate::run::statistics::Estimate;

const WIDTH: f64 = 560.0;
/// The edges of the frame. The legend has a row for each series under it.
const LEFT: f64 = 72.0;
const RIGHT: f64 = 548.0;
const TOP: f64 = 30.0;
const BOTTOM: f64 = 290.0;
const MIDDLE: &str = "text-anchor=\"middle\"";

/// Lines where every value along the page is a number or a band of numbers, and otherwise bars.
pub fn svg(Plotted { plot, cases, .. }: &Plotted) -> String {
    let (mut columns, mut series) = (Vec::new(), Vec::new());
    let mut points: Vec<(usize, usize, Estimate)> = Vec::new();
    for case in cases {
        let (along, rest): (Vec<_>, Vec<_>) =
            case.at.iter().cloned().partition(|(axis, _)| *axis == plot.along);
        let column = place_of(along.into_iter().map(|(_, value)| value).collect(), &mut columns);
        let line = place_of(label(&rest), &mut series);
        points.extend(case.estimate.map(|estimate| (line, column, estimate)));
    }
    let numbers: Option<Vec<f64>> = columns.iter().map(|it| middle_of(it)).collect();
    let has_bars = numbers.is_none();
    let xs = numbers.unwrap_or_else(|| (0..columns.len()).map(|it| it as f64).collect());
    let room = [-0.4, columns.len() as f64 - 0.6].into_iter().filter(|_| has_bars);
    let values = xs.iter().copied().chain(room).chain(plot.stated.iter().filter_map(|it| it.x));
    let across = Scale::linear(values, [LEFT, RIGHT]);
    let values = points.iter().flat_map(|(.., it)| [Some(it.mean), it.low, it.high]);
    let values = values.chain(plot.stated.iter().map(|it| it.y)).flatten().chain([0.0]);
    let up = Scale::linear(values, [BOTTOM, TOP]);

    let turned = format!("{MIDDLE} transform=\"rotate(-90)\"");
    let mut parts = vec![
        text(8.0, 18.0, "font-weight=\"bold\"", &plot.title),
        rectangle(LEFT, TOP, RIGHT - LEFT, BOTTOM - TOP, "#f6f6f6"),
        text(LEFT.midpoint(RIGHT), BOTTOM + 34.0, MIDDLE, &plot.x),
        text(-TOP.midpoint(BOTTOM), 16.0, &turned, &plot.y),
    ];
    for tick in up.ticks(8.0) {
        parts.push(rectangle(LEFT, up.at(tick), RIGHT - LEFT, 0.5, "#bbbbbb"));
        parts.push(text(LEFT - 6.0, up.at(tick) + 4.0, "text-anchor=\"end\"", &figure(tick)));
    }
    let ticks: Vec<(f64, String)> =
        if has_bars || (xs.len() <= 8 && !columns.concat().contains("..")) {
            xs.iter().copied().zip(columns).collect()
        } else {
            across.ticks(8.0).into_iter().map(|tick| (tick, figure(tick))).collect()
        };
    parts.extend(ticks.iter().map(|(x, name)| text(across.at(*x), BOTTOM + 16.0, MIDDLE, name)));
    let width =
        if has_bars { (across.at(0.3) - across.at(-0.3)) / series.len() as f64 } else { 4.0 };
    let mut legend = BOTTOM + 40.0;
    for (line, name) in series.iter().enumerate() {
        // Series stand a little apart, so that their intervals do not hide each other.
        let shift = width * (line as f64 - (series.len() - 1) as f64 / 2.0);
        let (colour, mut path) = (COLOURS[line % COLOURS.len()], Vec::new());
        for (_, column, it) in points.iter().filter(|point| point.0 == line) {
            let (x, y, zero) = (across.at(xs[*column]) + shift, up.at(it.mean), up.at(0.0));
            let [low, high] = [it.low, it.high].map(|end| up.at(end.unwrap_or(it.mean)));
            if has_bars {
                parts.push(rectangle(
                    x - width / 2.0,
                    y.min(zero),
                    width,
                    (zero - y).abs(),
                    colour,
                ));
                parts.push(text(x, high - 3.0, MIDDLE, &figure(it.mean)));
            } else {
                parts.push(dot(x, y, colour));
                path.push((x, y));
            }
            parts.push(rectangle(
                x - 0.7,
                high,
                1.4,
                low - high,
                if has_bars { "black" } else { colour },
            ));
        }
        parts.push(polyline(&path, &format!("stroke=\"{colour}\" stroke-width=\"1.5\"")));
        if !name.is_empty() {
            legend += 16.0;
            parts.extend([dot(LEFT, legend - 4.0, colour), text(LEFT + 14.0, legend, "", name)]);
        }
    }
    for Stated { says, x, y } in &plot.stated {
        let (x, y) = (x.map(|x| across.at(x)), y.map(|y| up.at(y)));
        parts.push(mark(x, y, [LEFT, RIGHT, TOP, BOTTOM]));
        if !says.is_empty() {
            legend += 16.0;
            let key = [LEFT - 8.0, LEFT + 8.0, legend - 11.0, legend + 3.0];
            parts.push(mark(x.and(Some(LEFT)), y.and(Some(legend - 4.0)), key));
            parts.push(text(LEFT + 14.0, legend, "", &format!("The paper: {says}")));
        }
    }
    document(WIDTH, legend + 10.0, &parts)
}

/// A diamond at a point, or a dashed line from one edge to the other.
fn mark(x: Option<f64>, y: Option<f64>, [left, right, top, bottom]: [f64; 4]) -> String {
    let Some((x, y)) = x.zip(y) else {
        let ends =
            [(x.unwrap_or(left), y.unwrap_or(top)), (x.unwrap_or(right), y.unwrap_or(bottom))];
        return polyline(&ends, "stroke=\"black\" stroke-dasharray=\"5 3\"");
    };
    let corners = [(x - 7.0, y), (x, y - 7.0), (x + 7.0, y), (x, y + 7.0), (x - 7.0, y)];
    polyline(&corners, "stroke=\"black\" stroke-width=\"1.5\"")
}

fn polyline(points: &[(f64, f64)], style: &str) -> String {
    let points: Vec<_> = points.iter().map(|(x, y)| format!("{x:.1},{y:.1}")).collect();
    format!("<polyline points=\"{}\" fill=\"none\" {style}/>", points.join(" "))
}

/// Where `name` is among the `known`, which gain it if they lack it.
fn place_of(name: String, known: &mut Vec<String>) -> usize {
    known.iter().position(|it| *it == name).unwrap_or_else(|| {
        known.push(name);
        known.len() - 1
    })
}

/// A number, or the middle of a band such as `1..10`.
fn middle_of(value: &str) -> Option<f64> {
    let (low, high) = value.split_once("..").unwrap_or((value, value));
    Some(low.parse::<f64>().ok()?.midpoint(high.parse().ok()?)).filter(|it| it.is_finite())
}
