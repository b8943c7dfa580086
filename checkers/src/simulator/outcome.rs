//! What a run measured. Times are in seconds from the run's time 0.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The results of one run. `sent` is always `delivered`, plus all of `dropped`, plus `in_flight`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// The run's seed.
    pub seed: u64,
    /// How long it lasted, which is less than was asked if it ended at the first death.
    pub duration_s: f64,
    /// How long before time 0 the nodes booted.
    pub warm_up_s: f64,
    /// The data packets that sources were given.
    pub sent: u64,
    /// Those that arrived, each counted once.
    pub delivered: u64,
    /// Those of which no copy is left, by why the last was dropped.
    pub dropped: BTreeMap<String, u64>,
    /// Those that some node still holds.
    pub in_flight: u64,
    /// `delivered` over `sent`, if any was sent.
    pub delivery_ratio: Option<f64>,
    /// The mean time from a packet's start to its first arrival.
    pub mean_delay_s: Option<f64>,
    /// The median of those times, which a few long waits for a route do not move.
    pub median_delay_s: Option<f64>,
    /// The mean number of hops of a delivered packet.
    pub mean_hops: Option<f64>,
    /// The bits of delivered packets, without headers, over the duration.
    pub throughput_bps: f64,
    /// The control messages given to the link layer, each counted on each hop.
    pub control_packets: u64,
    /// The same, by kind.
    pub control_by_kind: BTreeMap<String, u64>,
    /// Their bytes, as IP packets.
    pub control_bytes: u64,
    /// The routing overhead ratio: `control_packets` over `delivered`.
    pub overhead_ratio: Option<f64>,
    /// The frames put on the air, with RTS, CTS, ACK and repeats.
    pub transmissions: u64,
    /// The share of the nodes that some node has as a relay, as a mean over each second.
    pub mpr_ratio: f64,
    /// How well selfish nodes were told from others, if any was selfish or suspected.
    pub detection: Option<Detection>,
    /// When the first battery was empty.
    pub first_death_s: Option<f64>,
    /// Each property that was watched.
    pub properties: Vec<PropertyOutcome>,
    /// Each flow.
    pub flows: Vec<FlowOutcome>,
    /// Each node.
    pub nodes: Vec<NodeOutcome>,
}

/// The nodes that were selfish at any whole second, against those that any node suspected at one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Detection {
    /// How many were selfish.
    pub selfish: u64,
    /// How many were suspected.
    pub suspected: u64,
    /// The share of the suspected that were selfish.
    pub precision: Option<f64>,
    /// The share of the selfish that were suspected.
    pub recall: Option<f64>,
}

/// What became of one property.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PropertyOutcome {
    /// Its name.
    pub property: String,
    /// Whether the run put it to the test.
    pub witnessed: bool,
    /// How it was first violated, if it was.
    pub violation: Option<String>,
    /// When.
    pub violated_at_s: Option<f64>,
    /// If the run ended too soon to judge something that had begun, how long it would have to be.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub needs_duration_s: Option<f64>,
}

/// What became of one flow's packets.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FlowOutcome {
    /// Its source's name.
    pub source: String,
    /// Its destination's name.
    pub destination: String,
    /// The packets that its source was given.
    pub sent: u64,
    /// Those that arrived.
    pub delivered: u64,
    /// Those that were dropped while no path joined its ends.
    pub unreachable: u64,
    /// Whether a path joined its ends when the run ended.
    pub connected_at_end: bool,
}

/// What one node did.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeOutcome {
    /// Its name.
    pub name: String,
    /// The data packets that it received and passed on.
    pub forwarded: u64,
    /// The control messages that it sent or passed on.
    pub control_packets: u64,
    /// Its battery's level at the end, as a percentage.
    pub battery: f64,
    /// The joules left, if batteries drain.
    pub joules_left: Option<f64>,
    /// When its battery was empty.
    pub died_s: Option<f64>,
    /// Its degree of participation at the end.
    pub participation: f64,
    /// Whether it was selfish at any whole second.
    pub selfish: bool,
    /// Whether any node suspected it at any whole second.
    pub suspected: bool,
}

/// `part` over `whole`, unless that is 0.
pub(super) fn ratio(part: f64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part / whole as f64)
}
