//! Means with 95% confidence intervals, by Student's t, and counts of the runs that collapse.

use std::f64::consts::FRAC_PI_2;

use libm::exp;
use serde::{Deserialize, Serialize};

const CONFIDENCE: f64 = 0.95;

/// A figure and its interval. One run gives no interval.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Estimate {
    pub mean: f64,
    pub low: Option<f64>,
    pub high: Option<f64>,
    /// How many runs, or pairs of runs, had a value. An exact figure has 0.
    pub runs: usize,
}

/// One metric on each seed. Two samples of an experiment have the same seeds in the same order.
pub type Sample = Vec<Option<f64>>;

impl Estimate {
    /// A figure that is known to lie from `low` to `high`.
    pub fn between(low: f64, high: f64) -> Self {
        Self { mean: low.midpoint(high), low: Some(low), high: Some(high), runs: 0 }
    }

    pub fn exact(value: f64) -> Self {
        Self::between(value, value)
    }

    /// The mean of `values`, if there are any.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.into_iter().collect();
        let (first, runs) = (*values.first()?, values.len());
        // Taken about the first value, so that equal values have exactly that mean.
        let mean = first + values.iter().map(|value| value - first).sum::<f64>() / runs as f64;
        let squares: f64 = values.iter().map(|value| (value - mean) * (value - mean)).sum();
        let margin = (runs > 1)
            .then(|| critical_value(runs - 1) * (squares / (runs * (runs - 1)) as f64).sqrt());
        Some(Self { mean, low: margin.map(|it| mean - it), high: margin.map(|it| mean + it), runs })
    }

    /// The mean of `values` that lie from 0 to 1, with an interval that does too. It is Wilson's
    /// score interval, for as many trials as would give the values' own standard error.
    pub fn of_shares(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let plain @ Self { mean, high, .. } = Self::of(values)?;
        let Some(margin) = high.map(|it| it - mean).filter(|&it| it > 0.0) else {
            return Some(plain);
        };
        // This is t² over the number of trials.
        let weight = margin * margin / (mean * (1.0 - mean));
        let reach = (margin * margin + weight * weight / 4.0).sqrt();
        let end = |reach: f64| ((mean + weight / 2.0 + reach) / (1.0 + weight)).clamp(0.0, 1.0);
        Some(Self { low: Some(end(-reach)), high: Some(end(reach)), ..plain })
    }

    /// The mean of `ours` less `theirs`, seed by seed.
    pub fn of_difference(ours: &Sample, theirs: &Sample) -> Option<Self> {
        Self::of(pairs(ours, theirs).map(|(a, b)| a - b))
    }

    /// The geometric mean of `ours` over `theirs`, seed by seed. There is none if any value is 0:
    /// to leave such a pair out would hide the most lopsided runs.
    pub fn of_ratio(ours: &Sample, theirs: &Sample) -> Option<Self> {
        let logarithm = |(a, b): (f64, f64)| (a > 0.0 && b > 0.0).then(|| libm::log(a / b));
        let logarithms: Option<Vec<f64>> = pairs(ours, theirs).map(logarithm).collect();
        let Self { mean, low, high, runs } = Self::of(logarithms?)?;
        Some(Self { mean: exp(mean), low: low.map(exp), high: high.map(exp), runs })
    }

    pub fn interval(&self) -> Option<(f64, f64)> {
        self.low.zip(self.high)
    }
}

/// How a sample splits, where runs either collapse or do not, and a mean describes neither kind.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Collapses {
    pub collapsed: usize,
    pub runs: usize,
    pub median: f64,
}

impl Collapses {
    /// A run has collapsed if its `delivery` is under `least`. The median is that of `values`.
    pub fn of(delivery: &Sample, least: f64, mut values: Vec<f64>) -> Option<Self> {
        values.sort_by(f64::total_cmp);
        let median = values.get(values.len() / 2)?.midpoint(values[(values.len() - 1) / 2]);
        let collapsed = delivery.iter().flatten().filter(|&&share| share < least).count();
        Some(Self { collapsed, runs: delivery.len(), median })
    }
}

pub fn pairs(ours: &Sample, theirs: &Sample) -> impl Iterator<Item = (f64, f64)> {
    ours.iter().zip(theirs).filter_map(|(a, b)| a.zip(*b))
}

/// The t within which 95% of Student's distribution lies, found by halving.
fn critical_value(freedom: usize) -> f64 {
    let (mut low, mut high) = (0.0, FRAC_PI_2);
    for _ in 0..60 {
        let angle = f64::midpoint(low, high);
        *(if mass_within(angle, freedom) < CONFIDENCE { &mut low } else { &mut high }) = angle;
    }
    (freedom as f64).sqrt() * libm::tan(high)
}

/// The chance that |t| is under √freedom × tan(angle). For whole degrees of freedom it is a
/// finite series in the angle's cosine.
fn mass_within(angle: f64, freedom: usize) -> f64 {
    let (sine, cosine) = libm::sincos(angle);
    let is_odd = freedom % 2 == 1;
    let (mut sum, mut term) = (0.0, if is_odd { cosine } else { 1.0 });
    for power in (freedom % 2..freedom - 1).step_by(2) {
        sum += term;
        term *= cosine * cosine * (power + 1) as f64 / (power + 2) as f64;
    }
    if is_odd { (angle + sine * sum) / FRAC_PI_2 } else { sine * sum }
}
