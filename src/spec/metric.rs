//! The numbers that an experiment keeps of each run.

use meshproof_checkers::simulator::{NodeOutcome, Outcome};
use meshproof_model::{Result, unknown};
use serde::{Deserialize, Serialize};

use crate::input::toml::normal;

/// A metric's name, and its value in a run. A ratio or a mean of nothing has none.
type Definition = (&'static str, fn(&Outcome) -> Option<f64>);

const METRICS: [Definition; 22] = [
    ("delivery_ratio", |run| run.delivery_ratio),
    ("mean_delay_s", |run| run.mean_delay_s),
    ("overhead_ratio", |run| run.overhead_ratio),
    ("throughput_bps", |run| Some(run.throughput_bps)),
    ("median_delay_s", |run| run.median_delay_s),
    ("mean_hops", |run| run.mean_hops),
    ("sent", |run| Some(run.sent as f64)),
    ("delivered", |run| Some(run.delivered as f64)),
    ("control_packets", |run| Some(run.control_packets as f64)),
    ("control_bytes", |run| Some(run.control_bytes as f64)),
    ("transmissions", |run| Some(run.transmissions as f64)),
    ("requests", |run| Some(run.control_by_kind.get("request").map_or(0.0, |&sent| sent as f64))),
    ("mpr_ratio", |run| Some(run.mpr_ratio)),
    ("precision", |run| run.detection.as_ref()?.precision),
    ("recall", |run| run.detection.as_ref()?.recall),
    ("duration_s", |run| Some(run.duration_s)),
    ("first_death_s", |run| run.first_death_s),
    ("mean_death_s", |run| {
        let deaths = sum(run, |node| node.died_s.map_or(0.0, |_| 1.0));
        ratio(sum(run, |node| node.died_s.unwrap_or_default()), deaths)
    }),
    ("relay_participation", |run| {
        ratio(sum(run, |node| load(node) * node.participation), sum(run, load))
    }),
    ("load_fairness", |run| {
        let squares = sum(run, |node| load(node) * load(node));
        ratio(sum(run, load) * sum(run, load), run.nodes.len() as f64 * squares)
    }),
    ("violations", |run| {
        Some(run.properties.iter().filter(|property| property.violation.is_some()).count() as f64)
    }),
    ("untested", |run| Some(run.properties.iter().filter(|it| !it.witnessed).count() as f64)),
];

fn load(node: &NodeOutcome) -> f64 {
    node.forwarded as f64
}

fn sum(run: &Outcome, value: impl Fn(&NodeOutcome) -> f64) -> f64 {
    run.nodes.iter().map(value).sum()
}

fn ratio(part: f64, whole: f64) -> Option<f64> {
    (whole > 0.0).then(|| part / whole)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Metric(usize);

impl Metric {
    /// Those that an experiment reports unless it names others.
    pub const USUAL: [Self; 4] = [Self(0), Self(1), Self(2), Self(3)];
    /// How many of the watched properties a run violated.
    pub const VIOLATIONS: Self = Self(20);
    /// How many it never put to the test.
    pub const UNTESTED: Self = Self(21);
    pub const DELIVERY: Self = Self(0);
    pub const SENT: Self = Self(6);

    pub fn find(name: &str) -> Result<Self> {
        let place = METRICS.iter().position(|&(known, _)| known == normal(name));
        place.map(Self).ok_or_else(|| unknown("metric", name, METRICS.map(|(known, _)| known)))
    }

    /// Whether it lies from 0 to 1.
    pub fn is_a_share(self) -> bool {
        ["delivery_ratio", "mpr_ratio", "precision", "recall"].contains(&self.name())
    }

    pub fn name(self) -> &'static str {
        METRICS[self.0].0
    }
}

/// Every metric of one run, in the order of [`METRICS`]. Shards store it, so new ones go last.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Measures(Vec<Option<f64>>);

impl Measures {
    pub fn of(run: &Outcome) -> Self {
        Self(METRICS.map(|(_, measure)| measure(run)).into())
    }

    pub fn get(&self, metric: Metric) -> Option<f64> {
        *self.0.get(metric.0)?
    }
}
