//! What some runs reached, and what they never did.

use std::collections::BTreeSet;

use meshproof_checkers::explorer::Coverage;
use meshproof_model::{Kind, Reason};
use serde_json::{Value, json};

use super::text::wrapped;

const KINDS: [Kind; 6] =
    [Kind::Request, Kind::Reply, Kind::Error, Kind::Hello, Kind::Topology, Kind::Data];

/// The reasons that a protocol gives. The others are the simulator's own.
const REASONS: [Reason; 7] = [
    Reason::NoRoute,
    Reason::LinkBroken,
    Reason::HopLimit,
    Reason::BufferFull,
    Reason::Expired,
    Reason::Duplicate,
    Reason::Selfish,
];

fn unreached(all: &[impl ToString], reached: &BTreeSet<String>) -> Vec<String> {
    all.iter().map(ToString::to_string).filter(|name| !reached.contains(name)).collect()
}

pub fn text(whose: &str, coverage: &Coverage) -> String {
    let listed = |names: &BTreeSet<String>| names.iter().cloned().collect::<Vec<_>>();
    let rows = [
        ("messages sent", listed(&coverage.messages)),
        ("timers run out", listed(&coverage.timers)),
        ("drops", listed(&coverage.drops)),
        ("kinds never sent", unreached(&KINDS, &coverage.kinds)),
        ("drops never made", unreached(&REASONS, &coverage.drops)),
    ];
    let row = |(label, names): (&str, Vec<String>)| {
        let names =
            if names.is_empty() { "none".into() } else { wrapped(&names, ", ", &" ".repeat(20)) };
        format!("\n  {label:<16}  {}", names.trim_start())
    };
    format!("\ncoverage of {whose}:{}", rows.map(row).concat())
}

pub fn json(coverage: &Coverage) -> Value {
    json!({
        "kinds": coverage.kinds,
        "messages": coverage.messages,
        "timers": coverage.timers,
        "drops": coverage.drops,
        "unreached_kinds": unreached(&KINDS, &coverage.kinds),
        "unreached_drops": unreached(&REASONS, &coverage.drops),
    })
}
