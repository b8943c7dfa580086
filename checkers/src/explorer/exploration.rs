//! What to explore, and within which bounds.

use meshproof_model::{Error, ErrorKind, Graph, Result, Scenario, Time, Topology};
use serde::{Deserialize, Serialize};

use super::limits::Limits;

/// The most nodes that the explorer takes, even for a sample.
const MAX_NODES: usize = 2_000;
/// The default numbers of timed runs: in all, and on each topology.
const FEWEST_TIMED_RUNS: u64 = 200;
const FEWEST_TIMED_RUNS_EACH: u64 = 4;
/// The least time that a send takes in a timed run.
pub(super) const SHORTEST_SEND: Time = Time::micros(10);

/// What the explorer is to check, whatever the protocol.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exploration {
    /// The networks.
    pub topology: Topology,
    /// The flows and settings.
    pub scenario: Scenario,
    /// How many faults of each kind a run may have.
    pub faults: Faults,
    /// The last time for a fault. By default, the last flow's start plus the recovery time.
    pub horizon: Option<Time>,
    /// The longest that one delay holds a message, or that a duplicate takes. By default there is
    /// no bound.
    pub max_delay: Option<Time>,
    /// How many random timed runs follow the exhaustive search, over all topologies. By default
    /// there are at least 200, and at least 4 on each topology.
    pub timed_runs: Option<u32>,
    /// The longest that a send takes, in a timed run or with a jitter.
    pub latency: Time,
    /// How many timers may be early, or sends late, in the exhaustive search.
    pub jitters: u8,
    /// Whether the results come from shards of format 1, whose release had one layer of time.
    #[doc(hidden)]
    pub from_format_1: bool,
    /// Start the flows of one instant in the order given, each once the one before has sent its
    /// first messages.
    pub ordered_flows: bool,
    /// Explore from boot, without a warm-up.
    pub cold: bool,
    /// Store fewer states, in ways that keep every verdict.
    pub reductions: bool,
    /// Try only so many random runs on each topology. That can refute, but never prove.
    pub sample: Option<u32>,
    /// The seed of the random runs.
    pub seed: u64,
    /// When to give up.
    pub limits: Limits,
    /// Whether to note the messages, timers and drops that the runs reach, which is slower.
    pub coverage: bool,
}

impl Exploration {
    /// No flows and no faults yet, on `topology`.
    pub fn on(topology: Topology) -> Self {
        Self {
            topology,
            scenario: Scenario::default(),
            faults: Faults::default(),
            horizon: None,
            max_delay: None,
            timed_runs: None,
            latency: Time::millis(10),
            jitters: 0,
            from_format_1: false,
            ordered_flows: false,
            cold: false,
            reductions: true,
            sample: None,
            seed: 1,
            limits: Limits::default(),
            coverage: false,
        }
    }

    /// How many timed runs there are in all, on so many topologies.
    pub(super) fn timed_runs_on(&self, topologies: usize) -> u64 {
        let default = FEWEST_TIMED_RUNS.max(FEWEST_TIMED_RUNS_EACH * topologies as u64);
        // A sample's network may be large, so its own size bounds the default.
        let sampled = self.sample.map_or(u64::MAX, |runs| u64::from(runs) * topologies as u64);
        self.timed_runs.map_or(default.min(sampled), u64::from)
    }

    pub(super) fn graphs(&self) -> Result<Vec<Graph>> {
        if self.sample == Some(0) {
            return Err(Error::new("a sample needs at least one run"));
        }
        if self.latency < SHORTEST_SEND {
            return Err(Error::new(format!("the latency must be at least {SHORTEST_SEND} s")));
        }
        if self.max_delay == Some(Time::ZERO) {
            return Err(Error::new("the longest delay must be above 0"));
        }
        let graphs = self.topology.graphs(&self.scenario.named())?;
        if graphs.iter().any(|graph| graph.names().nodes().len() > MAX_NODES) {
            return Err(Error::of_kind(
                ErrorKind::TooLarge,
                format!("the explorer takes at most {MAX_NODES} nodes"),
            ));
        }
        // Of many graphs, those that lack a link which the scenario names are left out.
        let (fitting, lacking): (Vec<_>, Vec<_>) =
            graphs.iter().map(|graph| self.scenario.apply_to(graph)).partition(Result::is_ok);
        (if fitting.is_empty() { lacking } else { fitting }).into_iter().collect()
    }
}

/// How many faults of each kind may happen. A run need not use them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Faults {
    /// One reception vanishes, unnoticed.
    pub losses: u8,
    /// A link goes down, or comes up.
    pub link_changes: u8,
    /// A node loses its state.
    pub reboots: u8,
    /// Time moves on while messages wait, at most to the next deadline.
    pub delays: u8,
    /// A battery or a degree of participation crosses a threshold.
    pub resource_changes: u8,
    /// A message overtakes the one before it, on its way to one receiver.
    pub reorderings: u8,
    /// A reception happens again, later.
    pub duplicates: u8,
    /// A unicast arrives, and its sender is told that it failed.
    pub false_failures: u8,
    /// A node stops for good.
    pub crashes: u8,
    /// One direction of a link goes down, or comes up.
    pub half_changes: u8,
    /// A link's cost changes.
    pub cost_changes: u8,
    /// Some node gets a packet for some other.
    pub packets: u8,
}

impl Faults {
    /// Such as `1 loss` and `2 link changes`, for each budget above 0.
    pub fn in_words(self) -> Vec<String> {
        let words = |(count, one, many)| format!("{count} {}", if count == 1 { one } else { many });
        self.named().into_iter().filter(|(count, ..)| *count > 0).map(words).collect()
    }

    pub(super) fn total(self) -> u64 {
        self.named().into_iter().map(|(count, ..)| u64::from(count)).sum()
    }

    /// Each budget, with the words for one fault and for several.
    fn named(self) -> [(u8, &'static str, &'static str); 12] {
        [
            (self.losses, "loss", "losses"),
            (self.link_changes, "link change", "link changes"),
            (self.reboots, "reboot", "reboots"),
            (self.delays, "delay", "delays"),
            (self.resource_changes, "resource change", "resource changes"),
            (self.reorderings, "reordering", "reorderings"),
            (self.duplicates, "duplicate", "duplicates"),
            (self.false_failures, "false failure", "false failures"),
            (self.crashes, "crash", "crashes"),
            (self.half_changes, "half change", "half changes"),
            (self.cost_changes, "cost change", "cost changes"),
            (self.packets, "extra packet", "extra packets"),
        ]
    }
}
