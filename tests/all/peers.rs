//! The simulator against what ns-2 and ns-3 gave on the same files. `docs/validation.md` says
//! which seeds played no part in working out the presets.

use std::ops::RangeInclusive;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::command::meshproof;

/// One case's runs here, and in the peer.
struct Runs {
    case: String,
    ours: Vec<Value>,
    theirs: Vec<Value>,
}

impl Runs {
    fn of(
        peer: &str,
        protocol: &str,
        case: &str,
        seconds: u32,
        seeds: RangeInclusive<u64>,
    ) -> Self {
        let peers = Path::new(env!("CARGO_MANIFEST_DIR")).join("validation");
        let recorded = std::fs::read_to_string(peers.join("results.jsonl")).unwrap();
        let rows = recorded.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
        let theirs: Vec<Value> = rows
            .filter(|row| row["peer"] == peer && row["protocol"] == protocol && row["case"] == case)
            .filter(|row| seeds.contains(&row["seed"].as_u64().unwrap()))
            .collect();
        assert_eq!(theirs.len(), seeds.count());
        let folder = tempfile::tempdir().unwrap();
        let run = |row: &Value| {
            let (seed, files) = (row["seed"].to_string(), folder.path().display());
            let mut make = Command::new("python3");
            make.arg(peers.join("compare.py")).args(["make", case, &seed]).arg(folder.path());
            assert!(make.status().unwrap().success());
            let ours = meshproof(&format!(
                "simulate {protocol} --preset {peer} --duration {seconds} --seed {seed} --json \
                 --movement '{files}/movement.tcl' --traffic '{files}/traffic.tcl'"
            ))
            .json();
            assert_eq!(ours["sent"], row["sent"], "{case}, seed {seed}");
            ours
        };
        Self { case: case.into(), ours: theirs.iter().map(run).collect(), theirs }
    }

    /// The mean here, and in the peer.
    fn means(&self, key: &str) -> [f64; 2] {
        let sum = |runs: &[Value]| runs.iter().map(|run| run[key].as_f64().unwrap()).sum::<f64>();
        [&self.ours, &self.theirs].map(|runs| sum(runs) / runs.len() as f64)
    }

    fn assert_delivery_within(&self, points: f64) -> &Self {
        let (case, [ours, theirs]) = (&self.case, self.means("delivery_ratio"));
        assert!(
            (ours - theirs).abs() * 100.0 <= points,
            "{case}: delivery {ours} against {theirs}"
        );
        self
    }

    /// Our mean over the peer's must lie in `ratios`.
    fn assert_ratio(&self, key: &str, ratios: RangeInclusive<f64>) -> &Self {
        let (case, [ours, theirs]) = (&self.case, self.means(key));
        assert!(ratios.contains(&(ours / theirs)), "{case}: {key} {ours} against {theirs}");
        self
    }

    /// Delivery within so many points, and delay and control packets within a factor of 2.
    fn assert_agrees(&self, points: f64) -> &Self {
        self.assert_delivery_within(points)
            .assert_ratio("mean_delay_s", 0.5..=2.0)
            .assert_ratio("control_packets", 0.5..=2.0)
    }
}

#[test]
#[ignore = "needs python3"]
fn short_chains_carry_what_they_do_in_ns2() {
    for (case, tolerance) in [("chain-2", 0.03), ("chain-3", 0.03), ("chain-4", 0.05)] {
        Runs::of("ns2", "aodv", case, 40, 1..=5)
            .assert_ratio("delivered", 1.0 - tolerance..=1.0 + tolerance);
    }
}

#[test]
#[ignore = "needs python3"]
fn long_chains_carry_what_they_do_in_ns2_on_every_seed() {
    for case in ["chain-5", "chain-6", "chain-8"] {
        let runs = Runs::of("ns2", "aodv", case, 40, 21..=30);
        runs.assert_ratio("delivered", 0.85..=1.15);
        let [ours, theirs] = [&runs.ours, &runs.theirs]
            .map(|runs| runs.iter().map(|run| run["delivered"].as_u64().unwrap()).min().unwrap());
        assert!(10 * ours >= 7 * theirs, "{case}: the worst run has {ours} against {theirs}");
    }
}

#[test]
#[ignore = "needs python3"]
fn aodv_agrees_with_ns2() {
    for case in ["walk-50", "drive-50", "dense-130"] {
        Runs::of("ns2", "aodv", case, 200, 1..=5).assert_agrees(3.0);
    }
}

#[test]
#[ignore = "needs python3"]
fn aodv_collapses_in_a_storm_as_far_as_it_does_in_ns2() {
    Runs::of("ns2", "aodv", "storm-250", 200, 3..=5).assert_agrees(10.0);
}

#[test]
#[ignore = "needs python3"]
fn dsr_agrees_with_ns2() {
    for case in ["walk-50", "drive-50"] {
        Runs::of("ns2", "dsr", case, 200, 1..=5).assert_agrees(3.0);
    }
}

#[test]
#[ignore = "needs python3"]
fn aodv_agrees_with_ns3() {
    Runs::of("ns3", "aodv", "roam-20", 100, 21..=25).assert_agrees(3.0);
}

/// Control packets do not agree: see `docs/validation.md`.
#[test]
#[ignore = "needs python3"]
fn dsr_agrees_with_ns3_in_delivery_and_delay() {
    Runs::of("ns3", "dsr", "roam-20", 100, 21..=25)
        .assert_delivery_within(10.0)
        .assert_ratio("mean_delay_s", 0.5..=2.0);
}

#[test]
#[ignore = "needs python3"]
fn olsr_agrees_with_ns3() {
    for (case, points) in [("walk-50", 5.0), ("drive-50", 10.0)] {
        Runs::of("ns3", "olsr", case, 200, 1..=5)
            .assert_agrees(points)
            .assert_ratio("control_packets", 0.9..=1.1);
    }
}
