//! Exact probabilities against closed forms, a Markov chain, the simulator and Storm.

use std::process::Command;

use approx::assert_abs_diff_eq;
use meshproof::properties::{delivered, route_found};
use meshproof::protocols::aodv::Aodv;
use meshproof::protocols::fdg::Fdg;
use meshproof::{Check, Topology};
use nalgebra::{DMatrix, DVector};
use proptest::prelude::*;
use serde_json::Value;

use crate::command::meshproof;
use crate::explorer::{direct, seeded};

const ONE_FLOOD: &str = "--set retries=0 --set expanding_ring=false --set destination_only=true --set forward_all_replies=true";
const DIAMOND: &str = "--topology 0-1,0-2,0-3,1-4,2-4,3-4 --flow 0:4 --set gain=8";
/// Node 3 plays a game of three if it hears node 1 first, and of two if it hears node 2 first.
const RACE: &str = "--topology 0-1,0-2,1-3,2-3,1-5,3-4 --flow 0:4 --set gain=4";

fn odds(case: &str) -> Value {
    meshproof(&format!("probability fdg-aodv {ONE_FLOOD} {case} --property route-found --json"))
        .json()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

#[test]
fn one_flood_arrives_as_often_as_its_closed_form_says() {
    for (case, expected) in [
        ("--topology line:4 --flow 0:3 --set gain=10", 0.9),
        ("--topology line:6 --flow 0:5 --set gain=10", 0.729),
        (DIAMOND, 1.0 - 8f64.powf(-1.5)),
    ] {
        let odds = odds(case);
        assert_abs_diff_eq!(number(&odds["min"]), expected, epsilon = 1e-12);
        assert_abs_diff_eq!(number(&odds["max"]), expected, epsilon = 1e-12);
        assert_eq!((&odds["format"], &odds["exact"]), (&1.into(), &true.into()));
    }
}

#[test]
fn the_scheduler_picks_the_order_but_not_the_coins() {
    // Nodes 1 and 2 each forward with 3/4. Node 3 then does with 1/2 after node 1, or 3/4 after node 2.
    let (both, only_one) = (0.75 * 0.75, 0.75 * 0.25);
    let odds = odds(RACE);
    assert_abs_diff_eq!(
        number(&odds["min"]),
        only_one * (0.5 + 0.75) + both * 0.5,
        epsilon = 1e-12
    );
    assert_abs_diff_eq!(
        number(&odds["max"]),
        only_one * (0.5 + 0.75) + both * 0.75,
        epsilon = 1e-12
    );
}

#[test]
fn transmissions_are_counted_over_whole_runs() {
    // Nodes 0 and 1 always send the request, and each further relay with 0.9.
    let odds = odds("--topology line:6 --flow 0:5 --set gain=10");
    assert_abs_diff_eq!(
        number(&odds["request_transmissions"]["max"]),
        2.0 + 0.9 + 0.81 + 0.729,
        epsilon = 1e-12
    );
    let plain = Check::<Aodv>::on(Topology::line(4)).flow(0, 3).set("expanding_ring", false);
    let control = plain.probability(route_found).unwrap().control_transmissions;
    assert_eq!((control.min, control.max), (6.0, 6.0), "three requests and three replies");
}

#[test]
fn a_fault_is_the_schedulers_to_use_or_leave() {
    let probability = direct("honest").losses(1).probability(delivered).unwrap().probability;
    assert_eq!((probability.min, probability.max), (0.0, 1.0));
}

#[test]
fn a_chance_at_boot_is_weighed() {
    assert_abs_diff_eq!(
        direct("boots-by-chance").probability(delivered).unwrap().probability.max,
        0.999,
        epsilon = 1e-12
    );
}

#[test]
fn a_cycle_gets_sound_and_tight_bounds() {
    // Each time round, the packet is delivered with 1/2, dropped with 1/4, and sent back with 1/4.
    let odds = direct("bounces-or-drops").probability(delivered).unwrap();
    let (min, max, truth) = (odds.probability.min, odds.probability.max, 2.0 / 3.0);
    assert!(!odds.exact && min <= truth + 1e-15 && truth <= max && max - min < 1e-9, "{odds:?}");
}

#[test]
fn a_limit_leaves_the_widest_bounds() {
    let ran = meshproof(&format!(
        "probability fdg-aodv {DIAMOND} --property route-found --max-states 5 --json"
    ));
    assert_eq!((ran.status, number(&ran.json()["min"]), number(&ran.json()["max"])), (3, 0.0, 1.0));
}

#[test]
fn a_suite_is_told_the_worst_topology() {
    let folder = tempfile::tempdir().unwrap();
    let verify = |bound: &str| {
        let settings = "gain = 10, retries = 0, expanding_ring = false, destination_only = true, forward_all_replies = true";
        let suite = format!(
            "[[check]]\nprotocol = 'fdg-aodv'\ntopology = 'all:4'\nflows = ['0:1']\nset = {{ {settings} }}\nexpect.route-found = '{bound}'"
        );
        std::fs::write(folder.path().join("suite.toml"), suite).unwrap();
        meshproof(&format!("verify '{}/suite.toml'", folder.path().display()))
    };
    // With four nodes, at most one relay on the way plays a game, and that a game of two.
    assert_eq!(
        [">= 0.9", ">= 0.91", "<= 1", "<= 0.99", "= 0.9"].map(|bound| verify(bound).status),
        [0, 1, 0, 1, 1]
    );
    assert!(verify(">= 0.91").stdout.contains("p is 0.9 to 1, and least on 0-"));
    verify("> 2").assert_refused("suite.toml:6: `expect`");
}

/// The chance that one of `rounds` floods passes `relays` relays in a row, from the absorbing
/// chain whose state is the round and how often each relay has declined.
fn by_markov_chain(p: f64, step: f64, relays: usize, rounds: usize) -> f64 {
    let mut states = vec![vec![0; relays]];
    let mut moves = Vec::new();
    let mut arrives = Vec::new();
    while let Some(declined) = states.get(arrives.len()).cloned() {
        let mut reaches = 1.0;
        for relay in 0..relays {
            let forwards = (p + step * declined[relay] as f64).min(1.0);
            let mut next = declined.clone();
            next[relay] += 1;
            if next.iter().sum::<usize>() < rounds {
                if !states.contains(&next) {
                    states.push(next.clone());
                }
                moves.push((
                    arrives.len(),
                    states.iter().position(|state| *state == next).unwrap(),
                    reaches * (1.0 - forwards),
                ));
            }
            reaches *= forwards;
        }
        arrives.push(reaches);
    }
    let mut system = DMatrix::identity(states.len(), states.len());
    moves.into_iter().for_each(|(from, to, chance)| system[(from, to)] -= chance);
    system.lu().solve(&DVector::from_vec(arrives)).unwrap()[0]
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn escalation_is_an_absorbing_markov_chain(gain in 1.1..20.0, step in 0.0..0.5, relays in 1..=3usize, retries in 0..=2usize) {
        // The first relay hears N = 1 and always forwards. Each further one hears N = 2.
        let check = Check::<Aodv<Fdg>>::on(Topology::line(relays + 3)).flow(0, relays + 2);
        let check = check.set("gain", gain).set("escalation", step).set("retries", retries).set("expanding_ring", false);
        let odds = check.set("destination_only", true).set("forward_all_replies", true).probability(route_found).unwrap();
        let expected = by_markov_chain(1.0 - 1.0 / gain, step, relays, retries + 1);
        prop_assert!((odds.probability.min - expected).abs() < 1e-12 && (odds.probability.max - expected).abs() < 1e-12);
    }
}

#[test]
fn the_simulators_frequency_lies_between_min_and_max() {
    const RUNS: f64 = 2000.0;
    for case in ["--topology line:6 --flow 0:5 --set gain=10", DIAMOND, RACE] {
        let runs = meshproof(&format!(
            "simulate fdg-aodv {ONE_FLOOD} {case} --radio ideal --duration 3 --runs {RUNS} --json"
        ))
        .json();
        let frequency = runs["runs"]
            .as_array()
            .unwrap()
            .iter()
            .map(|run| number(&run["delivered"]))
            .sum::<f64>()
            / RUNS;
        let (odds, interval) = (odds(case), 1.96 * (frequency * (1.0 - frequency) / RUNS).sqrt());
        assert!(
            number(&odds["min"]) - interval <= frequency
                && frequency <= number(&odds["max"]) + interval,
            "{case}: {frequency} {odds}"
        );
    }
}

#[test]
#[ignore = "needs python3 with stormpy"]
fn storm_agrees_on_the_exported_models() {
    let cases = [
        format!("fdg-aodv {ONE_FLOOD} --topology line:4 --flow 0:3 --set gain=10 --property route-found"),
        format!("fdg-aodv {ONE_FLOOD} --topology line:6 --flow 0:5 --set gain=10 --property route-found"),
        format!("fdg-aodv {ONE_FLOOD} {DIAMOND} --property route-found"),
        format!("fdg-aodv {ONE_FLOOD} {DIAMOND} --losses 1 --horizon 0 --property route-found"),
        format!("fdg-aodv {ONE_FLOOD} {RACE} --property route-found"),
        format!("fdg-aodv {ONE_FLOOD} --topology ring:5 --flow 0:2 --set gain=3 --property shortest-route"),
        "fdg-aodv --topology line:7 --flow 0:6 --set gain=2 --set expanding_ring=false --property delivered".into(),
        "fdg-aodv --topology line:4 --flow 0:3 --flow 1:3 --set gain=2 --set retries=0 --set expanding_ring=false --property route-found".into(),
        "fdg-dsr --topology line:5 --flow 0:4 --set gain=3 --set retries=1 --property route-found".into(),
        "sa-dsr --topology ring:4 --flow 0:2 --set 1.battery=30 --set 3.battery=60 --set retries=1 --property route-found".into(),
        "aodv --topology line:4 --flow 0:3 --set selfish=by-battery --set battery=30 --property delivered".into(),
        "aodv --topology line:3 --flow 0:2 --flow 1:2 --set expanding_ring=false --set reboot_wait=false --reboots 1 --property loop-free".into(),
    ];
    let folder = tempfile::tempdir().unwrap();
    let model = folder.path().join("model.drn");
    let mut with_a_gap = 0;
    for case in cases {
        let ours =
            meshproof(&format!("probability {case} --export '{}' --json", model.display())).json();
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/validation/storm.py");
        let storm = Command::new("python3").arg(script).arg(&model).output().unwrap();
        let theirs: Value =
            serde_json::from_slice(&storm.stdout).unwrap_or_else(|_| panic!("{storm:?}"));
        for figure in ["", "/control_transmissions", "/request_transmissions"] {
            for end in ["min", "max"] {
                let [ours, theirs] = [&ours, &theirs]
                    .map(|all| number(all.pointer(&format!("{figure}/{end}")).unwrap()));
                assert!(
                    (ours - theirs).abs() <= 1e-9 * ours.max(1.0),
                    "{case}: {figure} {end}: {ours} and {theirs}"
                );
            }
        }
        with_a_gap += usize::from(number(&ours["min"]) + 1e-6 < number(&ours["max"]));
    }
    assert!(with_a_gap >= 3);
}
