//! Figures as SVG: panels with a row for each figure, drawn with its interval, and the shapes and
//! scales that charts share.

use super::text::{figure, xml_escaped};
use crate::run::statistics::Estimate;
use crate::spec::experiment::VARIANT;

const WIDTH: f64 = 900.0;
const ROW: f64 = 16.0;
/// Where a panel's scale begins and ends. Labels are to its left, and figures to its right.
const LEFT: f64 = 370.0;
const RIGHT: f64 = 680.0;

/// They can be told apart with the common kinds of colour blindness.
pub const COLOURS: [&str; 5] = ["#0060a0", "#c84b00", "#666666", "#00805c", "#a8508a"];

pub struct Panel {
    pub title: String,
    /// The values to shade. Either end may be infinite.
    pub band: Option<(f64, f64)>,
    pub marks: Vec<Mark>,
}

pub struct Mark {
    pub label: String,
    pub estimate: Option<Estimate>,
    /// What stands to its right.
    pub words: String,
    pub colour: &'static str,
}

/// Such as `nodes 50; aodv`, from each axis's name and value.
pub fn label(at: &[(String, String)]) -> String {
    let part = |(axis, value): &(String, String)| match &**axis {
        VARIANT => value.to_owned(),
        _ => format!("{} {value}", short(axis)),
    };
    at.iter().map(part).collect::<Vec<_>>().join("; ")
}

/// An axis's name, as a reader sees it.
pub fn short(axis: &str) -> &str {
    axis.trim_start_matches("set.")
}

/// The plot, unless no panel has figures to compare.
pub fn svg(panels: &[Panel]) -> Option<String> {
    let (mut parts, mut top) = (Vec::new(), 8.0);
    for panel in panels {
        if panel.marks.len() > 1 && panel.marks.iter().any(|mark| mark.estimate.is_some()) {
            parts.extend(panel.draw(top));
            top += ROW * (panel.marks.len() as f64 + 3.5);
        }
    }
    (!parts.is_empty()).then(|| document(WIDTH, top, &parts))
}

pub fn document(width: f64, height: f64, parts: &[String]) -> String {
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         font-family=\"sans-serif\" font-size=\"12\">\n{}\n{}\n</svg>\n",
        rectangle(0.0, 0.0, width, height, "white"),
        parts.join("\n")
    )
}

impl Panel {
    fn draw(&self, top: f64) -> Vec<String> {
        let (scale, first) = (Scale::of(self), top + 1.5 * ROW);
        let height = ROW * self.marks.len() as f64;
        let mut parts = vec![
            text(8.0, top + ROW, "font-weight=\"bold\"", &self.title),
            rectangle(LEFT, first, RIGHT - LEFT, height, "#f4f4f4"),
        ];
        if let Some((low, high)) = self.band {
            let (from, to) = (scale.at(low), scale.at(high));
            parts.push(rectangle(from, first, (to - from).max(1.0), height, "#cfe5f5"));
        }
        for tick in scale.ticks(5.0) {
            parts.push(rectangle(scale.at(tick), first, 0.5, height + 3.0, "#999999"));
            let y = first + height + ROW;
            parts.push(text(scale.at(tick), y, "text-anchor=\"middle\"", &figure(tick)));
        }
        for (place, mark) in self.marks.iter().enumerate() {
            parts.extend(mark.draw(&scale, first + ROW * (place as f64 + 0.5)));
        }
        parts
    }
}

impl Mark {
    fn draw(&self, scale: &Scale, y: f64) -> Vec<String> {
        let Self { label, estimate, words, colour } = self;
        let mut parts = vec![
            text(LEFT - 8.0, y + 4.0, "text-anchor=\"end\"", label),
            text(RIGHT + 8.0, y + 4.0, &format!("fill=\"{colour}\""), words),
        ];
        if let Some(estimate) = estimate {
            let (low, high) = estimate.interval().unwrap_or((estimate.mean, estimate.mean));
            parts.push(rectangle(
                scale.at(low),
                y - 1.0,
                scale.at(high) - scale.at(low),
                2.0,
                colour,
            ));
            parts.push(dot(scale.at(estimate.mean), y, colour));
        }
        parts
    }
}

/// From values to places on the page.
pub struct Scale {
    low: f64,
    high: f64,
    is_logarithmic: bool,
    places: [f64; 2],
}

impl Scale {
    /// Positive values that span a factor of 20 get logarithms.
    fn of(panel: &Panel) -> Self {
        let estimates = panel.marks.iter().filter_map(|mark| mark.estimate);
        let values = estimates.flat_map(|it| [Some(it.mean), it.low, it.high]).flatten();
        let (low, high) = span(values.chain(panel.band.into_iter().flat_map(<[f64; 2]>::from)));
        let is_logarithmic = low > 1e-6 && high > 20.0 * low;
        let ends = [low, high].map(|it| if is_logarithmic { libm::log10(it) } else { it });
        Self { is_logarithmic, ..Self::linear(ends.into_iter(), [LEFT, RIGHT]) }
    }

    /// A scale that has room for all `values` between two places.
    pub fn linear(values: impl Iterator<Item = f64>, places: [f64; 2]) -> Self {
        let (low, high) = span(values);
        let margin = if high - low > 1e-12 { (high - low) * 0.06 } else { 1.0 };
        Self { low: low - margin, high: high + margin, is_logarithmic: false, places }
    }

    pub fn at(&self, value: f64) -> f64 {
        let value = if self.is_logarithmic { libm::log10(value.max(0.0)) } else { value };
        let [from, to] = self.places;
        from + (to - from) * ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// Round values that cut it into at most `steps` parts, which is at most 8.
    pub fn ticks(&self, steps: f64) -> Vec<f64> {
        let least = (self.high - self.low) / steps;
        let decade = libm::exp10(libm::log10(least).floor());
        let step = [1.0, 2.0, 5.0].map(|it| it * decade).into_iter().find(|&step| step >= least);
        let step = step.unwrap_or(10.0 * decade).max(if self.is_logarithmic { 1.0 } else { 0.0 });
        let ticks = (0..9).map(|place| ((self.low / step).ceil() + f64::from(place)) * step);
        let ticks = ticks.filter(|&tick| tick <= self.high);
        ticks.map(|tick| if self.is_logarithmic { libm::exp10(tick) } else { tick }).collect()
    }
}

fn span(values: impl Iterator<Item = f64>) -> (f64, f64) {
    let finite = values.filter(|it| it.is_finite());
    finite.fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)))
}

pub fn dot(x: f64, y: f64, colour: &str) -> String {
    format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3.5\" fill=\"{colour}\"/>")
}

pub fn rectangle(x: f64, y: f64, width: f64, height: f64, colour: &str) -> String {
    format!(
        "<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" fill=\"{colour}\"/>"
    )
}

pub fn text(x: f64, y: f64, style: &str, words: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {style}>{}</text>", xml_escaped(words))
}
