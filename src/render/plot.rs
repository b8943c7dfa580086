//! Figures as SVG: panels with a row for each figure, drawn with its interval.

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
    (!parts.is_empty()).then(|| {
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{top}\" \
             font-family=\"sans-serif\" font-size=\"12\">\n{}\n{}\n</svg>\n",
            rectangle(0.0, 0.0, WIDTH, top, "white"),
            parts.join("\n")
        )
    })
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
            let (from, to) = (scale.x(low), scale.x(high));
            parts.push(rectangle(from, first, (to - from).max(1.0), height, "#cfe5f5"));
        }
        for tick in scale.ticks() {
            parts.push(rectangle(scale.x(tick), first, 0.5, height + 3.0, "#999999"));
            let y = first + height + ROW;
            parts.push(text(scale.x(tick), y, "text-anchor=\"middle\"", &figure(tick)));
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
            parts.push(rectangle(scale.x(low), y - 1.0, scale.x(high) - scale.x(low), 2.0, colour));
            let x = scale.x(estimate.mean);
            parts.push(format!("<circle cx=\"{x:.1}\" cy=\"{y}\" r=\"3.5\" fill=\"{colour}\"/>"));
        }
        parts
    }
}

/// From values to places across the page. Positive values that span a factor of 20 get logarithms.
struct Scale {
    low: f64,
    high: f64,
    is_logarithmic: bool,
}

impl Scale {
    fn of(panel: &Panel) -> Self {
        let estimates = panel.marks.iter().filter_map(|mark| mark.estimate);
        let values = estimates.flat_map(|it| [Some(it.mean), it.low, it.high]).flatten();
        let values = values
            .chain(panel.band.into_iter().flat_map(<[f64; 2]>::from))
            .filter(|it| it.is_finite());
        let (low, high) =
            values.fold((f64::MAX, f64::MIN), |(low, high), it| (low.min(it), high.max(it)));
        let is_logarithmic = low > 1e-6 && high > 20.0 * low;
        let [low, high] = [low, high].map(|it| if is_logarithmic { libm::log10(it) } else { it });
        let margin = if high - low > 1e-12 { (high - low) * 0.06 } else { 1.0 };
        Self { low: low - margin, high: high + margin, is_logarithmic }
    }

    fn x(&self, value: f64) -> f64 {
        let value = if self.is_logarithmic { libm::log10(value.max(0.0)) } else { value };
        LEFT + (RIGHT - LEFT) * ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// A few round values.
    fn ticks(&self) -> Vec<f64> {
        let least = (self.high - self.low) / 5.0;
        let decade = libm::exp10(libm::log10(least).floor());
        let step = [1.0, 2.0, 5.0].map(|it| it * decade).into_iter().find(|&step| step >= least);
        let step = step.unwrap_or(10.0 * decade).max(if self.is_logarithmic { 1.0 } else { 0.0 });
        let ticks = (0..6).map(|place| ((self.low / step).ceil() + f64::from(place)) * step);
        let ticks = ticks.filter(|&tick| tick <= self.high);
        ticks.map(|tick| if self.is_logarithmic { libm::exp10(tick) } else { tick }).collect()
    }
}

fn rectangle(x: f64, y: f64, width: f64, height: f64, colour: &str) -> String {
    format!(
        "<rect x=\"{x:.1}\" y=\"{y}\" width=\"{width:.1}\" height=\"{height}\" fill=\"{colour}\"/>"
    )
}

fn text(x: f64, y: f64, style: &str, words: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y}\" {style}>{}</text>", xml_escaped(words))
}
