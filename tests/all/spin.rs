//! The explorer against SPIN, on the example protocol.

#[allow(dead_code, reason = "its `main` is the example's")]
#[path = "../../examples/discovery.rs"]
mod example;

use meshproof::properties::{loop_free, route_found};
use meshproof::{Check, Verdict};
use serde::Deserialize;

pub use self::example::Discovery;

#[derive(Deserialize)]
struct Row {
    topology: String,
    flows: Vec<String>,
    states: u64,
    loop_free: bool,
    every_source_gets_a_route: bool,
}

fn agree_on(chosen: impl Fn(&Row) -> bool) -> usize {
    let rows = include_str!("../../validation/spin.jsonl")
        .lines()
        .map(|line| serde_json::from_str::<Row>(line).unwrap());
    let agree = |row: &Row| {
        let ends = row.flows.iter().map(|flow| flow.split_once(':').unwrap());
        let check = ends
            .fold(Check::<Discovery>::on(row.topology.parse().unwrap()), |check, (s, d)| {
                check.flow(s, d)
            });
        let results = check.no_reductions().run(vec![loop_free(), route_found()]).unwrap().results;
        let verdict = |holds| if holds { Verdict::Holds } else { Verdict::Violated };
        assert_eq!(
            (results[0].states, results[0].verdict, results[1].verdict),
            (row.states, verdict(row.loop_free), verdict(row.every_source_gets_a_route)),
            "{} {:?}",
            row.topology,
            row.flows
        );
    };
    rows.filter(chosen).inspect(agree).count()
}

#[test]
fn the_small_rows_have_spins_counts_and_verdicts() {
    assert_eq!(agree_on(|row| row.states < 300_000), 6);
}

#[test]
#[ignore = "slow"]
fn the_large_rows_have_spins_counts_and_verdicts() {
    assert_eq!(agree_on(|row| row.states >= 300_000), 2);
}
